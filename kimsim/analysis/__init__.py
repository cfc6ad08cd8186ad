"""Reading runs, and their statistics, fits, tables and figures. Nothing here starts MPI."""

from kimsim.analysis.balance import pressure_and_weight
from kimsim.analysis.errors import MissingData
from kimsim.analysis.fits import fit_law, fit_laws, mean_dispersions
from kimsim.analysis.results import paper_differences, paper_table, results_table
from kimsim.analysis.run import Run, open_run
from kimsim.analysis.seeds import combine_seeds
from kimsim.analysis.tables import write_tables

__all__ = [
    "MissingData",
    "Run",
    "combine_seeds",
    "fit_law",
    "fit_laws",
    "mean_dispersions",
    "open_run",
    "paper_differences",
    "paper_table",
    "pressure_and_weight",
    "results_table",
    "write_tables",
]
