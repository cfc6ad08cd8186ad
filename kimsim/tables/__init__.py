"""Observers' tables: reading them as people have them, and writing them with columns added."""

from kimsim.tables.columns import F_RAD, RHO_SD, SFR, SIGMA_Z, SURFACE_DENSITY, T_SF, Column
from kimsim.tables.layout import MissingColumn
from kimsim.tables.reading import MAX_BYTES, MAX_ROWS, BadRows, Table, read_table
from kimsim.tables.writing import as_text, write_table

__all__ = [
    "F_RAD",
    "MAX_BYTES",
    "MAX_ROWS",
    "RHO_SD",
    "SFR",
    "SIGMA_Z",
    "SURFACE_DENSITY",
    "T_SF",
    "BadRows",
    "Column",
    "MissingColumn",
    "Table",
    "as_text",
    "read_table",
    "write_table",
]
