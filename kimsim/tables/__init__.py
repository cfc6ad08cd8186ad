"""Observers' tables: reading them as people have them, and writing them with columns added."""

from kimsim.tables.columns import (
    F_RAD,
    RADIUS,
    RHO_DM,
    RHO_SD,
    ROTATION_SPEED,
    SFR,
    SIGMA_Z,
    STELLAR_HEIGHT,
    STELLAR_SURFACE_DENSITY,
    SURFACE_DENSITY,
    T_SF,
    Column,
)
from kimsim.tables.raw_table import MissingColumn
from kimsim.tables.reading import MAX_BYTES, MAX_ROWS, BadRows, Table, read_table
from kimsim.tables.writing import as_text, write_table

__all__ = [
    "F_RAD",
    "MAX_BYTES",
    "MAX_ROWS",
    "RADIUS",
    "RHO_DM",
    "RHO_SD",
    "ROTATION_SPEED",
    "SFR",
    "SIGMA_Z",
    "STELLAR_HEIGHT",
    "STELLAR_SURFACE_DENSITY",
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
