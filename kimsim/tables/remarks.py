"""Units that a title, a comment or a column's description states in words."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from kimsim.tables import headings, units
from kimsim.tables.columns import Column
from kimsim.tables.raw_table import RawTable
from kimsim.tables.units import Unit

_LONGEST = 5000
_LOG = r"(?:(?:base.10|decimal|common|the) )*(?:log(?:_?10)?|logarithms?|logarithmic|dex)"
_LINK = r"(?:[\s:=,(\[-]|\b(?:is|are|in|as|has|units?|of|given|measured)\b)*+"
_ONLY_LINK = re.compile(_LINK, re.IGNORECASE)
_SAYS_LOG = re.compile(rf"{_LINK}{_LOG}(?![a-z-])(?! (?:bins|spac|steps|radi))", re.IGNORECASE)
_SAYS_PERCENT = re.compile(_LINK + units.PERCENT)
_ALL_ARE_LOGS = re.compile(
    rf"(?:^|[.;:,])\s*(?:all |the )*(?:values|(?:surface )?densities|quantities|columns|numbers) "
    rf"{_LINK}{_LOG}\b",
    re.IGNORECASE,
)
_LOG_BEFORE = re.compile(r"\b(?:log(?:_?10)?|lg)[ (]*$", re.IGNORECASE)
_AFTER_NUMBER = re.compile(r"(?<![\w.])\d[\d.]*(?:[eE][-+]?\d+)? ?$|\d ?x ?$")
_OF_THE_PAST = re.compile(r"convert|original|previous|former|\b(?:not|was|were)\b", re.IGNORECASE)
_END_OF_CLAUSE = re.compile(r";|(?<!\b[Cc]ol)(?<!\bal)(?<!\d)\.(?: |$)")
_BEGINS_CLAUSE = re.compile(r"(?:[,;.)\]]|\band|\bwhile)\s*(?:the )?$")
_UNIT_FOR_NAME = re.compile(
    rf"(?:^|(?<=[:,;] )|(?<=and )|(?<=  ))(?P<unit>{units.MENTION.pattern}) for (?P<name>[^\s,;.]+)"
)
_UNKNOWN = re.compile(r"[\s:=]*(?:is )?(?:in )?(?:\[([A-Za-z][^\]]*)\]|units of (\S+))")
_JOINS_NAMES = re.compile(r"[\s,]*(?:and )?")


class UnitStatement(NamedTuple):
    """What one remark says of a column's unit."""

    unit: Unit
    line: int | None
    certain: bool = True


def described(sheet: RawTable, position: int, column: Column) -> Iterator[UnitStatement]:
    """What the description in the file's metadata says."""
    text = units.plain(sheet.descriptions.get(position, "")[:_LONGEST])
    yield from _unit_statements(
        re.sub(r"^\[[^\]]*\][?\s]*", "", text), column, None, sheet.from_cds
    )


def commented(sheet: RawTable, position: int, column: Column, name: str) -> Iterator[UnitStatement]:
    """What the remarks say that call this column by its heading, its number or ``name``."""
    for line, text in _remarks(sheet):
        for places, before, clause in _clauses(text, _names(text, sheet, position, name)):
            if position in places:
                if _LOG_BEFORE.search(before):
                    yield UnitStatement(Unit("", 10.0), line)
                yield from _unit_statements(clause, column, line, sheet.from_cds)


def unattached(sheet: RawTable, position: int, column: Column) -> Iterator[UnitStatement]:
    """Units of this column's kind in remarks that name no column."""
    for line, text in _remarks(sheet):
        names = _names(text, sheet, position, column.name)
        if _ALL_ARE_LOGS.search(text):
            yield UnitStatement(Unit(column.unit, 10.0), line)
        for _, _, clause in _clauses(text, names):
            text = text.replace(clause, " ")
        for unit, _ in _mentions(text, sheet.from_cds):
            if units.converts(unit.linear, column.unit):
                yield UnitStatement(unit, line, not _OF_THE_PAST.search(text))


def _remarks(sheet: RawTable) -> Iterator[tuple[int, str]]:
    """Those that may hold a unit, with "kpc for R" turned into "R in kpc"."""
    for line, remark in sheet.remarks.items():
        text = units.plain(remark[:_LONGEST])
        if units.MENTION.search(text) or re.search(r"(?i)log|dex|units of|[\[%]|cent\b", text):
            yield (
                line,
                _UNIT_FOR_NAME.sub(r"\g<name> in \g<unit>", text) if " for " in text else text,
            )


def _names(text: str, sheet: RawTable, position: int, name: str) -> re.Pattern[str]:
    """Finds any column by its heading or its number. Group ``c3`` is the column at position 3."""
    groups = []
    small, numbers = text.casefold(), re.findall(r"\d+", text)
    for place, heading in enumerate(sheet.headings):
        # A pattern for every column of a wide table would take seconds to compile.
        may_occur = _words(heading)[0].casefold() in small or str(place + 1) in numbers
        if place != position and not may_occur:
            continue
        names = [_spelling(heading), rf"(?i:col(?:umn|\.)?\s*[(#]?{place + 1}\)?)"]
        if place == position and name not in sheet.headings:
            names.append(_spelling(name))
        numbered = rf"^\W*{place + 1}(?=[.:)]?\s)"
        groups.append((len(heading), f"(?P<c{place}>{'|'.join([*names, numbered])})"))
    longest_first = "|".join(group for _, group in sorted(groups, reverse=True))
    return re.compile(rf"(?<![\w/^'])(?:{longest_first})(?![\w*/'])")


@lru_cache(maxsize=2**15)
def _words(heading: str) -> list[str]:
    return re.split(r"[\s_]+", units.plain(heading[:200]).strip())


def _spelling(heading: str) -> str:
    """A pattern for a heading, in which letter case counts only where it tells columns apart."""
    pattern = r"[\s_]+".join(map(re.escape, _words(heading)))
    if not pattern:
        return "(?!)"
    if len(pattern) <= 2:
        return pattern
    if headings.parse(heading).sigma and pattern[0].isalpha():
        return f"{pattern[0]}(?i:{pattern[1:]})"
    return f"(?i:{pattern})"


def _clauses(text: str, names: re.Pattern[str]) -> Iterator[tuple[set[int], str, str]]:
    """The columns that a clause is about, the text before their names, and the text after."""
    subjects: list[tuple[set[int], int, int]] = []
    for found in names.finditer(text):
        place = int((found.lastgroup or "")[1:])
        if not subjects:
            subjects.append(({place}, *found.span()))
            continue
        places, start, end = subjects[-1]
        between = text[end : found.start()]
        if _JOINS_NAMES.fullmatch(between) or (place in places and _ONLY_LINK.fullmatch(between)):
            subjects[-1] = (places | {place}, start, found.end())
        elif _BEGINS_CLAUSE.search(between) or any(_mentions(between, False)):
            subjects.append(({place}, *found.span()))
    starts = [start for _, start, _ in subjects[1:]] + [len(text)]
    for (places, start, end), stop in zip(subjects, starts, strict=False):
        yield places, text[:start], _END_OF_CLAUSE.split(text[end:stop])[0]


def _unit_statements(
    clause: str, column: Column, line: int | None, from_cds: bool
) -> Iterator[UnitStatement]:
    if _SAYS_LOG.match(clause):
        yield UnitStatement(Unit("", 10.0), line)
    if _SAYS_PERCENT.match(clause):
        yield UnitStatement(Unit("%"), line)
    mentions = list(_mentions(clause, from_cds))
    fitting = [mention for mention in mentions if units.converts(mention[0].linear, column.unit)]
    past = _OF_THE_PAST.search(clause)
    for unit, before in fitting:
        yield UnitStatement(unit, line, not past or before.endswith("to "))
    if fitting or past:
        return
    # A unit of another kind is the column's only if nothing else can be meant.
    for unit, before in mentions:
        defined = re.match(r"\s*[:=]|\s\s", clause) and re.search(r"(?:\bin |[(\[])$", before)
        if _ONLY_LINK.fullmatch(before) or (defined and re.search(r"[/\d]", unit.linear)):
            yield UnitStatement(unit, line)
    if not mentions and (unknown := _UNKNOWN.match(clause)):
        yield UnitStatement(units.parse(unknown[1] or unknown[2]), line)


def _mentions(text: str, from_cds: bool) -> Iterator[tuple[Unit, str]]:
    """Each unit with the text before it. In "0.38 GeV/cm3" it belongs to a value, not a column."""
    for found in units.MENTION.finditer(text):
        before, written = text[: found.start()], found[0]
        if len(written) > 1 and not _AFTER_NUMBER.search(before):
            written += ")" * (written.count("(") - written.count(")")) + "]" * ("[" in written)
            bracketed = from_cds and before.endswith("[")
            yield units.parse(f"[{written}]" if bracketed else written), before
