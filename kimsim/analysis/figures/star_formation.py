"""Figures 12 to 15: the star formation laws (KKO11 section 6)."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from kimsim import theory
from kimsim.analysis.figures import style
from kimsim.analysis.figures.equilibrium import ENVIRONMENT, two_laws
from kimsim.analysis.figures.panel import Comparison, Panel
from kimsim.analysis.results.laws import CITED, LAWS
from kimsim.analysis.results.means import Runs
from kimsim.arguments import in_unit
from kimsim.errors import InputError
from kimsim.measurements.paper import KKO11, KOK13
from kimsim.tables import RHO_SD, SFR, SURFACE_DENSITY, read_table

#: An observer's points: a table's path, or its columns surface_density, sfr and perhaps rho_sd.
Observed: TypeAlias = str | PathLike[str] | Mapping[str, ArrayLike] | pd.DataFrame

#: The share of the gas that turns into stars per radian of an orbit (Kennicutt 1998).
_KENNICUTT = 0.017
#: Each paper's yields, and its total pressure over the thermal one for the curves of Figure 13.
_YIELDS = {KKO11: theory.CALIBRATED_YIELDS, KOK13: theory.KOK13_YIELDS}
_ALPHA = {KKO11: 5.0, KOK13: 4.2}
#: The s_0 of each of those curves, with its dashes.
_CURVES = {0.02: ":", 0.07: "--", 0.28: "-.", 1.1: (0, (9, 2))}
_OBSERVED_UNITS = {"surface_density": "Msun/pc**2", "sfr": "Msun/kpc**2/yr", "rho_sd": "Msun/pc**3"}
PRESSURE = r"(P/10^4 k_\mathrm{B})"


@style.styled
def figure_12(runs: Runs, *, paper: bool = True, ax: Axes | None = None) -> Figure:
    """The star formation rate against Sigma Omega."""
    comparison = Comparison(runs, paper)
    axes = style.one_panel(ax, style.COLUMN, 3.6)
    panel = Panel(axes, comparison, "sigma_omega", "sfr")
    panel.law("sfr_orbit", r"\Sigma\Omega")
    label = rf"Kennicutt (1998): ${_KENNICUTT}\,\Sigma\Omega$"
    panel.curve(lambda x: _KENNICUTT * x, linestyle="--", label=label)
    panel.legend()
    comparison.legend(ax or style.figure_of(axes), columns=5)
    return style.figure_of(axes)


@style.styled
def figure_13(runs: Runs, *, paper: bool = True, observed: Observed | None = None) -> Figure:
    """The star formation rate against Sigma and Sigma sqrt(rho_sd), with the theory's curves.

    ``observed`` adds your own points, to the second panel too if they have a rho_sd.
    """
    comparison = Comparison(runs, paper)
    figure = style.new_figure(style.PAGE, 3.7)
    axes = figure.subplots(1, 2)
    left = Panel(axes[0], comparison, "surface_density", "sfr")
    right = Panel(axes[1], comparison, "sigma_root_rho", "sfr")
    if observed is not None:
        points = observed_points(observed)
        _overlay(left, points["surface_density"], points["sfr"])
        _overlay(right, points["surface_density"] * np.sqrt(points["rho_sd"]), points["sfr"])
    surface_density, source = np.geomspace(1e-2, 1e4, 200), comparison.source
    for (s0, dashes), color in zip(_CURVES.items(), style.CURVE_COLORS, strict=True):
        rho_sd = theory.rho_sd_at_gravity_ratio(surface_density, s0)
        sfr = theory.equilibrium(
            surface_density, rho_sd, alpha=_ALPHA[source], yields=_YIELDS[source]
        ).sfr
        left.line(surface_density, sfr, color=color, linestyle=dashes, label=f"$s_0 = {s0}$")
        right.line(surface_density * np.sqrt(rho_sd), sfr, color=color, linestyle=dashes)
    right.law("sfr_environment", f"[{ENVIRONMENT}]", linestyle="-")
    left.legend()
    right.legend()
    return comparison.finish(figure)


@style.styled
def figure_14(runs: Runs, *, paper: bool = True) -> Figure:
    """The star formation rate against the gas over its free-fall and vertical crossing times."""
    laws = {"eps_ff": r"\Sigma/t_\mathrm{ff,0}", "eps_ver": r"\Sigma/t_\mathrm{ver}"}
    return two_laws(Comparison(runs, paper), laws)


@style.styled
def figure_15(runs: Runs, *, paper: bool = True) -> Figure:
    """The star formation rate against the thermal and total pressures, measured and predicted."""
    comparison = Comparison(runs, paper)
    figure = style.new_figure(style.PAGE, 6.4)
    top, bottom = figure.subplots(2, 2)
    sfr = np.geomspace(1e-9, 1e2, 100)
    cited, yields = CITED[comparison.source], _YIELDS[comparison.source]
    for axes, pressure in zip(top, ("pth_per_f_rad", "pth_de_per_f_rad"), strict=True):
        panel = Panel(axes, comparison, pressure, "sfr")
        label = rf"From {cited}'s $\eta_\mathrm{{th}}$"
        panel.line(theory.thermal_pressure(sfr, yields=yields), sfr, linestyle=":", label=label)
        panel.legend()
    for axes, name in zip(bottom, ("sfr_pressure", "sfr_weight"), strict=True):
        panel = Panel(axes, comparison, LAWS[name].x.column, "sfr")
        label = rf"From {cited}'s $\eta_\mathrm{{th}} + \eta_\mathrm{{turb}}$"
        panel.line(theory.total_pressure(sfr, yields=yields), sfr, linestyle=":", label=label)
        panel.law(name, PRESSURE, linestyle="--")
        panel.legend()
    return comparison.finish(figure)


def observed_points(observed: Observed, **reading: Any) -> pd.DataFrame:
    """The columns surface_density, sfr and rho_sd, the last NaN where it was not given.

    ``reading`` holds options of `kimsim.tables.read_table`.
    """
    if isinstance(observed, str | PathLike):
        observed = read_table(Path(observed), [SURFACE_DENSITY, SFR], [RHO_SD], **reading).values
    names = getattr(observed, "colnames", observed)  # An astropy table iterates over its rows.
    for column in ("surface_density", "sfr"):
        if column not in names:
            raise InputError(f"the observed points need a column {column}")
    columns = {
        name: np.atleast_1d(in_unit(f"the observed {name}", observed[name], unit))
        for name, unit in _OBSERVED_UNITS.items()
        if name in names
    }
    try:
        points = pd.DataFrame(columns)
    except ValueError as error:
        raise InputError(f"the observed points must be equally many numbers: {error}") from error
    points = points.reindex(columns=list(_OBSERVED_UNITS))
    if (points < 0).any(axis=None):
        raise InputError("the observed points hold a negative number; give values, not logarithms")
    return points.where((points > 0) & np.isfinite(points))


def _overlay(panel: Panel, x: pd.Series, sfr: pd.Series) -> None:
    """Grey dots behind everything else, finer and fainter the more there are."""
    known = x.notna() & sfr.notna()
    if not known.any():
        return
    x, sfr = x[known], sfr[known]
    many = len(x) > 500
    panel.include([x.min(), x.max()], [sfr.min(), sfr.max()])
    dots = {"linestyle": "none", "marker": "o", "markeredgewidth": 0, "color": style.GREY}
    dots |= {"markersize": 1.5, "alpha": 0.3} if many else {"markersize": 3, "alpha": 0.7}
    panel.line(x, sfr, zorder=0.5, rasterized=many, label="Observed", **dots)
