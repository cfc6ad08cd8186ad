"""Which column holds each quantity, and in which unit. What is in doubt is refused."""

import re

from kimsim.config.text import excerpt
from kimsim.tables import columns, units
from kimsim.tables.columns import SIGMA_Z, SURFACE_DENSITY, Column
from kimsim.tables.table import Table

_WORDS = "is|are|in|as|of|given|measured|the|base.10|decimal|common"
_LINK = rf"(?:(?:,| and) \S+)*(?:\[[^a-z\[\]]*\]|\?=\S*+|[\s:=,(\[?*-]|\b(?:{_WORDS})\b)*"
_LOG = r"(?:log(?:_?10|arithm\w*)?|dex|lg|ln)(?![a-z-])(?! (?:bins|spac|steps|radi))"
_UNIT = rf"(?:(?<=\[)[a-z]|units? |{units.PERCENT}|(?=\w\S|K k)(?-i:{units.MENTION.pattern}))"
_ANY_UNIT = rf"(?:{_LINK}{_UNIT}|\s*[:=].*(?:in |[(\[])[^,)]*\w/\w)"
# In "0.3 GeV/cm3" the unit is a value's, not a column's.
_VALUE = re.compile(r"(?<![\w.^*+-])(?<!units of )(?!10\W?[-+^*]|1[.0]*[eE])[\d.]+ ?[^\s\d]+")


def find_sources(table: Table) -> None:
    request, meanings = table.request, dict[int, str]()
    for column in (*request.required, *request.optional):
        for places in request.terms(table.headings, column):
            if column.name not in request.chosen:
                places = [place for place in places if _has_right_sigma(table, place, column)]
            names = " and ".join(excerpt(table.headings[place]) for place in places[:2])
            if len(places) > 1:
                raise table.error(f"{names} could both be {column.name}; choose one (--column)")
            if places and places[0] in meanings:
                raise table.error(f"{names} cannot be both {meanings[places[0]]} and {column.name}")
            for place in places:
                meanings[place] = column.name
                _add_source(table, place, column, _unit(table, place, column))
        if column in request.required and column not in table.sources:
            raise table.error(f"no column named {column.name}; choose one (--column)")


def _stated(table: Table, position: int) -> list[units.Unit]:
    """By the heading and the metadata, or else by a remark as plain as "rho_sd in GeV/cm^3"."""
    heading = table.headings[position]
    stated = [columns.unit_in(heading), units.parse(table.units.get(position, ""))]
    plainly = re.compile(rf"\s*{re.escape(heading)} (?:is )?in ({units.MENTION.pattern})\.?\s*")
    said = filter(None, (plainly.fullmatch(units.plain(x[:200])) for x in table.remarks.values()))
    return stated + [units.parse(x[1]) for x in said if not any(unit.linear for unit in stated)]


def _has_right_sigma(table: Table, position: int, column: Column) -> bool:
    """Spelt out, a sigma is known by its unit, or else only by its case, which people change."""
    own = columns.parse_heading(heading := table.headings[position])
    if not own.sigma or heading == column.name or column.name in table.request.units:
        return True
    if stated := [unit.linear for unit in _stated(table, position) if unit.linear]:
        return not units.factor(stated[0], "M_sun/pc^2" if column == SIGMA_Z else "km/s")
    rest = table.headings[:position] + table.headings[position + 1 :]
    has_capital = any(columns.parse_heading(x).sigma in ("Sigma", "Σ") for x in rest)
    is_bare = own.name == "sigma" and own.sigma in ("sigma", "SIGMA")
    may_be_speed = column == SURFACE_DENSITY and (is_bare or (own.sigma == "sigma" and has_capital))
    has_small = any(x[:1].islower() for x in rest)
    if may_be_speed or (column == SIGMA_Z and own.sigma == "Sigma" and (has_capital or has_small)):
        problem = f"{excerpt(heading)} could be a surface density (Σ) or a velocity dispersion (σ)"
        raise table.error(f"{problem}; state its unit, or give --column {column.name}=HEADING")
    return True


def _unit(table: Table, position: int, column: Column) -> units.Unit:
    heading, stated = excerpt(title := table.headings[position]), _stated(table, position)
    advice = f"give --unit {column.name}=UNIT, or 'dex(UNIT)' for logarithms"
    linear = [unit.linear for unit in stated if unit.linear]
    if column.name in table.request.units:
        stated.insert(0, units.parse(str(table.request.units[column.name])))
        linear = [stated[0].linear or column.unit or "1"]
    factors = [units.factor(text, column.unit) or 0 for text in linear]
    if factors and max(factors) > 1.0001 * min(factors):
        raise table.error(f"{heading} is said to be both in {' and in '.join(linear)}; {advice}")
    unit = units.Unit(linear[0] if linear else "", next((x.base for x in stated if x.base), None))
    names = (re.findall(r"[^\W_]+", x) for x in (units.plain(title), column.name))
    naming = "|".join(r"[\W_]*".join(words) for words in names if words)
    naming = rf"(?<!\w)(?:{naming}|(?:col\w*|^)\W*{position + 1}[.)]?)(?![\w*])"
    # In metadata, square brackets may mean a logarithm.
    own = re.sub(r"\[(?=\S*(?:sun|sol))", "dex ", table.descriptions.get(position, ""))
    for line, remark in [(0, f"{column.name}: {own}"), *table.remarks.items()]:
        clauses = re.split(r";|,(?= \S+ in (?!log|dex))", units.plain(remark[:5000]))
        if any(_casts_doubt(clause, naming, column, unit) for clause in clauses):
            problem = f"{excerpt(remark.strip(), 80)} may give the unit of {heading}"
            raise table.error(f"{problem}; {advice}", line)
    return unit


def _casts_doubt(text: str, naming: str, column: Column, unit: units.Unit) -> bool:
    """Whether a remark may give a column the logarithm or the unit that it lacks."""
    if "M_sun" in column.unit and not unit.linear:
        naming = rf"(?:{naming}|values|densities|quantities|columns|numbers)"
    if not unit.base and re.search(rf"(?i){naming}{_LINK}{_LOG}|\b{_LOG}[ (]*{naming}", text):
        return True
    said = [units.parse(x[0]) for x in units.MENTION.finditer(_VALUE.sub("", text)) if x[0][1:]]
    factors = {(not unit.base and x.base) or units.factor(x.linear, column.unit) for x in said}
    # A length or a time in a remark that names no column is most often about something else.
    applies = "M_" in column.unit or re.search(f"(?i){naming}", text) or units.is_only_units(text)
    is_other = 1 not in factors and re.search(f"(?i){naming}{_ANY_UNIT}", text)
    return not unit.linear and bool(is_other or (applies and factors - {1, None}))


def _add_source(table: Table, position: int, column: Column, unit: units.Unit) -> None:
    """Whatever may surprise the user is noted."""
    heading, request = table.headings[position], table.request
    factor, goal = units.factor(unit.linear, column.unit), column.unit or "a plain number"
    if factor is None:
        problem = f"{excerpt(heading)} in {excerpt(unit.linear)} cannot be converted to {goal}"
        if column not in request.sparse or column.name in (*request.chosen, *request.units):
            raise table.error(f"{problem}; if it is misspelt, give --unit {column.name}=UNIT")
        return table.notes.append(f"{table.place()}: {problem}; it is not used")
    table.sources.setdefault(column, {})[position] = unit
    is_named = columns.parse_heading(heading).name == columns.letters(column.name)
    is_converted = bool(unit.base) or factor != 1 or column.name in request.units
    if is_converted or not (is_named or column.name in request.chosen):
        meaning = column.name + f" in {unit}, and converted to {goal}" * is_converted
        table.notes.append(f"{table.place()}: column {excerpt(heading)} is read as {meaning}")
    if f"l_{heading}" in table.headings:
        table.notes.append(f"{table.place()}: the limits in {excerpt(heading)} are read as values")
