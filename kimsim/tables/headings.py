"""The headings under which people give a quantity."""

import math
import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from kimsim.tables import units
from kimsim.tables.columns import Column

CAPITAL_SIGMA, SMALL_SIGMA = "\u03a3", "\u03c3"

_LOG_FIRST = re.compile(r"(?i:log|lg)[\s_]*(?:10)?[\s_]*|(?P<ln>ln|LN|Ln(?![a-z]))[\s_]*")
_LOG_LATER = re.compile(
    r"(?i:(?<![a-z])(?:log(?:_?10)?|dex|(?P<ln>ln))(?![a-z])|(?<!cata)(?<!ana)log(?:10)?$)"
    r"|(?<=[a-z])Log(?:10)?(?![a-z])|(?<=_)log(?:10)?(?=[A-Z])"
)
_SIGMA = re.compile(f"[{CAPITAL_SIGMA}{SMALL_SIGMA}]|(?i:sigma)", re.ASCII)
# Elsewhere an asterisk marks a footnote.
_STAR = re.compile(r"\b(sigma|h)[\s_^]*(?:[*\u2217\u22c6\u2605]|ast\b)")
# SFR_10Myr and Sigma_kpc name the time or length over which they are averaged.
_EXTENT = re.compile(r"[kmg]?(?:pc|yr)", re.IGNORECASE)
_SCALE = re.compile(r"10(?:\^|\*\*)|(?<![\dA-Wa-w])(?:1e|10(?=-\d))[-+]?\d|[x*/] ?100|1000? ?[x*]")
_MOST_TERMS = 12


class ParsedHeading(NamedTuple):
    words: tuple[str, ...]  # in small letters, without the logarithm and the unit
    base: float | None  # of the logarithm that it names
    unit: str
    opening: str  # the bracket before the unit, if there is one
    sigma: str  # its sigma as it is written, if it has one


@lru_cache(maxsize=2**15)
def parse(heading: str) -> ParsedHeading:
    text, base = units.plain(heading[:200]).strip(), None
    if found := _LOG_FIRST.match(text):
        text, base = _unwrapped(text[found.end() :]), math.e if found["ln"] else 10.0
    if found := _LOG_LATER.search(text, 0, units.last_group(text) or len(text)):
        text = f"{text[: found.start()]} {_unwrapped(text[found.end() :])}".strip(" _")
        base = math.e if found["ln"] else 10.0
    text, unit, opening = _without_unit(text)
    sigma = found[0] if (found := _SIGMA.search(text)) else ""
    text = _STAR.sub(r"\1 star", _SIGMA.sub("sigma", text).casefold())
    return ParsedHeading(tuple(re.findall(r"[^\W_]+", text)), base, unit, opening, sigma)


def unit_in(heading: str, column: Column) -> str:
    """The unit that a heading states for this quantity, or nothing."""
    _, _, unit, opening, _ = parse(heading)
    text = units.plain(heading[:200])
    if _SCALE.search(text.replace("_", " ").replace(unit.replace("_", " "), "")):
        return text  # No unit, and so refused: 10^3 rho may mean either of two things.
    if opening == "(" and not _is_named(parse(heading), column, (column.name, *column.aliases)):
        # Only the user can have chosen this heading, and it may well end in (total) or (2).
        is_unit = bool(_SCALE.search(unit)) or "00" in unit or units.looks_like_unit(unit)
        is_unit = is_unit or bool(re.fullmatch(units.PERCENT, unit))
    else:
        is_unit = bool(opening) or not _EXTENT.fullmatch(unit) or units.converts(unit, column.unit)
    return unit if unit and is_unit else units.within(text)


def find_named(headings: Sequence[str], column: Column) -> list[int]:
    """The best-named places of a quantity: one, none, or several that cannot be told apart."""
    parsed = [parse(heading) for heading in headings]
    for names in ((column.name,), column.aliases):
        for logarithmic in (False, True):
            places = [
                place
                for place, heading in enumerate(parsed)
                if bool(heading.base) == logarithmic and _is_named(heading, column, names)
            ]
            if places:
                return [i for i in places if parsed[i].sigma != SMALL_SIGMA] or places
    return []


def find_chosen(headings: Sequence[str], chosen: str) -> list[list[int]]:
    """The places of each term of a sum such as HI+H2. A heading may itself hold a plus sign."""
    pieces, terms = chosen.split("+"), []
    while 0 < len(pieces) <= _MOST_TERMS:
        for count in range(len(pieces), 0, -1):
            if places := _find_term(headings, "+".join(pieces[:count])):
                break
        else:
            return []
        terms.append(places)
        pieces = pieces[count:]
    return terms


def is_mentioned(line: str, column: Column, chosen: str | None) -> bool:
    """A quick test that most lines fail, and every header with this column passes."""
    letters = _letters(line)
    if chosen is not None:
        return any(_letters("".join(parse(x).words[:1])) in letters for x in chosen.split("+"))
    names = (column.name, *column.aliases)
    return any(_letters(name.removesuffix("_star")) in letters for name in names)


def is_plain_name(heading: str, column: Column) -> bool:
    """Whether a heading is the column's own name, so that reading it needs no remark."""
    return _is_named(parse(heading), column, (column.name,))


def begins_with_name(heading: str, column: Column) -> bool:
    """Whether a heading is the column's name and then anything, as t_sf_old is."""
    parsed = parse(heading)
    spelt = column.name.replace("_", "") in accumulate(parsed.words)
    return spelt and not _has_other_sigma(parsed, column)


def is_speed(column: Column) -> bool:
    return column.unit == "km/s"


def _is_named(heading: ParsedHeading, column: Column, names: Sequence[str]) -> bool:
    if "".join(heading.words) not in (name.replace("_", "") for name in names):
        return False
    if not heading.opening and _EXTENT.fullmatch(heading.unit):
        return units.converts(heading.unit, column.unit) and not _has_other_sigma(heading, column)
    return not _has_other_sigma(heading, column)


def _has_other_sigma(heading: ParsedHeading, column: Column) -> bool:
    """Capital sigma is a surface density, and small sigma a velocity dispersion."""
    return heading.sigma == (CAPITAL_SIGMA if is_speed(column) else SMALL_SIGMA)


def _find_term(headings: Sequence[str], term: str) -> list[int]:
    """The headings that are most like the one that the user typed."""
    wanted = parse(term)

    def same_letter(heading: str) -> bool:
        return parse(heading).sigma[:1].islower() == wanted.sigma[:1].islower()

    def in_another_case(heading: str) -> bool:
        greek = {parse(heading).sigma, wanted.sigma} & {CAPITAL_SIGMA, SMALL_SIGMA}
        return _folded(heading) == _folded(term) and (not greek or same_letter(heading))

    def without_markup_or_unit(heading: str) -> bool:
        found = parse(heading)
        same_name = found.words == wanted.words != () and found.base == wanted.base
        signs = heading.count("+") >= term.count("+") and not term.strip().endswith("+")
        return same_name and signs and wanted.unit in ("", found.unit) and same_letter(heading)

    tests: list[Callable[[str], bool]] = [
        lambda heading: heading.strip() == term.strip() != "",
        lambda heading: in_another_case(heading) and term.strip() != "",
        without_markup_or_unit,
    ]
    for test in tests:
        if places := [place for place, heading in enumerate(headings) if test(heading)]:
            return places
    return []


def _unwrapped(text: str) -> str:
    """What follows a logarithm's name, without the brackets round its argument."""
    for end in range(2, len(text) + 1):
        if text[0] in "([" and units.last_group(text[:end]) == 0:
            inner = text[1 : end - 1]
            return text if units.is_unit(inner) else inner + text[end:]
    return text


def _without_unit(text: str) -> tuple[str, str, str]:
    """The name, the unit and its bracket, as in Sigma [Msun/pc2], R/kpc or rho_GeV_cm3."""
    if start := units.last_group(text):
        return text[:start], text[start + 1 : -1], text[start]
    if found := re.search(rf"(?<=\w)(?:[\s_/,]+(?:in[ _])?|(?=%))({units.PERCENT})$", text):
        return text[: found.start()], found[1], ""
    for gap in re.finditer(r"(?<=\S)[\s_/,]+(?:in[ _])?", text):
        rest = re.sub(r"_+", " ", text[gap.end() :])
        if units.is_unit(rest) or units.is_unit(rest.lower()):
            return text[: gap.start()], rest, ""
    return text, "", ""


def _letters(text: str) -> str:
    return re.sub(r"[\W_\d]+", "", _SIGMA.sub("sigma", units.plain(text)).casefold())


def _folded(text: str) -> str:
    return units.plain(text).casefold().strip()
