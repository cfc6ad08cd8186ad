"""Observers' tables: reading them as people have them, and writing them with columns added."""

from kimsim.tables.columns import RHO_SD, SFR, SURFACE_DENSITY
from kimsim.tables.reading import read_table
from kimsim.tables.writing import as_text, write_table

__all__ = ["RHO_SD", "SFR", "SURFACE_DENSITY", "as_text", "read_table", "write_table"]
