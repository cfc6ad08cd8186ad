"""The quantities that a table can give, and the headings under which people give them."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from kimsim.arguments import in_unit
from kimsim.tables import units

_LOG_FIRST = re.compile(r"(?i:log|lg)[\s_]*(?:10)?[\s_]*|(?P<ln>ln|LN|Ln(?![a-z]))[\s_]*")
_LOG_WORD = r"(?i:(?<![a-z])(?:log(?:_?10)?|dex|(?P<ln>ln))(?![a-z])|(?<!cata)(?<!ana)log(?:10)?$)"
_LOG_LATER = re.compile(rf"{_LOG_WORD}|(?<=[a-z])Log(?:10)?(?![a-z])|(?<=_)log(?:10)?(?=[A-Z])")
_SIGMA = re.compile("[Σσ]|(?i:sigma)", re.ASCII)
# Elsewhere an asterisk marks a footnote.
_STAR = re.compile(r"\b(sigma|h)[\s_^]*(?:[*\u2217\u22c6\u2605]|ast\b)")
_UNIT = re.compile(rf"(?=..){units.SYMBOLS}|{units.PERCENT}")
_BRACKETED = re.compile(rf"{units.GROUP}$")
#: A scale or a unit that is not at the end of its heading.
_MISPLACED = re.compile(r"10(\^|\*\*|-\d|0+ ?[x*])|\b1e[-+]?\d|[x*/] ?100|solMass|(?i:gev|\b[kc]m)")


class Column(NamedTuple):
    """A numerical column. Its limits are wide: they catch slips of sign and of unit."""

    name: str
    unit: str
    lowest: float
    highest: float
    aliases: tuple[str, ...] = ()  # used only where the name itself is missing

    def allows(self, values: Any) -> Any:
        values = in_unit(self.name, values, self.unit)
        return (values >= self.lowest) & (values <= self.highest)

    @property
    def rule(self) -> str:
        """What completes the sentence "rho_sd ..." for a value that is not allowed."""
        return f"must be from {self.lowest:g} to {self.highest:g} {self.unit}".rstrip()


_GAS, _STARS = ("gas_surface_density", "sigma_gas", "sigma"), ("sigma_star", "sigma_stars")
SURFACE_DENSITY = Column("surface_density", "M_sun/pc^2", 1e-6, 1e6, _GAS)
RHO_SD = Column("rho_sd", "M_sun/pc^3", 0.0, 1e6)
SIGMA_Z = Column("sigma_z", "km/s", 0.01, 1e3)
F_RAD = Column("f_rad", "", 1e-6, 1e6)
T_SF = Column("t_sf", "Gyr", 1e-4, 1e3)
# Z alone may be a height or a redshift. The upper limit refuses 12 + log(O/H).
_METALS = "gas_metallicity", "z_gas", "z_z_sun", "z_z_odot", "z_gas_z_sun"
METALLICITY = Column("metallicity", "", 1e-4, 5.0, _METALS)
SFR = Column("sfr", "M_sun/kpc^2/yr", 1e-20, 1e6, ("sigma_sfr", "sfr_surface_density"))
STELLAR_SURFACE_DENSITY = Column("stellar_surface_density", "M_sun/pc^2", 0.0, 1e7, _STARS)
STELLAR_HEIGHT = Column("stellar_height", "pc", 10.0, 1e5, ("h_star",))
RHO_DM = Column("rho_dm", "M_sun/pc^3", 0.0, 1e6)
RADIUS = Column("radius", "kpc", 0.0, 1e3, ("r", "rad", "r_gal", "galactocentric_radius"))
ROTATION_SPEED = Column("rotation_speed", "km/s", 0.1, 3e3, ("v_rot", "v_circ", "v_c"))
NAME = Column("name", "", 0, 0, ("galaxy", "gal", "galaxy_name", "object", "id"))
#: What rho_sd is built from, where it is not given.
INGREDIENTS = (STELLAR_SURFACE_DENSITY, STELLAR_HEIGHT, RHO_DM)


class ColumnRequest(NamedTuple):
    required: Sequence[Column]
    optional: Sequence[Column]
    chosen: Mapping[str, str]  # --column, by a Column's name
    units: Mapping[str, str]  # --unit
    sparse: Collection[Column] = ()  # a bad cell of these is NaN, and does not spoil its row
    otherwise: Sequence[Column] = ()  # what may stand in for all that is required

    def terms(self, headings: Sequence[str], column: Column) -> list[list[int]]:
        """For each term of a quantity's sum, the best-named columns: one, or several in doubt."""
        if column.name in self.chosen:
            return _find_sum(headings, self.chosen[column.name].split("+"))
        names, ranks = [name.replace("_", "") for name in (column.name, *column.aliases)], {}
        for place, (name, base, _, sigma) in enumerate(map(parse_heading, headings)):
            # Capital sigma is a surface density, and small sigma a velocity dispersion.
            if name in names and sigma != ("Σ" if column.unit == "km/s" else "σ"):
                ranks[place] = (name != names[0], bool(base), sigma == "σ")
        return [[i for i in ranks if ranks[i] == min(ranks.values())]] if ranks else []

    def places(self, headings: Sequence[str]) -> list[int]:
        return [x[0] for c in (*self.required, *self.optional) for x in self.terms(headings, c)]

    def missing(self, headings: Sequence[str]) -> list[str]:
        named = [c for c in self.optional if c.name in (*self.chosen, *self.units)]
        lacking = [c for c in (*self.required, *named) if not self.terms(headings, c)]
        return [self.chosen.get(column.name, column.name) for column in lacking]


class ParsedHeading(NamedTuple):
    name: str  # in small letters, without punctuation, the logarithm and the unit
    base: float | None  # of the logarithm that it names
    unit: str
    sigma: str  # its sigma as it is written, if it has one


@lru_cache(maxsize=2**15)
def parse_heading(heading: str) -> ParsedHeading:
    text, base = units.plain(heading[:200]).strip(), None
    end = bracket.start() if (bracket := _BRACKETED.search(text)) else len(text)
    if found := _LOG_FIRST.match(text) or _LOG_LATER.search(text, 0, end):
        rest, base = text[found.end() :], math.e if found["ln"] else 10.0
        if (argument := re.match(units.GROUP, rest)) and not _UNIT.fullmatch(argument[0][1:-1]):
            rest = argument[0][1:-1] + rest[argument.end() :]
        text = f"{text[: found.start()]} {rest}".strip(" _")
    text, unit = _without_unit(text)
    sigma = found[0] if (found := _SIGMA.search(text)) else ""
    return ParsedHeading(letters(text), base, unit, sigma)


def letters(text: str) -> str:
    """What is left of `plain` text without its case and punctuation."""
    return re.sub(r"[\W_]+", "", _STAR.sub(r"\1star", _SIGMA.sub("sigma", text).casefold()))


def unit_in(heading: str) -> units.Unit:
    """What a heading says of its unit."""
    _, base, unit, _ = parse_heading(heading)
    rest = units.plain(heading[:200]).replace("_", " ").replace(unit.replace("_", " "), "")
    if _MISPLACED.search(rest):
        return units.Unit(heading, base)  # No unit, and so refused: 10^3 rho has two meanings.
    stated = units.parse(unit)
    return units.Unit(stated.linear, stated.base or base)


def _find_sum(headings: Sequence[str], pieces: list[str]) -> list[list[int]]:
    """The places of each term of a sum such as HI+H2. A heading may itself hold a plus sign."""
    for count in range(len(pieces), 0, -1):
        if places := _find_term(headings, "+".join(pieces[:count]).strip()):
            rest = _find_sum(headings, pieces[count:])
            return [places, *rest] if rest or count == len(pieces) else []
    return []


def _find_term(headings: Sequence[str], term: str) -> list[int]:
    """The headings that are most like the one that the user typed."""
    wanted, ranks = parse_heading(term), {}
    for place, heading in enumerate(headings if term else ()):
        found = parse_heading(heading)
        same_sigma = found.sigma[:1].islower() == wanted.sigma[:1].islower()
        same_name = wanted.name and found[:2] == wanted[:2] and wanted.unit in ("", found.unit)
        same_text = units.plain(heading).casefold() == units.plain(term).casefold()
        if same_text and (same_sigma or (found.sigma + wanted.sigma).isascii()):
            ranks[place] = int(heading != term)
        elif same_name and same_sigma and heading.count("+") >= term.count("+"):
            ranks[place] = 2
    return [place for place, rank in ranks.items() if rank == min(ranks.values())]


def _without_unit(text: str) -> tuple[str, str]:
    """The name and the unit, as in Sigma [Msun/pc2], R/kpc or rho_GeV_cm3."""
    if (found := _BRACKETED.search(text)) and found.start():
        return text[: found.start()], found[0][1:-1]
    for gap in re.finditer(r"(?<=\S)[\s_/,]+(?:in[ _])?|(?<=\w)(?=%)", text):
        rest = re.sub(r"_+", " ", text[gap.end() :])
        if _UNIT.fullmatch(rest) or _UNIT.fullmatch(rest.lower()):
            return text[: gap.start()], rest
    return text, ""
