"""Units as astronomers write them, and their conversion to ours.

astropy does the converting. It is imported only for a unit that is not plainly the right one.
"""

import math
import re
import unicodedata
import warnings
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_LONGEST = 200

_SUPERSCRIPTS = re.compile("[\u207a\u207b]?[\u2070\xb9\xb2\xb3\u2074-\u2079]+")
#: Applied in this order, they turn TeX and print into what one would type.
_RESPELLINGS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"\\(?:math|text)?(?:rm|it|bf|sf)(?![a-z])\s*|\\(?:text|mbox|left|right)\b|[${}]", ""),
        (r"\\frac", " frac "),
        (r"\\[,;:! ]|~|\\cdot|[\xb7\u22c5]", " "),
        (r"\\times|\xd7", "x"),
        (r"[\u2010-\u2014\u2212]", "-"),
        (r"\\(?:var)?Sigma|\u2211", "\u03a3"),
        (r"\\sigma", "\u03c3"),
        (r"\\rho|[\u03c1\u03a1]", "rho"),
        *(
            (rf"(?<![A-Za-z]){prefix}(?=solMass|M[_\\]*(?:sun|sol(?!M)|odot|[☉⊙]))", f"{scale} ")
            for prefix, scale in (("k", "10^3"), ("M", "10^6"), ("G", "10^9"))
        ),
        (
            r"(?i)solmass|solar mass(?:es)?|(?<![a-z])m[\s_\\]*(?:sun|solar|sol|odot|o\b|[☉⊙])",
            "solMass ",
        ),
        (r"(?i)(?<![a-z])l[\s_\\]*(?:sun|sol|odot|[☉⊙])", "solLum "),
        (r"(?i)years?\b|yrs\b", "yr"),
        (r"\\(?=[A-Za-z_])", ""),
        (r"(?i)(?<![a-z])(gev|g)(?=cm-?\d)", r"\1 "),
        (r"(?<=solMass|.solLum) (?![A-Za-z\\])", ""),
    )
]

_SYMBOLS = (
    *("solMass", "solLum", "pc", "kpc", "Mpc", "yr", "kyr", "Myr", "Gyr", "cm", "km", "kg", "kms"),
    *("eV", "keV", "MeV", "GeV", "TeV", "erg", "Jy", "mag", "arcsec", "arcmin", "deg", "cgs"),
)
_BY_LOWER_CASE = {symbol.lower(): symbol for symbol in _SYMBOLS} | {"kms": "km/s", "sec": "s"}
_SYMBOL = rf"(?<![A-Za-z'])(?:(?i:{'|'.join(_SYMBOLS)})|[mM]Jy|sr|beam|[gmscKW])(?![A-Za-z])"
_POWER = r"(?:\^|\*\*)?(?:[-+]?\d|\([-+]?\d\))(?!\d)"
_FACTOR = rf"{_SYMBOL}(?:{_POWER})?"
_TEN = r"10(?:(?:\^|\*\*)\(?|(?=[-+]))(?P<exponent>[-+]?\d{1,2})(?!\d)\)?"
_NUMBER = r"\d+(?:\.\d*)?(?:[eE][-+]?\d+)?"
_SCALE = re.compile(rf"x?\s*(?:(?:(?P<times>{_NUMBER})\s*x\s*)?{_TEN}|(?P<number>{_NUMBER}))[ .*]*")
_POWER_OF_TEN = rf"(?<![\w.])(?:{_TEN}|1(?:\.0*)?[eE][-+]?\d+|(?<=units of ){_NUMBER})[ .*]*"
_LOG = r"(?i:dex|log(?:_?10)?|lg|ln)(?![a-z])"
#: A unit within a line of `plain` text.
MENTION = re.compile(
    rf"(?:\b{_LOG}\s*(?:of |in )?[(\[]?)?(?:{_POWER_OF_TEN})?(?:(?:K|Jy) )?{_FACTOR}"
    rf"(?:(?: ?[/*] ?| per |\.){_FACTOR}| {_SYMBOL}{_POWER}| ?/ ?\({_FACTOR}(?:[ .*]{_FACTOR})*\))*"
)
_RUN = re.compile(rf"(?:{_POWER_OF_TEN})?{_FACTOR}(?:(?:[ /.]+| per ){_FACTOR})*")
_LOGARITHM = re.compile(rf"(?P<name>{_LOG})\s*(?:of |in )?(?P<rest>.*)|(?P<first>.*?)[ ,]+{_LOG}")
PERCENT = r"(?:%|(?i:per ?cent)\b)"
_NOTHING = re.compile(
    r"(?:[^\w%\u2030]|_)*|1|none|n/?a|dimensionless|unitless|solar", re.IGNORECASE
)
_TERM = re.compile(r"([^\W\d_]+|[%\u2030])([\W_]*\d+)?|(\d+)")


class UnknownUnit(ValueError):
    """Text that spells no unit that we know."""


class WrongUnit(ValueError):
    """A unit of another kind of quantity."""


class Unit(NamedTuple):
    """A unit taken apart: the numbers are logarithms to ``base`` of multiples of ``linear``."""

    linear: str  # empty if it is not stated
    base: float | None = None

    def __str__(self) -> str:
        if self.base is None:
            return self.linear
        name = "dex" if self.base == 10 else "ln"
        return f"{name}({self.linear})" if self.linear else name

    def is_scaled(self, target: str) -> bool:
        """Whether the linear unit is another than ``target``."""
        return factor(self.linear, target) != 1

    def values(self, numbers: NDArray[np.float64], target: str) -> NDArray[np.float64]:
        """The numbers of a column as multiples of ``target``."""
        if self.base:
            # Catalogues write -99 or -999 for a missing logarithm.
            powers = self.base ** np.clip(numbers, -90, 90)
            numbers = np.where(np.abs(numbers) >= 90, -np.inf, powers)
        with np.errstate(over="ignore"):
            return numbers * factor(self.linear, target)


def plain(text: str) -> str:
    """Text without TeX, superscripts and the many spellings of the Sun's mass."""
    text = unicodedata.normalize("NFKC", _SUPERSCRIPTS.sub(r"^\g<0>", text))
    for pattern, replacement in _RESPELLINGS:
        text = pattern.sub(replacement, text)
    return text


def parse(written: str) -> Unit:
    """Square brackets mean a logarithm here, as they do at the CDS."""
    text, base = " ".join(plain(written[:_LONGEST]).split()), None
    while text:
        if _is_enclosed(text):
            base = base or (10.0 if text[0] == "[" else None)
            text = text[1:-1].strip()
        elif found := _LOGARITHM.fullmatch(text):
            base = math.e if (found["name"] or "").lower() == "ln" else 10.0
            text = found["rest"] or found["first"] or ""
        else:
            break
    return Unit("" if _NOTHING.fullmatch(text) else text, base)


def is_unit(text: str) -> bool:
    """Whether all of this `plain` text is a unit made of the usual symbols."""
    return len(text) > 1 and bool(_RUN.fullmatch(text))


def within(text: str) -> str:
    """A unit of several symbols anywhere in this `plain` text, or nothing."""
    runs = (found[0] for found in _RUN.finditer(text.replace("_", " ")))
    return next((run for run in runs if re.search(r"(?i)(?:solMass|eV|km|cm)\b.", run)), "")


def looks_like_unit(cell: str) -> bool:
    """Whether a cell is meant as a unit, be it one that we know or not."""
    unit = parse(cell)
    found = MENTION.search(unit.linear)
    compound = re.search(r"[A-Za-z]{2}.*/\s*[A-Za-z]|[A-Za-z]\^-?\d|[a-z]-\d\b", unit.linear)
    return bool((unit.base and not unit.linear) or (found and len(found[0]) > 1) or compound)


def converts(linear: str, target: str) -> bool:
    try:
        factor(linear, target)
    except ValueError:
        return False
    return True


@lru_cache(maxsize=1024)
def factor(linear: str, target: str) -> float:
    """How many of ``target`` make one ``linear``. No unit at all is taken for the target."""
    if not linear or _is_spelling_of(linear, target):
        return 1.0
    from astropy import constants, units

    goal = as_astropy(target)
    for unit in _readings(linear, goal):
        if "eV" in str(unit) and goal.is_equivalent("g/cm3"):
            unit = units.Unit(unit / constants.c**2)
        if unit.is_equivalent(goal):
            result = float(unit.to(goal))
            return 1.0 if math.isclose(result, 1, rel_tol=1e-12) else result
    raise WrongUnit(linear)


def spelt_out(linear: str, target: str) -> str:
    """A unit that converts to ``target``, in a spelling that needs no target to be understood."""
    if factor(linear, target) == 1:
        return target
    return str(_readings(linear, as_astropy(target))[-1])


def _readings(linear: str, goal: Any) -> list[Any]:
    from astropy import units

    if linear.lower() in ("cgs", "si"):
        base = goal.decompose(getattr(units, linear.lower()).bases)
        return [units.CompositeUnit(1, base.bases, base.powers)]
    readings = [as_astropy(linear)]
    if not re.search(r"/|[a-z^(*]-", _SCALE.sub("", linear, 1) if linear[0].isdigit() else linear):
        # A heading such as rho_GeV_cm3 has no way to write a division.
        readings.append(as_astropy(re.sub(r"(?<=[A-Za-z])(\d?) (?=[A-Za-z])", r"\1/", linear)))
    return readings


def as_astropy(linear: str, *, literally: bool = False) -> Any:
    """Unless it is taken ``literally``, mpc is Mpc, and GeV/c^2 is GeV."""
    from astropy import units

    text, scale = re.sub(PERCENT, "%", plain(linear)).replace(" per ", "/"), 1.0
    if found := _SCALE.match(text):
        scale = float(found["times"] or found["number"] or 1) * 10.0 ** int(found["exponent"] or 0)
        text = text[found.end() :]
    if not literally:
        text = re.sub(r"[A-Za-z]+", lambda word: _in_usual_case(word[0]), text)
        text = re.sub(r"(?<=eV)(?: ?/ ?c\^?2| c\^?-2)|/ ?c\^?2$", "", text)
    # Any other number is a second scale, which might as well multiply the values as the unit.
    if re.search(r"\d\d|(?:^|[ (/])\d+(?!\))", text) or not 0 < scale < math.inf:
        raise UnknownUnit(linear)
    try:
        with warnings.catch_warnings(action="ignore"):
            unit = units.Unit(text)
            if not isinstance(unit, units.UnitBase):
                raise WrongUnit(linear)
            return units.Unit(scale * unit)
    except (ValueError, TypeError, ArithmeticError):
        raise UnknownUnit(linear) from None


def _in_usual_case(word: str) -> str:
    return word if word == "meV" else _BY_LOWER_CASE.get(word.lower(), word)


def _is_spelling_of(unit: str, target: str) -> bool:
    """A heading such as Sigma_Msun_pc2 has no way to divide, so there any signs will do."""
    own, wanted = _terms(unit), _terms(target)
    if any(divides for *_, divides in own):
        return own == wanted
    return [term[:2] for term in own] == [term[:2] for term in wanted]


def _terms(unit: str) -> list[tuple[str, str, bool]]:
    """Each symbol, the size of its power, and whether it divides. A leading number is a term."""
    text = plain(unit).replace("solMass", "m ").casefold().replace("kms", "km s")
    terms = []
    for found in _TERM.finditer(text):
        symbol, power, scale = found.groups("")
        divides = "-" in power or "/" in text[: found.start()]
        terms.append((symbol, re.sub(r"\D", "", power) or scale or "1", divides))
    return sorted(terms)


def _is_enclosed(text: str) -> bool:
    return last_group(text) == 0


def last_group(text: str) -> int | None:
    """Where the brackets open that close at the end of the text."""
    depth = 0
    for index in reversed(range(len(text))):
        depth += (text[index] in ")]") - (text[index] in "([")
        if depth <= 0:
            return index if depth == 0 and index < len(text) - 1 else None
    return None
