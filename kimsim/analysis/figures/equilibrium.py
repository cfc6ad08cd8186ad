"""Figures 8 to 11: the tests of dynamical, thermal and turbulent equilibrium (KKO11 section 5)."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kimsim.analysis.figures.panel import Comparison, Panel
from kimsim.analysis.figures.style import (
    BLACK,
    COLUMN,
    PAGE,
    figure_of,
    letter_panels,
    new_figure,
    one_panel,
    styled,
)
from kimsim.analysis.results.laws import LAWS
from kimsim.analysis.results.means import Runs

#: Sigma sqrt(rho_sd) and the star formation rate in the units of the paper's fits.
ENVIRONMENT = r"(\Sigma/10)(\rho_\mathrm{sd}/0.1)^{1/2}"
_SFR = r"(\Sigma_\mathrm{SFR}/10^{-3})"


@styled
def figure_8(runs: Runs, *, paper: bool = True) -> Figure:
    """Midplane pressures against Sigma sqrt(rho_sd), and their excess over the gas's weight."""
    comparison = Comparison(runs, paper)
    figure = new_figure(PAGE, 4.3)
    grid = figure.subplots(2, 2, sharex="col", height_ratios=(3, 1.15))
    shown = {"ptot": comparison, "pth": comparison.without_series_r()}
    for (top, bottom), (pressure, models) in zip(grid.T, shown.items(), strict=True):
        Panel(bottom, models, "sigma_root_rho", f"{pressure}_excess", linear=(-0.5, 0.5))
        bottom.axhline(0, color=BLACK, linestyle=":", linewidth=0.9)
        panel = Panel(top, models, "sigma_root_rho", pressure)
        panel.law(f"{pressure}_environment", ENVIRONMENT)
        panel.legend()
        top.set_xlabel("")
    letter_panels(grid[0])
    comparison.legend(figure)
    return figure


@styled
def figure_9(runs: Runs, *, paper: bool = True) -> Figure:
    """The midplane density and the scale height against their values in vertical equilibrium."""
    comparison = Comparison(runs, paper)
    figure = new_figure(PAGE, 3.5)
    laws = {"density": r"n_\mathrm{0,DE}", "height": r"H_\mathrm{diff,DE}"}
    for axes, (name, variable) in zip(figure.subplots(1, 2), laws.items(), strict=True):
        panel = Panel(axes, comparison, LAWS[name].x.column, LAWS[name].y.column)
        panel.curve(lambda x: x, linestyle=":", label="Equality")
        panel.law(name, variable, linestyle="--")
        panel.legend()
    letter_panels(figure.axes)
    comparison.legend(figure)
    return figure


@styled
def figure_10(runs: Runs, *, paper: bool = True, ax: Axes | None = None) -> Figure:
    """Midplane thermal pressure over the two-phase pressure, against the star formation rate."""
    return _pressure_ratio(Comparison(runs, paper), "f_th", span=(0.35, 2.0), ax=ax)


@styled
def figure_11(runs: Runs, *, paper: bool = True, ax: Axes | None = None) -> Figure:
    """Midplane turbulent pressure over the supernovae's momentum flux, against the same."""
    return _pressure_ratio(Comparison(runs, paper), "f_p", span=(0.1, 6.0), ax=ax)


def _pressure_ratio(
    comparison: Comparison, law: str, span: tuple[float, float], ax: Axes | None
) -> Figure:
    axes = one_panel(ax, COLUMN, 3.4)
    panel = Panel(axes, comparison, "sfr", LAWS[law].y.column, span=span)
    panel.law(law, _SFR)
    panel.legend("lower left")
    comparison.legend(ax or figure_of(axes), columns=5)
    return figure_of(axes)
