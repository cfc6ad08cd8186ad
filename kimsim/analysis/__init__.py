"""Reading runs, and their statistics, fits, tables and figures. Nothing here starts MPI."""

from kimsim.analysis.errors import MissingData
from kimsim.analysis.run import Run, open_run
from kimsim.analysis.seeds import combine_seeds

__all__ = ["MissingData", "Run", "combine_seeds", "open_run"]
