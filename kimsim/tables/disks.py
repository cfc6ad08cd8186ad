"""What a table and the options say of each disk: its gas, its stars, and what was observed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kimsim.config.text import excerpt
from kimsim.errors import InputError
from kimsim.tables import headings
from kimsim.tables.columns import (
    RADIUS,
    RHO_DM,
    RHO_SD,
    ROTATION_SPEED,
    SFR,
    STELLAR_HEIGHT,
    STELLAR_SURFACE_DENSITY,
    SURFACE_DENSITY,
    Column,
)
from kimsim.tables.raw_table import ColumnRequest, MissingColumn
from kimsim.tables.reading import Table, read_first
from kimsim.theory import external_density

#: What rho_sd is built from, where it is not given.
INGREDIENTS = (STELLAR_SURFACE_DENSITY, STELLAR_HEIGHT, RHO_DM)
#: No prediction depends on these, so a row may lack them.
SPARSE = (SFR, RADIUS, ROTATION_SPEED)
NAME = Column("name", "", 0, 0, ("galaxy", "gal", "galaxy_name", "object", "id"))


@dataclass(frozen=True)
class Disks:
    table: Table
    values: dict[str, NDArray[np.float64]]  # for each row, whether from a column or an option
    derived: list[Column]  # summed or built, and so in no column of the table
    name_position: int | None

    @property
    def names(self) -> list[str] | None:
        return None if self.name_position is None else self.table.cells(self.name_position)


def read_disks(
    path: Path,
    given: Mapping[str, float],
    optional: Sequence[Column],
    chosen: Mapping[str, str],
    units: Mapping[str, str],
    **reading: Any,
) -> Disks:
    """Read the quantities that are not ``given``. ``reading`` holds options of `read_table`."""
    stated = {*given, *chosen, *units}
    built = builds_rho_sd(stated)
    choices: list[Sequence[Column]] = [INGREDIENTS] if built else [[RHO_SD]]
    if not built and RHO_SD.name not in stated:
        choices.append(INGREDIENTS)
    request = ColumnRequest([], [c for c in optional if c.name not in given], chosen, units, SPARSE)
    requests = [
        replace(request, required=[c for c in (SURFACE_DENSITY, *choice) if c.name not in given])
        for choice in choices
    ]
    if not requests[0].required:
        raise InputError(
            "the options for the gas and the stars make one point; drop one, or the table"
        )
    try:
        table = read_first(path, requests, **reading)
    except MissingColumn as error:
        raise InputError(f"{error}{_advice(error.missing)}") from None
    values = {name: np.full(len(table), value) for name, value in given.items()} | table.values
    derived = [c for c in (SURFACE_DENSITY, RHO_SD) if len(table.sources.get(c, ())) > 1]
    if RHO_SD.name not in values:
        values[RHO_SD.name] = external_density(*(values[c.name] for c in INGREDIENTS))
        derived.append(RHO_SD)
        if headings.find_named(table.headings, RHO_SD):
            table.notes.append(f"{table.sheet.place()}: rho_sd is built, so its column is not used")
    return Disks(table, values, derived, _name_position(table, chosen.get(NAME.name)))


def builds_rho_sd(stated: set[str]) -> bool:
    """Whether the user has named any of its ingredients, in place of rho_sd itself."""
    named = [column.name for column in INGREDIENTS if column.name in stated]
    if named and RHO_SD.name in stated:
        raise InputError(f"{named[0]} serves to build rho_sd, which is given too; drop one")
    return bool(named)


def _advice(missing: Sequence[Column]) -> str:
    advice = ", or --column NAME=HEADING to use another heading"
    if RHO_SD in missing:
        advice += ". rho_sd can be built from " + ", ".join(c.name for c in INGREDIENTS)
    if any(column in missing for column in (RHO_SD, *INGREDIENTS)):
        advice += ". An option such as --stellar-height 300 or --rho-dm 0 holds for every row"
    return advice


def _name_position(table: Table, chosen: str | None) -> int | None:
    if chosen is None:
        return next(iter(headings.find_named(table.headings, NAME)), None)
    terms = headings.find_chosen(table.headings, chosen)
    if len(terms) != 1:
        raise InputError(f"{table.sheet.place()}: no column named {excerpt(chosen)}")
    return terms[0][0]
