"""The disk's mean structure along z and x: how it changes with time, and what holds it up."""

import math
from itertools import cycle

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kimsim.analysis.figures import maps, style
from kimsim.analysis.figures.color_scales import color_scale
from kimsim.analysis.figures.evolution import add_myr_axis
from kimsim.analysis.figures.style import BLACK, BLUE, GREEN, PURPLE, VERMILION, axis_label
from kimsim.analysis.reading.run import Run, RunOrPath, open_run
from kimsim.analysis.results.profiles import mean_surface_density, pressure_and_weight

#: More supernovae than this get smaller dots, so that they do not hide the gas.
_MOST_LARGE_DOTS = 500


@style.styled
def space_time(run: RunOrPath) -> Figure:
    """Mean density, vertical velocity and any B_y, by time and height. Dots are supernovae."""
    run = open_run(run)
    gas = run.profiles.sum("phase").transpose("z", "time")
    period = run.config.orbital_period
    orbits = np.append(gas["start"], gas["end"][-1]) / period
    heights = np.linspace(-0.5, 0.5, gas.sizes["z"] + 1) * run.config.grid.lz
    n = gas["n"].assign_attrs(run.profiles["n"].attrs)
    fields = [n, (gas["mass_flux"] / n).rename("vz").assign_attrs(units="km/s")]
    if run.config.physics.magnetic_field:
        fields.append(gas["by"].assign_attrs(run.profiles["by"].attrs, symbol="B_y"))
    figure = style.new_figure(style.PAGE, 0.8 + 2 * len(fields))
    density, *_ = panels = figure.subplots(len(fields), sharex=True, sharey=True)

    for axes, field in zip(panels, fields, strict=True):
        scale = color_scale([field])
        mesh = axes.pcolormesh(orbits, heights, field, rasterized=True, **scale.colors)
        maps.add_colorbar(mesh, [axes], field, scale, "right")
        axes.set(ylabel=axis_label("z"), xlim=orbits[[0, -1]], ylim=heights[[0, -1]])
    events = run.supernovae
    size = min(1.0, math.sqrt(_MOST_LARGE_DOTS / max(len(events), 1)))
    dots = {"facecolor": "white", "edgecolor": BLACK, "linewidth": 0.4 * size}
    density.scatter(events["time"] / period, events["z"], s=7 * size**2, **dots)
    panels[-1].set_xlabel(axis_label("orbit"))
    add_myr_axis(density, run)
    style.letter_panels(panels)
    for axes in panels:
        axes.texts[0].set_bbox({"facecolor": "white", "edgecolor": "none", "pad": 1.5})
    return figure


@style.styled
def vertical_balance(
    run: RunOrPath, start: float | None = None, end: float | None = None
) -> Figure:
    """Pressure against the weight it bears, and each phase's density, over a window in Myr."""
    run = open_run(run)
    profiles = run.mean_profiles(start, end)
    balance, z = pressure_and_weight(profiles), profiles["z"]
    figure = style.new_figure(0.7 * style.PAGE, 5.6)
    pressure, density = panels = figure.subplots(2, sharex=True, height_ratios=[1.3, 1])

    pressure.plot(z, balance["ptot"], color=GREEN, linewidth=2, label=r"$P_\mathrm{tot}$")
    pressure.plot(z, balance["weight"], color=BLACK, linestyle="dashed", label="Weight")
    pressure.plot(z, balance["pturb"], color=BLUE, linewidth=0.8, label=r"$P_\mathrm{turb}$")
    pressure.plot(z, balance["pth"], color=VERMILION, linewidth=0.8, label=r"$P_\mathrm{th}$")
    if "pmag" in balance:
        pressure.plot(z, balance["pmag"], color=PURPLE, linewidth=0.8, label=r"$P_\mathrm{mag}$")
    # A vertical field's tension can outweigh its pressure.
    lowest = min(0, 1.1 * balance.to_array().min().item()) if "pmag" in balance else 0
    pressure.set(ylabel=axis_label("pressure"), ylim=(lowest, 1.15 * pressure.get_ylim()[1]))
    pressure.set_title(window_label(run, profiles), loc="right", fontsize=9)

    total = profiles["n"].sum("phase")
    density.plot(z, total, color="0.6", linewidth=2, label="all")
    lines = cycle(("solid", "dotted", "dashed", "dashdot"))
    for phase, line in zip(profiles["phase"].data, lines, strict=False):
        n = profiles["n"].sel(phase=phase)
        density.plot(z, n, color=style.PHASE_COLORS[phase], linestyle=line, label=phase)
    peak, half = total.max().item(), run.config.grid.lz / 2
    floor, top = (1e-5, 10) if "hot" in profiles["phase"] else (1e-3, 5)
    density.set(ylim=(floor * peak, top * peak), yscale="log", ylabel=axis_label("n"))
    density.set(xlim=(-half, half), xlabel=axis_label("z"))
    for axes in panels:
        axes.legend(loc="upper right", ncols=6, columnspacing=0.9, handletextpad=0.5)
    style.letter_panels(panels)
    figure.align_ylabels()
    return figure


def window_label(run: Run, mean: xr.Dataset) -> str:
    """The span of a time average, for a title."""
    start, end = (mean[edge].item() / run.config.orbital_period for edge in ("start", "end"))
    return rf"$t/t_\mathrm{{orb}}$ = {round(start, 3):.3g} to {end:.3g}"


@style.styled
def radial_profile(
    run: RunOrPath, start: float | None = None, end: float | None = None, *, ax: Axes | None = None
) -> Figure:
    """`mean_surface_density` over a window in Myr, with its error and the fitted cosine."""
    run = open_run(run)
    profile, width = mean_surface_density(run, start, end), run.config.grid.lx
    x, sigma, error = (profile[key] for key in ("x", "surface_density", "surface_density_error"))
    amplitude, uncertainty = profile["amplitude"].item(), profile["amplitude_error"].item()
    axes = style.one_panel(ax, 0.7 * style.PAGE, 3.0)
    axes.fill_between(x, sigma - error, sigma + error, color=BLUE, alpha=0.25, linewidth=0)
    axes.plot(x, sigma, color=BLUE, label="Mean over $y$ and time")
    label = rf"$1 - A\,\cos(2\pi x/L_x)$, $A = {amplitude:z.2f}$"
    label += rf"$\,\pm\,{uncertainty:.2f}$" if np.isfinite(uncertainty) else ""
    fit = sigma.mean() * (1 - amplitude * np.cos(2 * np.pi * x / width))
    axes.plot(x, fit, color=BLACK, linestyle="dashed", linewidth=0.9, label=label)
    axes.set(xlabel=axis_label("x"), xlim=(-width / 2, width / 2))
    axes.set(ylabel=axis_label("surface_density"), ylim=(0, 1.1 * axes.get_ylim()[1]))
    axes.set_title(window_label(run, profile), loc="right", fontsize=9)
    axes.legend(loc="lower center", ncols=2)
    return style.figure_of(axes)
