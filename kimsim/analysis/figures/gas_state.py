"""Figures 6 and 7: what stays the same in the gas over two decades of star formation rate."""

from matplotlib.figure import Figure

from kimsim.analysis.figures.panel import Comparison, Panel
from kimsim.analysis.figures.style import BLACK, COLUMN, letter_panels, new_figure, styled
from kimsim.analysis.results.means import Runs
from kimsim.theory.vertical import SIGMA_Z


@styled
def figure_6(runs: Runs, *, paper: bool = True) -> Figure:
    """Vertical velocity dispersions against the star formation rate, without Series R."""
    speeds = dict.fromkeys(("vz_diff", "sigma_diff", "sigma_z"), (0.0, 12.0))
    figure = _against_sfr(Comparison(runs, paper), speeds)
    for axes in figure.axes:
        axes.axhline(SIGMA_Z, color=BLACK, linestyle=":", linewidth=0.9, zorder=1.5)
    return figure


@styled
def figure_7(runs: Runs, *, paper: bool = True) -> Figure:
    """The pressure ratio and warm fractions against the star formation rate, without Series R."""
    ranges = {"alpha": (0.0, 11.0), "fw_tilde": (0.0, 0.6), "warm_fraction": (0.0, 0.6)}
    return _against_sfr(Comparison(runs, paper), ranges)


def _against_sfr(comparison: Comparison, ranges: dict[str, tuple[float, float]]) -> Figure:
    comparison = comparison.without_series_r()
    figure = new_figure(COLUMN, 5.0)
    for axes, (quantity, linear) in zip(
        figure.subplots(len(ranges), sharex=True), ranges.items(), strict=True
    ):
        # The panels share their x, though the paper may not have printed each quantity.
        Panel(axes, comparison, "sfr", quantity, linear=linear).include(comparison.paper["sfr"], [])
        axes.label_outer()
    letter_panels(figure.axes)
    comparison.legend(figure, columns=4)
    return figure
