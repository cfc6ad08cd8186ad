"""Which column holds each quantity, and in which unit. What is in doubt is refused."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from kimsim.config.text import excerpt
from kimsim.errors import InputError
from kimsim.tables import headings, remarks, units
from kimsim.tables.columns import SIGMA_Z, SURFACE_DENSITY, Column
from kimsim.tables.raw_table import ColumnRequest, RawTable
from kimsim.tables.remarks import UnitStatement
from kimsim.tables.units import Unit


class SourceColumn(NamedTuple):
    """A column of the table that is a quantity, or one term of it."""

    position: int
    unit: Unit


class _Unconvertible(InputError):
    pass


def find_sources(
    sheet: RawTable, request: ColumnRequest, notes: list[str]
) -> dict[Column, list[SourceColumn]]:
    """The terms of each quantity that the table has. What may surprise is added to ``notes``."""
    sources = {}
    for column, terms in request.sources(sheet.headings).items():
        positions = [_choose(sheet, request, column, places) for places in terms]
        try:
            found = [
                SourceColumn(position, _unit(sheet, request, column, position, notes))
                for position in positions
                if position is not None
            ]
        except _Unconvertible as error:
            if column in request.needed or column not in request.sparse:
                raise
            notes.append(f"{error}; it is not used")
            continue
        if found:
            sources[column] = found
        elif column in request.needed:
            raise request.refusal(sheet.place(), [column], ", ".join(sheet.headings))
    _check_one_meaning(sheet, sources)
    notes += _reading_notes(sheet, request, sources)
    notes += _unread_notes(sheet, request, sources)
    return sources


def _choose(
    sheet: RawTable, request: ColumnRequest, column: Column, places: list[int]
) -> int | None:
    if column.name not in request.chosen:
        places = [place for place in places if not _is_other_sigma(sheet, place, column)]
    if len(places) > 1:
        first, second = (f"{place + 1} ({excerpt(sheet.headings[place])})" for place in places[:2])
        raise InputError(
            f"{sheet.place()}: columns {first} and {second} could both be {column.name}; "
            "rename one, or choose one (--column)"
        )
    if places and column.name not in request.chosen and column.name not in request.units:
        _check_sigma(sheet, places[0], column)
    return places[0] if places else None


def _is_other_sigma(sheet: RawTable, position: int, column: Column) -> bool:
    """Whether the unit shows a column named Sigma to be a dispersion, or the reverse."""
    other = SURFACE_DENSITY if headings.is_speed(column) else SIGMA_Z
    heading = sheet.headings[position]
    if not headings.parse(heading).sigma or heading == column.name:
        return False
    claims = _unit_statements(sheet, position, other, name="")
    stated = [claim.unit.linear for claim in claims if claim.certain]
    return any(unit and units.converts(unit, other.unit) for unit in stated)


def _check_sigma(sheet: RawTable, position: int, column: Column) -> None:
    """Spelt out and without a unit, a sigma is known only by its case, which people change."""
    heading = sheet.headings[position]
    own = headings.parse(heading)
    others = [headings.parse(other).sigma for other in sheet.headings if other != heading]
    has_capital = bool({"Sigma", headings.CAPITAL_SIGMA} & set(others))
    if column == SIGMA_Z:
        has_small = any(other[:1].islower() for other in sheet.headings)
        doubt = own.sigma == "Sigma" and (has_capital or has_small)
        otherwise = "give --sigma-z, and the column passes through"
    else:
        bare = own.words == ("sigma",) and own.sigma in ("sigma", "SIGMA")
        doubt = column == SURFACE_DENSITY and (bare or (own.sigma == "sigma" and has_capital))
        otherwise = f"name the column that is (--column {column.name}=HEADING)"
    if doubt and not any(claim.unit.linear for claim in _unit_statements(sheet, position, column)):
        raise InputError(
            f"{sheet.place()}: column {excerpt(heading)} could be a surface density (\u03a3) or a "
            f"velocity dispersion (\u03c3). If it is {column.name}, choose it with --column or "
            f"state its unit; if not, {otherwise}"
        )


def _unit_statements(
    sheet: RawTable, position: int, column: Column, name: str | None = None
) -> list[UnitStatement]:
    """All that the file says of a column's unit. Prose counts where nothing firmer is said."""
    heading = sheet.headings[position]
    stated = (headings.unit_in(heading, column), sheet.units.get(position, ""))
    claims = [UnitStatement(units.parse(unit), None) for unit in stated]
    claims.append(UnitStatement(Unit("", headings.parse(heading).base), None))
    prose = [
        *remarks.described(sheet, position, column),
        *remarks.commented(sheet, position, column, column.name if name is None else name),
    ]
    if any(claim.unit.linear for claim in claims):
        prose = [claim for claim in prose if not claim.unit.linear]
    return claims + prose


def _unit(
    sheet: RawTable, request: ColumnRequest, column: Column, position: int, notes: list[str]
) -> Unit:
    claims = _unit_statements(sheet, position, column)
    name = f"column {excerpt(sheet.headings[position])}"
    base = next((claim.unit.base for claim in claims if claim.unit.base), None)
    stated = [claim for claim in claims if claim.unit.linear and claim.certain]
    if column.name in request.units:
        given = units.parse(request.units[column.name])
        _factor(f"--unit {column.name}: {name}", given, column, advise=False)
        if stated:
            own = excerpt(str(stated[0].unit))
            notes.append(f"{sheet.place()}: --unit takes the place of {own} for {name}")
        return Unit(given.linear, given.base or base)
    factors = [_factor(f"{sheet.place(c.line)}: {name}", c.unit, column) for c in stated]
    for claim, factor in zip(stated, factors, strict=True):
        if not math.isclose(factor, factors[0], rel_tol=1e-4):
            raise InputError(
                f"{sheet.place(claim.line)}: {name} is said to be both in "
                f"{excerpt(stated[0].unit.linear)} and in {excerpt(claim.unit.linear)}; "
                f"say which it is (--unit {column.name}=UNIT)"
            )
    if not stated:
        notes += _doubts(sheet, column, position, claims)
    return Unit(stated[0].unit.linear if stated else "", base)


def _doubts(
    sheet: RawTable, column: Column, position: int, claims: Sequence[UnitStatement]
) -> Iterator[str]:
    """Remarks with another unit that may or may not be this column's."""
    # A length or a time in a remark is most often about something else.
    loose = list(remarks.unattached(sheet, position, column)) if "M_sun" in column.unit else []
    if any(claim.unit.base for claim in claims):
        loose = [claim for claim in loose if claim.unit.is_scaled(column.unit)]
    for claim in (*claims, *loose):
        if claim.unit.linear and (claim.unit.base or claim.unit.is_scaled(column.unit)):
            doubt = (
                f"{sheet.place(claim.line)}: this line names the unit {excerpt(str(claim.unit))}, "
                f"which may or may not be that of column {excerpt(sheet.headings[position])}"
            )
            if claim.certain:
                raise InputError(f"{doubt}; state its unit (--unit {column.name}=UNIT)")
            yield f"{doubt}; it is read in {column.unit} (--unit states another)"


def _factor(subject: str, unit: Unit, column: Column, *, advise: bool = True) -> float:
    problem = f"{subject} is in {excerpt(unit.linear)}, which"
    goal = column.unit or "plain numbers"
    try:
        return units.factor(unit.linear, column.unit)
    except units.WrongUnit:
        raise _Unconvertible(f"{problem} cannot be converted to {goal} for {column.name}") from None
    except units.UnknownUnit:
        advice = f"; spell the same unit as astropy does (--unit {column.name}=UNIT)" * advise
        raise _Unconvertible(
            f"{problem} is not a known unit, so it cannot be converted to {goal}{advice}"
        ) from None


def _check_one_meaning(sheet: RawTable, sources: dict[Column, list[SourceColumn]]) -> None:
    meanings: dict[int, str] = {}
    for column, terms in sources.items():
        for position, _ in terms:
            if position in meanings:
                twice = meanings[position] == column.name
                raise InputError(
                    f"{sheet.place()}: column {excerpt(sheet.headings[position])} "
                    + (
                        f"is twice in the sum for {column.name}"
                        if twice
                        else f"cannot be both {meanings[position]} and {column.name}"
                    )
                )
            meanings[position] = column.name


def _reading_notes(
    sheet: RawTable, request: ColumnRequest, sources: dict[Column, list[SourceColumn]]
) -> Iterator[str]:
    for column, terms in sources.items():
        for position, unit in terms:
            heading = sheet.headings[position]
            chosen = request.chosen.get(column.name)
            meaning = column.name if len(terms) == 1 else f"a term of {column.name}"
            if unit.base:
                meaning = f"{'log10' if unit.base == 10 else 'ln'} of {meaning}"
            converted = unit.is_scaled(column.unit)
            if converted:
                goal = column.unit or "a plain number"
                meaning += f" in {excerpt(unit.linear)}, and converted to {goal}"
            if chosen is None:
                expected = headings.is_plain_name(heading, column)
            else:
                sigma = headings.parse(heading).sigma
                expected = sigma in chosen or not sigma.isascii()
            if unit.base or converted or not expected:
                yield f"{sheet.place()}: column {excerpt(heading)} is read as {meaning}"
            if (flag := f"l_{heading}") in sheet.headings:
                yield f"{sheet.place()}: limits that {excerpt(flag)} marks are read as values"


def _unread_notes(
    sheet: RawTable, request: ColumnRequest, sources: dict[Column, list[SourceColumn]]
) -> Iterator[str]:
    """Point out a heading that may be meant for an optional column which was not found."""
    read = {source.position for terms in sources.values() for source in terms}
    unread = [heading for i, heading in enumerate(sheet.headings) if i not in read]
    for column in request.optional:
        near = [heading for heading in unread if headings.begins_with_name(heading, column)]
        if near and column not in sources and not headings.is_plain_name(near[0], column):
            yield (
                f"{sheet.place()}: column {excerpt(near[0])} is not used; to use it, "
                f"give it in {column.unit or 'plain numbers'} and name it {column.name}"
            )
