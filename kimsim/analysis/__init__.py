"""Reading runs, and their statistics, fits, tables and figures. Nothing here starts MPI."""

from kimsim.analysis.errors import MissingData
from kimsim.analysis.presenting.csv_and_latex import write_tables
from kimsim.analysis.reading.run import Run, open_run
from kimsim.analysis.results.fits import fit_law, fit_laws, mean_dispersions
from kimsim.analysis.results.means import paper_differences, paper_table, results_table
from kimsim.analysis.results.profiles import (
    loading_factors,
    mean_surface_density,
    pressure_and_weight,
)
from kimsim.analysis.results.seeds import combine_seeds

__all__ = [
    "MissingData",
    "Run",
    "combine_seeds",
    "fit_law",
    "fit_laws",
    "loading_factors",
    "mean_dispersions",
    "mean_surface_density",
    "open_run",
    "paper_differences",
    "paper_table",
    "pressure_and_weight",
    "results_table",
    "write_tables",
]
