"""The quantities that a table can give, and the headings under which people give them."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Column:
    """A numerical column. Its limits are wide: they catch slips of sign and of unit."""

    name: str
    unit: str
    lowest: float
    highest: float
    aliases: tuple[str, ...] = ()  # used only where the name itself is missing

    def allows(self, values: NDArray[np.float64] | float) -> NDArray[np.bool_]:
        return np.logical_and(values >= self.lowest, values <= self.highest)

    @property
    def rule(self) -> str:
        """What completes the sentence "rho_sd ..." for a value that is not allowed."""
        return f"must be from {self.lowest:g} to {self.highest:g} {self.unit}".rstrip()


SURFACE_DENSITY = Column(
    "surface_density", "M_sun/pc^2", 1e-6, 1e6, ("gas_surface_density", "sigma_gas", "sigma")
)
RHO_SD = Column("rho_sd", "M_sun/pc^3", 0.0, 1e6)
SIGMA_Z = Column("sigma_z", "km/s", 0.01, 1e3, ("\u03c3_z",))
F_RAD = Column("f_rad", "", 1e-6, 1e6)
T_SF = Column("t_sf", "Gyr", 1e-4, 1e3)
SFR = Column("sfr", "M_sun/kpc^2/yr", 1e-20, 1e6, ("sigma_sfr", "sfr_surface_density"))

# Capital sigma is a surface density. Small sigma is a dispersion, and must not be taken for one.
_GREEK = str.maketrans({"\u03a3": "sigma", "\u2211": "sigma", "\u03c1": "rho", "\u03a1": "rho"})
_LOGARITHM = re.compile(r"(?:log|lg)[\s_{]*(?:10)?[\s_}]*(?:\((?P<inner>.*)\))?")
_BRACKETED = re.compile(r"(?P<name>[^(\[]*)[(\[](?P<unit>.*)[)\]]")
_SOLAR_MASS = re.compile(r"solmass|m[\s_{\\]*(?:sun|solar|sol|odot|o\b|\u2609|\u2299)")
_TEX_MARKUP = re.compile(r"\$|\\(?:mathrm|textrm|text|rm)\b")
_FACTOR = re.compile(r"([^\W\d_]+)[\W_]*(\d*)|(\d+)")


class Source(NamedTuple):
    """Where in a row a quantity is, and how its heading describes it."""

    position: int
    logarithmic: bool
    unit: str


class _Heading(NamedTuple):
    words: tuple[str, ...]
    logarithmic: bool
    unit: str


def find_sources(headings: Sequence[str], column: Column, chosen: str | None) -> list[Source]:
    """The best-named places of a quantity: one, none, or several that cannot be told apart.

    ``chosen`` is the heading that the user named for it, whose unit is then taken on trust.
    """
    parsed = [_parse(heading) for heading in headings]
    if chosen is not None:
        for same in (str.strip, _fold):
            places = [i for i, heading in enumerate(headings) if same(heading) == same(chosen)]
            if places:
                break
        return [Source(i, parsed[i].logarithmic, "") for i in places]
    for names in ((column.name,), column.aliases):
        for logarithmic in (False, True):
            sources = [
                Source(i, logarithmic, heading.unit)
                for i, heading in enumerate(parsed)
                if heading.logarithmic == logarithmic
                and any(_is_named(heading, name, column.unit) for name in names)
            ]
            if sources:
                return sources
    return []


def is_mentioned(line: str, column: Column, chosen: str | None) -> bool:
    """A quick test that most lines fail, and every header with this column passes."""
    names = (column.name, *column.aliases) if chosen is None else (chosen,)
    letters = _letters(line)
    return any(_letters(name) in letters for name in names)


def is_plain_name(heading: str, column: Column) -> bool:
    """Whether a heading is the column's own name, so that reading it needs no remark."""
    parsed = _parse(heading)
    return not parsed.logarithmic and _is_named(parsed, column.name, column.unit)


def begins_with_name(heading: str, column: Column) -> bool:
    """Whether a heading is the column's name and then anything, as t_sf_Myr is."""
    return column.name.replace("_", "") in accumulate(_parse(heading).words)


def same_unit(written: str, unit: str) -> bool:
    """Whether two units have the same factors, as M_sun/pc^2 and Msol pc-2 do."""
    return _factors(written) == _factors(unit)


def _is_named(heading: _Heading, name: str, unit: str) -> bool:
    """Whether the words spell the name, perhaps followed by its unit."""
    letters, spelt = name.replace("_", ""), ""
    for count, word in enumerate(heading.words, start=1):
        spelt += word
        if spelt == letters:
            rest = " ".join(heading.words[count:])
            return not rest or same_unit(rest, unit)
        if not letters.startswith(spelt):
            break
    return False


@lru_cache(maxsize=4096)
def _parse(heading: str) -> _Heading:
    text, unit = _fold(heading[:200].translate(_GREEK)), ""
    if bracketed := re.fullmatch(r"([^\[]*)\[(.*)\]", text):
        text, unit = bracketed[1].strip(), bracketed[2]
    logarithm = _LOGARITHM.match(text)
    if logarithm:
        text = logarithm["inner"] or text[logarithm.end() :]
    if bracketed := _BRACKETED.fullmatch(text):
        text, unit = bracketed["name"], bracketed["unit"]
    return _Heading(tuple(re.findall(r"[^\W_]+", text)), bool(logarithm), unit)


def _factors(unit: str) -> list[tuple[str, str]]:
    """Symbols with the size of their powers, in a fixed order. A leading number is a factor too."""
    text = _SOLAR_MASS.sub("m ", _fold(unit)).replace("year", "yr").replace("kms", "km s")
    return sorted((symbol, power or scale or "1") for symbol, power, scale in _FACTOR.findall(text))


def _letters(text: str) -> str:
    return re.sub(r"[\W_\d]+", "", _fold(_fold(text).upper().translate(_GREEK)))


def _fold(text: str) -> str:
    return _TEX_MARKUP.sub("", unicodedata.normalize("NFKC", text)).casefold().strip()
