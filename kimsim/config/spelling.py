"""Numbers and switches as physicists type them.

Each function takes text or a Python value, and raises a ValueError whose message completes the
sentence "grid.dx ...".
"""

import math
import re
import sys
import unicodedata
from fractions import Fraction
from numbers import Rational, Real

from kimsim.config.text import excerpt

#: These keep exact arithmetic cheap. Every float fits inside them.
MAX_CHARACTERS, MAX_EXPONENT = 100, 400

_SUPERSCRIPTS = re.compile("[\u207a\u207b]?[\u2070\xb9\xb2\xb3\u2074-\u2079]+")
_VULGAR_FRACTION_AFTER_DIGIT = re.compile(r"\d\s*[\xbc-\xbe\u2150-\u215e]")
_DASHES = re.compile("[\u2010-\u2014\u2212]")
_TIMES = re.compile(r"\\times|\\cdot|[\xd7\xb7\u22c5\u2219*]")

_DIGITS = r"(?:\d{1,3}(?:[ ']\d{3})+|\d+(?:_\d+)*)"
_DECIMAL = rf"(?:{_DIGITS}(?:\.(?:\d+(?:_\d+)*)?)?|\.\d+(?:_\d+)*)"
_SCIENTIFIC = re.compile(
    rf"(?P<factor>{_DECIMAL})(?:(?: ?x ?1| ?)[ed](?P<exponent>[+-]?\d+(?:\.\d*)?))?"
)
_POWER = re.compile(
    rf"(?:(?P<factor>{_DECIMAL})(?: ?x ?| (?=10 ?\^)))?(?P<base>\d+)(?:\.0?)? ?\^ ?"
    r"(?P<exponent>\{[+-]?[\d.]+\}|\([+-]?[\d.]+\)|[+-]?[\d.]+)"
)
_HEXADECIMAL = re.compile(r"\s*[+-]?0x[0-9a-f]+\s*", re.IGNORECASE)
_FORTRAN_KIND = re.compile(r"(?<=[\d.])_(?:[dsw]p|real32|real64)$")
_COMMA_GROUPS = re.compile(r"[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?")
_NOT_FINITE = {"nan", ".nan", "inf", ".inf", "infinity", "\u221e"}
_ON, _OFF = ("true", "yes", "on", ".true.", "1"), ("false", "no", "off", ".false.", "0")


def as_float(value: object) -> float:
    """The float nearest to the number that `value` spells."""
    return float(_exact(value))


def as_integer(value: object) -> int:
    """The whole number that `value` spells, to its last digit."""
    exact = _exact(value)
    if exact.denominator != 1:
        raise ValueError(f"must be a whole number, not {excerpt(value)}")
    return exact.numerator


def as_switch(value: object) -> bool:
    """True or false, also spelled yes, no, on, off, 1 or 0."""
    word = str(value).strip().lower()
    if word not in _ON + _OFF:
        raise ValueError(f"must be true or false, not {excerpt(value)}")
    return word in _ON


def _exact(value: object) -> Fraction:
    if isinstance(value, str):
        exact = _parse(value)
    elif isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"must be a number, not {excerpt(value)}")
    elif isinstance(value, Rational):
        exact = Fraction(int(value.numerator), int(value.denominator))
    else:
        exact = Fraction(float(value)) if math.isfinite(value) else _parse(str(value))
    if abs(exact) > sys.float_info.max:
        raise ValueError("is too large to be a finite number")
    return exact


def _parse(written: str) -> Fraction:
    text = _plain(written)
    sign = -1 if text.startswith("-") else 1
    text = re.sub("^[-+] *", "", text)
    if text in _NOT_FINITE:
        raise ValueError(f"must be finite, not {excerpt(written)}")
    # A comma groups thousands or is the decimal mark, where only one reading is possible.
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        either = f"{text.replace(',', '')} or {text.replace(',', '.')}"
        raise ValueError(f"is ambiguous as {text!r}; write {either}")
    text = text.replace(",", "" if _COMMA_GROUPS.fullmatch(text) else ".")
    try:
        if len(text) > MAX_CHARACTERS or _VULGAR_FRACTION_AFTER_DIGIT.search(written):
            raise ValueError
        if _HEXADECIMAL.fullmatch(written):  # as written: in `text`, 0*5 has become 0x5
            return Fraction(int(written, 16))
        return sign * _unsigned(text)
    except OverflowError:
        raise ValueError(f"has an exponent beyond any finite number: {excerpt(written)}") from None
    except (ValueError, ZeroDivisionError):
        raise ValueError(f"must be a number with no unit, not {excerpt(written)}") from None


def _plain(text: str) -> str:
    """Typeset mathematics in lower-case ASCII, with ^ for a power and x for a product."""
    text = _SUPERSCRIPTS.sub(r"^\g<0>", text)  # before NFKC makes ordinary digits of them
    text = unicodedata.normalize("NFKC", text).lower().strip("$")
    text = text.replace("**", "^").replace("\u2044", "/").replace("\u2019", "'")
    text = _TIMES.sub("x", _DASHES.sub("-", text)).replace("\\,", " ")
    return _FORTRAN_KIND.sub("", " ".join(text.split()))


def _unsigned(text: str) -> Fraction:
    if text.endswith("%"):
        return _term(text[:-1]) / 100
    numerator, slash, denominator = text.partition("/")
    if slash and "x" in denominator:  # 1/3x10^5 can be read in two ways
        raise ValueError
    return _term(numerator) / _term(denominator) if slash else _term(text)


def _term(text: str) -> Fraction:
    match = _SCIENTIFIC.fullmatch(text.strip()) or _POWER.fullmatch(text.strip())
    if not match:
        raise ValueError
    factor = Fraction(re.sub("[ '_]", "", match["factor"] or "1"))
    exponent = Fraction((match["exponent"] or "0").strip("{}()"))
    if abs(exponent) > MAX_EXPONENT:
        raise OverflowError
    return factor * Fraction(Fraction(match.groupdict().get("base", 10)) ** exponent)
