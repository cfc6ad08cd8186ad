"""Figures 6 to 11: the gas's state, and its dynamical, thermal and turbulent equilibrium."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kimsim.analysis.figures import style
from kimsim.analysis.figures.panel import Comparison, Panel
from kimsim.analysis.results.laws import LAWS
from kimsim.analysis.results.means import Runs
from kimsim.theory.vertical import SIGMA_Z

#: Sigma sqrt(rho_sd) and the star formation rate in the units of the paper's fits.
ENVIRONMENT = r"(\Sigma/10)(\rho_\mathrm{sd}/0.1)^{1/2}"
_SFR = r"(\Sigma_\mathrm{SFR}/10^{-3})"


@style.styled
def figure_6(runs: Runs, *, paper: bool = True) -> Figure:
    """Vertical velocity dispersions against the star formation rate, without Series R."""
    speeds = dict.fromkeys(("vz_diff", "sigma_diff", "sigma_z"), (0.0, 12.0))
    figure = _against_sfr(Comparison(runs, paper), speeds)
    for axes in figure.axes:
        axes.axhline(SIGMA_Z, color=style.BLACK, linestyle=":", linewidth=0.9, zorder=1.5)
    return figure


@style.styled
def figure_7(runs: Runs, *, paper: bool = True) -> Figure:
    """The pressure ratio and warm fractions against the star formation rate, without Series R."""
    ranges = {"alpha": (0.0, 11.0), "fw_tilde": (0.0, 0.6), "warm_fraction": (0.0, 0.6)}
    return _against_sfr(Comparison(runs, paper), ranges)


def _against_sfr(comparison: Comparison, ranges: dict[str, tuple[float, float]]) -> Figure:
    comparison = comparison.without_series_r()
    figure = style.new_figure(style.COLUMN, 5.0)
    for axes, (quantity, linear) in zip(
        figure.subplots(len(ranges), sharex=True), ranges.items(), strict=True
    ):
        # The panels share their x, though the paper may not have printed each quantity.
        Panel(axes, comparison, "sfr", quantity, linear=linear).include(comparison.paper["sfr"], [])
        axes.label_outer()
    return comparison.finish(figure, columns=4)


@style.styled
def figure_8(runs: Runs, *, paper: bool = True) -> Figure:
    """Midplane pressures against Sigma sqrt(rho_sd), and their excess over the gas's weight."""
    comparison = Comparison(runs, paper)
    figure = style.new_figure(style.PAGE, 4.3)
    grid = figure.subplots(2, 2, sharex="col", height_ratios=(3, 1.15))
    shown = {"ptot": comparison, "pth": comparison.without_series_r()}
    for (top, bottom), (pressure, models) in zip(grid.T, shown.items(), strict=True):
        Panel(bottom, models, "sigma_root_rho", f"{pressure}_excess", linear=(-0.5, 0.5))
        bottom.axhline(0, color=style.BLACK, linestyle=":", linewidth=0.9)
        panel = Panel(top, models, "sigma_root_rho", pressure)
        panel.law(f"{pressure}_environment", ENVIRONMENT)
        panel.legend()
        top.set_xlabel("")
    return comparison.finish(figure, lettered=2)


@style.styled
def figure_9(runs: Runs, *, paper: bool = True) -> Figure:
    """The midplane density and the scale height against their values in vertical equilibrium."""
    laws = {"density": r"n_\mathrm{0,DE}", "height": r"H_\mathrm{diff,DE}"}
    return two_laws(Comparison(runs, paper), laws, with_equality=True)


def two_laws(comparison: Comparison, laws: dict[str, str], with_equality: bool = False) -> Figure:
    """A panel for each. ``laws`` has their names, and their x in TeX."""
    figure = style.new_figure(style.PAGE, 3.5)
    for axes, (name, variable) in zip(figure.subplots(1, 2), laws.items(), strict=True):
        panel = Panel(axes, comparison, LAWS[name].x.column, LAWS[name].y.column)
        if with_equality:
            panel.curve(lambda x: x, linestyle=":", label="Equality")
        panel.law(name, variable, linestyle="--" if with_equality else ":")
        panel.legend()
    return comparison.finish(figure)


@style.styled
def figure_10(runs: Runs, *, paper: bool = True, ax: Axes | None = None) -> Figure:
    """Midplane thermal pressure over the two-phase pressure, against the star formation rate."""
    return _pressure_ratio(Comparison(runs, paper), "f_th", span=(0.35, 2.0), ax=ax)


@style.styled
def figure_11(runs: Runs, *, paper: bool = True, ax: Axes | None = None) -> Figure:
    """Midplane turbulent pressure over the supernovae's momentum flux, against the same."""
    return _pressure_ratio(Comparison(runs, paper), "f_p", span=(0.1, 6.0), ax=ax)


def _pressure_ratio(
    comparison: Comparison, law: str, span: tuple[float, float], ax: Axes | None
) -> Figure:
    axes = style.one_panel(ax, style.COLUMN, 3.4)
    panel = Panel(axes, comparison, "sfr", LAWS[law].y.column, span=span)
    panel.law(law, _SFR)
    panel.legend("lower left")
    comparison.legend(ax or style.figure_of(axes), columns=5)
    return style.figure_of(axes)
