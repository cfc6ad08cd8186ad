"""The figures of KKO11, and others for your own runs. Each function returns a matplotlib figure."""

from kimsim.analysis.figures.chemistry import photochemistry, yields
from kimsim.analysis.figures.distribution import figure_4, phase_diagram
from kimsim.analysis.figures.equilibrium import (
    figure_6,
    figure_7,
    figure_8,
    figure_9,
    figure_10,
    figure_11,
)
from kimsim.analysis.figures.evolution import figure_2, figure_5, time_series
from kimsim.analysis.figures.magnetised import series_mhd
from kimsim.analysis.figures.profiles import radial_profile, space_time, vertical_balance
from kimsim.analysis.figures.snapshot_figures import disk, gas_map
from kimsim.analysis.figures.star_formation import figure_12, figure_13, figure_14, figure_15
from kimsim.analysis.figures.structure import figure_1, figure_3
from kimsim.analysis.figures.studies import trend, trends
from kimsim.analysis.figures.three_phase import phase_shares, star_formation_cycle, weight_law, wind

__all__ = [
    "disk",
    "figure_1",
    "figure_2",
    "figure_3",
    "figure_4",
    "figure_5",
    "figure_6",
    "figure_7",
    "figure_8",
    "figure_9",
    "figure_10",
    "figure_11",
    "figure_12",
    "figure_13",
    "figure_14",
    "figure_15",
    "gas_map",
    "phase_diagram",
    "phase_shares",
    "photochemistry",
    "radial_profile",
    "series_mhd",
    "space_time",
    "star_formation_cycle",
    "time_series",
    "trend",
    "trends",
    "vertical_balance",
    "weight_law",
    "wind",
    "yields",
]
