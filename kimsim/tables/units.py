"""Units as astronomers write them, respelt so that astropy can convert them."""

import math
import re
import unicodedata
import warnings
from functools import lru_cache, partial
from importlib import import_module
from typing import Any, NamedTuple

_astropy = partial(import_module, "astropy.units")  # It takes as long as a small table does.
#: Applied in this order, they turn TeX and print into what one would type.
_RESPELLINGS = {
    r"\\(?:math|text)?(?:rm|it|bf|sf)(?![a-z])\s*|\\(?:text|mbox|left|right)\b|[${}]": "",
    r"\\[,;:! ]|~|\\cdot|[\xb7\u22c5]": " ",
    r"\\times|\xd7": "x",
    r"[\u2010-\u2014\u2212]": "-",
    r"\\(?:var)?Sigma|\u2211": "Σ",
    r"\\sigma": "σ",
    r"\\rho|[\u03c1\u03a1]": "rho",
    r"(?<![A-Za-z])([kMG])(?:solMass|M[_\\]*(?:sun|sol|odot|[☉⊙]))": r"\1solMass",
    r"(?i)solmass|solar mass(?:es)?|\b(?-i:M)(?=[ /]+k?pc)": "solMass ",
    r"(?i)(?<![a-z])m[\s_\\]*(?:sun|solar|sol(?!m)|odot|o\b|[☉⊙])": "solMass ",
    r"(?i)years?\b|yrs\b": "yr",
    r"\\(?=[A-Za-z_])": "",
    r"(?i)(?<![a-z])(gev|g)(?=cm-?\d)": r"\1 ",
    r"(?<=solMass) (?![A-Za-z\\])": "",
}
_SYMBOLS = "solMass|Lsun|pc|kpc|Mpc|yr|kyr|Myr|Gyr|cm|km|kg|kms|eV|keV|MeV|GeV|TeV|erg|Jy|mag"
_USUAL_CASE = {x.lower(): x for x in _SYMBOLS.split("|")} | {"kms": "km/s", "sec": "s", "s": "s"}
_OTHERS = "(?i:arcsec|arcmin|deg|cgs)|solLum|[kMG]solMass|[mM]Jy|sr|beam|[gmscKW]"
_SYMBOL = rf"(?<![A-Za-z'])(?:(?i:{_SYMBOLS})|{_OTHERS})(?![A-Za-z])"
_POWER = r"(?:\^|\*\*)?(?:[-+]?\d|\([-+]?\d\))(?!\d)"
_FACTOR = rf"{_SYMBOL}(?:{_POWER})?"
_TEN = r"10(?:(?:\^|\*\*)\(?|(?=[-+]))(?P<exponent>[-+]?\d{1,2})(?!\d)\)?"
_NUMBER = r"\d+(?:\.\d*)?(?:[eE][-+]?\d+)?"
_SCALE = re.compile(rf"x?\s*(?:(?:(?P<times>{_NUMBER})\s*x\s*)?{_TEN}|(?P<number>{_NUMBER}))[ .*]*")
_POWER_OF_TEN = rf"(?<![\w.])(?:{_TEN}|1(?:\.0*)?[eE][-+]?\d+|0\.0*1|(?<=of ){_NUMBER})[ .*]*"
_LOG = r"(?i:dex|log(?:_?10)?|lg|ln)(?![a-z])"
_LOGARITHM = re.compile(rf"(?P<name>{_LOG})\s*(?:of |in )?(?P<rest>.*)|(?P<first>.*?)[ ,]+{_LOG}")
_SOLAR = r"solar|(?:Z ?/ ?)?Z[\s_\\]*(?:sun|sol(?:ar)?|odot|[☉⊙])"
_NOTHING = re.compile(rf"(?i)(?:[^\w%\u2030]|_)*|1|none|n/?a|dimensionless|unitless|{_SOLAR}")
PERCENT = r"(?:%|(?i:per ?cent)\b)"
#: Brackets with their content, three deep.
GROUP = r"[(\[](?:[^()\[\]]|[(\[](?:[^()\[\]]|[(\[][^()\[\]]*[)\]])*[)\]])*[)\]]"
#: A unit of the usual symbols, in `plain` text.
SYMBOLS = rf"(?:{_POWER_OF_TEN})?{_FACTOR}(?:(?:[ /.]+| per ){_FACTOR})*"
_MORE = rf"(?: ?[/*] ?| per |\.){_FACTOR}| {_SYMBOL}{_POWER}| ?/ ?\({_FACTOR}(?:[ .*]{_FACTOR})*\)"
_START = rf"(?:\b{_LOG}\s*(?:of |in )?[(\[]?)?(?:{_POWER_OF_TEN})?(?:(?:K|Jy) )?"
#: The same within a line, where a space may also part two units.
MENTION = re.compile(rf"{_START}{_FACTOR}(?:{_MORE})*")


class Unit(NamedTuple):
    """A unit taken apart: the numbers are logarithms to ``base`` of multiples of ``linear``."""

    linear: str  # empty if it is not stated
    base: float | None = None

    def __str__(self) -> str:
        name = {None: "", 10: "dex", math.e: "ln"}[self.base]
        return f"{name}({self.linear})" if name and self.linear else name + self.linear


def plain(text: str) -> str:
    """Text without TeX, superscripts and the many spellings of the Sun's mass."""
    text = unicodedata.normalize("NFKC", re.sub("[⁺⁻]?[⁰¹²³⁴-⁹]+", r"^\g<0>", text))
    for pattern, replacement in _RESPELLINGS.items():
        text = re.sub(pattern, replacement, text)
    return text


def parse(written: str) -> Unit:
    """Square brackets mean a logarithm here, as they do at the CDS."""
    text, base = " ".join(plain(written[:200]).split()), None
    while True:
        if re.fullmatch(GROUP, text):
            text, base = text[1:-1].strip(), base or (10.0 if text[0] == "[" else None)
        elif found := _LOGARITHM.fullmatch(text):
            base = math.e if (found["name"] or "").lower() == "ln" else 10.0
            text = found["rest"] or found["first"] or ""
        else:
            return Unit("" if _NOTHING.fullmatch(text) else text, base)


def looks_like_unit(cell: str) -> bool:
    """Whether a cell is meant as a unit, be it one that we know or not."""
    unit = parse(cell)
    found = MENTION.search(unit.linear)
    compound = re.search(r"[A-Za-z]{2}.*/\s*[A-Za-z]|[A-Za-z]\^-?\d|[a-z]-\d\b", unit.linear)
    return bool((unit.base and not unit.linear) or (found and len(found[0]) > 1) or compound)


def is_only_units(line: str) -> bool:
    words = set(re.findall(r"\w+", MENTION.sub(" ", plain(line[:10_000])).lower()))
    return words <= {"dex", "log", "none", "unit", "units", "and"} and looks_like_unit(line)


@lru_cache(maxsize=1024)
def factor(linear: str, target: str) -> float | None:
    """How many of ``target`` make one ``linear``, if it converts. No unit at all is the target."""
    if plain(linear).replace("^", "") in ("", plain(target).replace("^", "")):
        return 1.0
    unit, goal = reading_for(linear, target), as_astropy(target)
    if unit and not unit.is_equivalent(goal):  # an energy density
        unit = _astropy().Unit(unit / import_module("astropy.constants").c ** 2)
    result = unit and float(unit.to(goal))
    return 1.0 if result and math.isclose(result, 1, rel_tol=1e-12) else result


def reading_for(linear: str, target: str) -> Any:
    """The astropy unit of ``target``'s kind that this text spells in any letter case, or None."""
    text = re.sub(r"(?!meV)[A-Za-z]+", lambda x: _USUAL_CASE.get(x[0].lower(), x[0]), plain(linear))
    text = re.sub(r"(?<=eV)(?: ?/ ?c\^?2| c\^?-2)|/ ?c\^?2$", "", text).replace("_", " ")
    if not re.search(r"/|[a-z][\^(*]*-", text):  # rho_GeV_cm3 has no way to write a division.
        text = re.sub(r"(?<=[A-Za-z])(?<![\d.][eE])(\^?\d|) (?=[A-Za-z])", r"\1/", text)
    kinds = _astropy().mass_energy() if "eV" in text and target == "M_sun/pc^3" else []
    unit = as_astropy(text)
    return unit if unit and unit.is_equivalent(as_astropy(target), kinds) else None


def as_astropy(linear: str) -> Any:
    """The unit exactly as it is spelt, or None if astropy knows none such."""
    units = _astropy()
    text, scale = re.sub(PERCENT, "%", plain(linear)).replace(" per ", "/"), 1.0
    if found := _SCALE.match(text):
        scale = float(found["times"] or found["number"] or 1) * 10.0 ** int(found["exponent"] or 0)
        text = text[found.end() :]
    # Any other number is a second scale, which might as well multiply the values as the unit.
    if re.search(r"\d\d|(?:^|[ (/])\d+(?!\))", text) or not 0 < scale < math.inf:
        return None
    with warnings.catch_warnings(action="ignore"):
        unit = units.Unit(text, parse_strict="silent")
    is_known = isinstance(unit, units.UnitBase) and not isinstance(unit, units.UnrecognizedUnit)
    return units.Unit(scale * unit) if is_known else None
