"""Figure 4 of KKO11: how the gas is distributed in density and pressure."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kimsim.analysis.figures import style
from kimsim.analysis.figures.chemistry import draw_equilibrium
from kimsim.analysis.figures.color_scales import ColorScale
from kimsim.analysis.figures.profiles import window_label
from kimsim.analysis.figures.style import BLACK, BLUE, GREY, VERMILION, axis_label
from kimsim.analysis.reading.run import Run, RunOrPath, open_run
from kimsim.analysis.results.means import cooling_of
from kimsim.physics.survey import phase_temperatures
from kimsim.theory.two_phase import TabulatedCooling, equilibrium_curve

#: The colours span this many decades below the fullest bin. Emptier bins are grey.
_DECADES = 4
#: The axes hold all but this share of the mass or the volume.
_TAIL = 1e-3


@style.styled
def figure_4(run: RunOrPath, start: float | None = None, end: float | None = None) -> Figure:
    """Mass in the n-P plane, and the PDFs of P and n, over a window in Myr (the last orbit).

    The curve is thermal equilibrium at the mean heating rate, or in the mean light and cosmic rays.
    Dotted lines mark the diffuse gas's mean pressure and density at the midplane.
    """
    run = open_run(run)
    shares = run.mean_histograms(start, end)
    mean = run.statistics(start, end).mean
    figure = style.new_figure(0.8 * style.PAGE, 6.4)
    panels = figure.subplot_mosaic("aa;bc", height_ratios=[1.8, 1])
    _draw_plane(panels["a"], run, shares, mean)
    _draw_pdfs(panels["b"], shares, "pressure", mean["pth"])
    _draw_pdfs(panels["c"], shares, "n", mean["n0"])
    panels["c"].legend(loc="upper right", ncols=2, handlelength=1.3, columnspacing=1)
    panels["b"].set_ylabel("Fraction per dex")
    panels["c"].sharey(panels["b"])
    panels["c"].tick_params(labelleft=False)
    style.letter_panels(panels.values())
    return figure


@style.styled
def phase_diagram(
    run: RunOrPath, start: float | None = None, end: float | None = None, *, ax: Axes | None = None
) -> Figure:
    """The first panel of `figure_4` alone: mass in the n-P plane, and thermal equilibrium."""
    run = open_run(run)
    shares, mean = run.mean_histograms(start, end), run.statistics(start, end).mean
    axes = style.one_panel(ax, 0.8 * style.PAGE, 4.2)
    _draw_plane(axes, run, shares, mean)
    return style.figure_of(axes)


def _draw_plane(plane: Axes, run: Run, shares: xr.Dataset, mean: Mapping[str, float]) -> None:
    mass = shares["mass"].where(shares["mass"] > 0)
    least, most = mass.min().item(), mass.max().item()
    scale = ColorScale("YlGnBu", True, (most / 10**_DECADES, most), (least, most))
    # Hot gas fills much of the volume with almost no mass, and must not vanish.
    colors = scale.colors
    colors["cmap"] = colormaps[scale.colormap].with_extremes(under="0.88")
    edges = _edges(shares["n"]), _edges(shares["pressure"])
    mesh = plane.pcolormesh(*edges, mass, rasterized=True, **colors)
    label = "Mass fraction per bin"
    plane.figure.colorbar(mesh, ax=plane, label=label, pad=0.02, extend=scale.saturated_ends)
    if run.config.physics.cooling and run.config.has_photochemistry:
        draw_equilibrium(plane, run, mean, (shares["start"].item(), shares["end"].item()))
    elif run.config.physics.cooling and mean["heating"] > 0:
        _draw_equilibrium(plane, run, mean["heating"])
    plane.set(xscale="log", xlabel=axis_label("n"), xlim=_occupied(shares, "n"))
    plane.set(yscale="log", ylabel=axis_label("pressure"), ylim=_occupied(shares, "pressure"))
    units = run.config.units
    for kelvin in set(phase_temperatures(run.config)) if run.config.is_three_phase else ():
        pressure = units.pressure * units.equation_of_state.pressure(kelvin, edges[0])
        plane.plot(edges[0], pressure, color=GREY, linewidth=0.6, linestyle="dashed")
    plane.set_title(window_label(run, shares), loc="right", fontsize=9)


def _edges(centres: xr.DataArray) -> np.ndarray:
    """The edges of logarithmic bins."""
    half = np.sqrt(centres.item(1) / centres.item(0))
    return np.append(centres / half, centres.item(-1) * half)


def _marginal(shares: xr.Dataset, axis: str) -> xr.Dataset:
    return shares.sum("n" if axis == "pressure" else "pressure")


def _occupied(shares: xr.Dataset, axis: str) -> tuple[float, float]:
    """The range of n or P that holds nearly all the mass and most of the volume."""
    centres, below = shares[axis].to_numpy(), _marginal(shares, axis).cumsum()
    mass = centres[np.searchsorted(below["mass"], [_TAIL, 1 - _TAIL])]
    volume = centres[np.searchsorted(below["volume"], [0.05, 1 - _TAIL])]
    return min(mass[0], volume[0]) / 2, max(mass[1], volume[1]) * 3


def _draw_equilibrium(axes: Axes, run: Run, heating: float) -> None:
    cooling = cooling_of(run.config)
    # Past 3e4 K the built-in curve is far off the panel. A table's may come back.
    hottest = cooling.temperatures[-1] if isinstance(cooling, TabulatedCooling) else 3e4
    curve = equilibrium_curve(np.geomspace(8, max(hottest, 3e4), 400), heating, cooling)
    label = rf"Equilibrium at $\langle\Gamma\rangle$ = {heating:.2g} $\Gamma_0$"
    axes.plot(*curve, color=VERMILION, label=label)
    axes.legend(loc="lower right")


def _draw_pdfs(axes: Axes, shares: xr.Dataset, axis: str, midplane: float) -> None:
    edges = _edges(shares[axis])
    pdf = _marginal(shares, axis) / np.log10(edges[1] / edges[0])
    axes.stairs(pdf["mass"], edges, color=BLUE, linewidth=1.7, label="mass")
    axes.stairs(pdf["volume"], edges, color=VERMILION, linewidth=0.7, label="volume")
    axes.axvline(midplane, color=BLACK, linestyle="dotted", linewidth=0.9, ymax=0.85)
    axes.set(xscale="log", xlabel=axis_label(axis), xlim=_occupied(shares, axis))
    axes.set(yscale="log", ylim=(1e-3, 5 * max(pdf["mass"].max().item(), 1.0)))
