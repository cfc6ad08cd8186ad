"""A three-phase disk: its bursts of star formation, its phases and its wind."""

from itertools import cycle

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kimsim import theory
from kimsim.analysis.errors import MissingData
from kimsim.analysis.figures import style
from kimsim.analysis.figures.evolution import draw_means, history_panels
from kimsim.analysis.figures.panel import log_limits, tidy_log_ticks
from kimsim.analysis.figures.profiles import window_label
from kimsim.analysis.figures.style import BLUE, GREEN, GREY, VERMILION, axis_label
from kimsim.analysis.reading.run import Run, RunOrPath, open_run
from kimsim.analysis.results.means import Runs, split_by_phases, study_table
from kimsim.analysis.results.profiles import loading_factors
from kimsim.measurements.paper import KIM24
from kimsim.measurements.quantities import THERMAL_PHASES
from kimsim.physics.survey import phase_temperatures

_NEEDS = "thermal.curve=three_phase, feedback.remnant=adaptive or star_formation.method=sinks"


@style.styled
def star_formation_cycle(
    run: RunOrPath, start: float | None = None, end: float | None = None
) -> Figure:
    """The SFR and hot wind, the gas's heights, pressure and weight, and where the mass goes."""
    run = _opened(run)
    history, figure, (rate, height, pressure, mass) = history_panels(run, 4, height=8.0)
    parts = "pth_all", "pturb_all", "pmag_turb", "pmag_mean"
    history["support"] = np.sum([history[name] for name in parts if name in history], axis=0)
    history["wind"] = 10 * history["hot_mass_out"]
    cold = f"under {phase_temperatures(run.config)[1]:g} K"
    for axes, quantity, curves in (
        (rate, "mass_rate", {"sfr": "new stars", "wind": "10 × hot wind"}),
        (height, "h_all", {"h_neutral": "neutral", "h_cold": cold}),
        (pressure, "pressure", {"weight": "weight", "support": "at the midplane"}),
        (mass, "surface_density", {"mass": "gas", "mass_lost": "lost", "star_mass": "stars"}),
    ):
        for (name, text), color in zip(curves.items(), (BLUE, VERMILION, GREEN), strict=False):
            width = 0.6 if name in ("support", "wind") else 1.3
            axes.plot(history["orbit"], history[name], color=color, label=text, lw=width)
        axes.set(ylabel=axis_label(quantity), ylim=(0, 1.3 * axes.dataLim.ymax or 1))
        axes.legend(loc="upper right", ncols=3)
    if (positive := history["support"][history["support"] > 0]).size:
        pressure.set(ylim=(positive.min() / 2, 5 * positive.max()), yscale="log")
    draw_means(run, {"sfr": rate, "h_neutral": height, "weight": pressure}, start, end)
    return figure


@style.styled
def phase_shares(run: RunOrPath, start: float | None = None, end: float | None = None) -> Figure:
    """The five phases: by mass against time, by volume against height, and by temperature."""
    run = _opened(run)
    history, profiles = run.columns(), run.mean_profiles(start, end)
    figure = style.new_figure(style.PAGE, 5.4)
    panels = figure.subplot_mosaic("aa;bc")
    by_time, by_height, by_temperature = panels.values()
    colors = [style.PHASE_COLORS[phase] for phase in THERMAL_PHASES]
    for phase, color in zip(THERMAL_PHASES, colors, strict=True):
        by_time.plot(history["orbit"], history[f"f_{phase}"], color=color, label=phase)
    by_time.set(ylim=(1e-5, 10), yscale="log", xlabel=axis_label("orbit"), ylabel="Share of mass")
    by_time.margins(x=0)
    by_time.legend(loc="upper right", ncols=5)

    by_height.stackplot(profiles["z"], profiles["volume"], colors=colors, alpha=0.8, linewidth=0)
    by_height.set(ylim=(0, 1), xlabel=axis_label("z"), ylabel="Share of volume")
    by_height.margins(x=0)
    _draw_temperatures(by_temperature, shares := run.mean_histograms(start, end))
    by_temperature.vlines(phase_temperatures(run.config), 1e-5, 10, GREY, "dotted", linewidth=0.8)
    if run.config.has_photochemistry:
        by_temperature.set_xlabel(f"{axis_label('temperature')}, from $P/n$")
    for axes, mean in ((by_height, profiles), (by_temperature, shares)):
        axes.set_title(window_label(run, mean), loc="right", fontsize=9)
    style.letter_panels(panels.values())
    return figure


def _draw_temperatures(axes: Axes, shares: xr.Dataset) -> None:
    """The bins on one diagonal of the n-P plane have one temperature."""
    rows, columns = np.indices(shares["mass"].shape)
    diagonal = (rows - columns + columns.max()).ravel()
    kelvin = np.bincount(diagonal, shares["temperature"].data.ravel()) / np.bincount(diagonal)
    for weight, color in (("mass", BLUE), ("volume", VERMILION)):
        per_dex = np.bincount(diagonal, shares[weight].data.ravel()) / np.gradient(np.log10(kelvin))
        axes.plot(kelvin, per_dex, color=color, label=weight)
    axes.set(xlim=(10, 1e8), xscale="log", xlabel=axis_label("temperature"))
    axes.set(ylim=(1e-5, 100), yscale="log", ylabel="Fraction per dex")
    axes.legend(loc="upper right", ncols=2)


@style.styled
def wind(run: RunOrPath, start: float | None = None, end: float | None = None) -> Figure:
    """Each phase's loading factors against height: outward, and dashed for inward.

    The first three scalars have panels too.
    """
    run = _opened(run)
    factors = loading_factors(run, start, end)
    labels = {name: name.capitalize() for name in ("mass", "momentum", "energy")}
    for scalar in [name for name in run.config.scalars if f"{name}_mass_out" in factors][:3]:
        labels[f"{scalar}_{'ejecta' if f'{scalar}_ejecta_out' in factors else 'mass'}"] = scalar
    rows = 1 + (len(labels) > 3)
    figure = style.new_figure(style.PAGE, 0.7 + 2.5 * rows)
    panels = [figure.add_subplot(rows, 3, place + 1) for place in range(len(labels))]
    for axes, (name, label) in zip(panels, labels.items(), strict=True):
        for phase in THERMAL_PHASES:
            own, color = factors.sel(phase=phase), style.PHASE_COLORS[phase]
            axes.plot(own["height"], own[f"{name}_out"], color=color, label=phase)
            axes.plot(own["height"], own[f"{name}_in"], "--", color=color, linewidth=0.6)
        both = factors[[f"{name}_out", f"{name}_in"]].to_array()
        if both.isnull().all():
            axes.text(0.5, 0.5, "No supernovae", transform=axes.transAxes, ha="center", color=GREY)
        top = 4 * both.fillna(0).max().item() or 1
        axes.set(ylim=(top / 1e5, top), yscale="log", ylabel=f"{label} loading")
        axes.set(xlim=(0, run.config.grid.lz / 2), xlabel=axis_label("height"))
    panels[2].set_title(window_label(run, factors), loc="right", fontsize=9)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    style.letter_panels(panels)
    return figure


@style.styled
def weight_law(runs: Runs) -> Figure:
    """Three-phase runs' SFR and midplane pressures against weight, and their calibrations."""
    table = split_by_phases(study_table(runs))[1]
    if table.empty or not (table["weight"] > 0).any():
        raise MissingData(f"no run has gravity, and {_NEEDS}")
    disks, laws = (np.geomspace(0.01, 1e3), 0.1), []
    for metals, rows in table.groupby(table["metallicity"].where(table["photochemistry"], -1)):
        if metals < 0:
            laws.append((theory.CALIBRATIONS["ok22"].source, theory.ok22(*disks), rows))
        else:  # There is no law without metals.
            law = theory.kim24(*disks, metallicity=metals or np.nan)
            laws.append((f"{KIM24.citation}, $Z$ = {metals:g}", law, rows))
    low, high = log_limits([*table["weight"][table["weight"] > 0], 5e3, 2e5])
    weight = np.geomspace(low, high)
    figure = style.new_figure(style.PAGE, 2.7)
    panels = figure.subplots(1, 3, sharex=True)
    columns = {"sfr": "sfr", "pth": "pth_neutral", "pturb": "pturb_neutral"}
    for axes, (name, column) in zip(panels, columns.items(), strict=True):
        shown = [*table[column][table[column] > 0]]
        for (label, law, rows), color in zip(laws, cycle(style.PALETTE)):
            line = np.exp(np.interp(np.log(weight), np.log(law.ptot), np.log(getattr(law, name))))
            axes.loglog(weight, line, ":", color=color, label=label)
            axes.loglog(rows["weight"], rows[column], "o", color=color)
            shown += [*line[line > 0]]
        axes.set(xlim=(low, high), xlabel=axis_label("weight"), ylabel=axis_label(name))
        axes.set_ylim(log_limits(shown or [1]))
        tidy_log_ticks(axes.xaxis)
        tidy_log_ticks(axes.yaxis)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    style.letter_panels(panels)
    return figure


def _opened(source: RunOrPath) -> Run:
    run = open_run(source)
    if "volume_hot" not in run.history:
        raise MissingData(f"{run.path} has no phases by temperature, which need {_NEEDS}")
    return run
