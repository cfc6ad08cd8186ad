"""The figures of KKO11, each a function that returns a matplotlib figure."""

from kimsim.analysis.figures.distribution import figure_4
from kimsim.analysis.figures.evolution import figure_2, figure_5
from kimsim.analysis.figures.maps import disk
from kimsim.analysis.figures.structure import figure_1, figure_3
from kimsim.analysis.figures.vertical import space_time, vertical_balance

__all__ = [
    "disk",
    "figure_1",
    "figure_2",
    "figure_3",
    "figure_4",
    "figure_5",
    "space_time",
    "vertical_balance",
]
