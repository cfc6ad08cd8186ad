"""Figures 2 and 5 of KKO11: a run's history."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kimsim.analysis.errors import MissingData
from kimsim.analysis.figures import style
from kimsim.analysis.figures.style import BLACK, BLUE, GREEN, GREY, PURPLE, VERMILION, axis_label
from kimsim.analysis.reading.run import Run, RunOrPath, open_run
from kimsim.config.plugin_labels import plugin_labels
from kimsim.config.text import excerpt
from kimsim.errors import InputError
from kimsim.physics.contents import history_columns

_DOTTED = (0, (1, 1))


@style.styled
def figure_2(run: RunOrPath, start: float | None = None, end: float | None = None) -> Figure:
    """Mass fractions, scale height and SFR. Dashes are means over a window, or the last orbit."""
    run = open_run(run)
    history, figure, (components, phases, height, rate) = history_panels(run, 4, height=7.2)
    orbit = history["orbit"]
    components.plot(orbit, history["f_diff"], color=BLUE, label=r"$f_\mathrm{diff}$")
    components.plot(orbit, history["f_gbc"], color=BLACK, ls=_DOTTED, label=r"$f_\mathrm{GBC}$")
    for phase, line in (("cold", "dashed"), ("unstable", _DOTTED), ("warm", "solid")):
        phases.plot(
            orbit, history[f"f_{phase}"], color=style.PHASE_COLORS[phase], ls=line, label=phase
        )
    share = "Share of mass" if "volume_hot" in history else "Share of diffuse mass"
    for axes, label in ((components, "Mass fraction"), (phases, share)):
        axes.set(ylabel=label, ylim=(0, 1.27), yticks=np.linspace(0, 1, 6))
        axes.legend(loc="upper right", ncols=3)

    height.plot(orbit, history["h_all"], color=BLUE)
    height.set(ylabel=axis_label("h_all"), ylim=(0, 1.2 * history["h_all"].max()))
    rate.plot(orbit, history["sfr"], color=BLUE)
    rate.set_ylabel(axis_label("sfr"))
    if history["sfr"].any():
        rate.set_ylim(0, 1.25 * history["sfr"].max())
        rate.ticklabel_format(axis="y", scilimits=(0, 0), useMathText=True)
    else:
        rate.set(ylim=(0, 1), yticks=[0])
        rate.text(0.5, 0.5, "No supernovae", transform=rate.transAxes, ha="center", color=GREY)
    draw_means(run, {"f_diff": components, "h_all": height, "sfr": rate}, start, end)
    return figure


@style.styled
def figure_5(run: RunOrPath, start: float | None = None, end: float | None = None) -> Figure:
    """The diffuse gas's midplane pressures and velocity dispersions, with means as in Figure 2.

    A field adds the midplane support and the Alfven speed of its turbulent and mean parts.
    """
    run = open_run(run)
    count = 4 if run.config.physics.magnetic_field else 2
    history, figure, (pressure, velocity, *magnetic) = history_panels(
        run, count, height=2 + 1.5 * count
    )
    orbit = history["orbit"]
    pressure.plot(orbit, history["pturb"], label=r"$P_\mathrm{turb}$", color=BLUE, lw=0.5)
    pressure.plot(orbit, history["pth"], label=r"$P_\mathrm{th}$", color=VERMILION)
    # The turbulent pressure starts from zero, which must not set the scale.
    both = np.concatenate([history["pth"], history["pturb"]])
    if both.any():
        low = np.min(history["pth"], where=history["pth"] > 0, initial=both.max())
        pressure.set(ylim=(low / 3, 5 * both.max()), yscale="log")
    pressure.set_ylabel(axis_label("pressure"))

    velocity.plot(orbit, history["vz_diff"], label=r"$v_{z,\mathrm{diff}}$", color=BLUE, lw=0.5)
    velocity.plot(orbit, history["vth_diff"], label=r"$v_\mathrm{th,diff}$", color=VERMILION)
    velocity.set(ylabel=axis_label("velocity"), ylim=(0, 1.15 * velocity.get_ylim()[1]))
    for axes in (pressure, velocity):
        axes.legend(loc="upper right", ncols=2)
    means = {"pth": pressure, "pturb": pressure, "vz_diff": velocity, "vth_diff": velocity}
    if magnetic:
        means |= _draw_field(history, *magnetic)
    draw_means(run, means, start, end)
    return figure


def _draw_field(history: dict[str, np.ndarray], support: Axes, speed: Axes) -> dict[str, Axes]:
    """Returns the panel of each column that it has drawn."""
    panels = {}
    for axes, prefix, symbol, label in (
        (support, "pmag", r"P_\mathrm{mag,", axis_label("pressure")),
        (speed, "va", r"v_\mathrm{A,", axis_label("alfven_speed")),
    ):
        for part, color in (("turb", GREEN), ("mean", PURPLE)):
            panels[column := f"{prefix}_{part}"] = axes
            axes.plot(history["orbit"], history[column], color=color, label=f"${symbol}{part}}}$")
        low, high = min(axes.dataLim.ymin, 0), max(axes.dataLim.ymax, 0)
        axes.set(ylabel=label, ylim=(1.05 * low, high + (0.3 * (high - low) or 1)))
        axes.legend(loc="upper right", ncols=2)
    return panels


@style.styled
def time_series(run: RunOrPath, column: str, *, ax: Axes | None = None, **line: Any) -> Figure:
    """One column of the history against the time in orbits. ``line`` goes to ``Axes.plot``."""
    run = open_run(run)
    history = run.columns()
    if column not in history:
        raise InputError(f"{run.path} has no column {excerpt(column)}; use {', '.join(history)}")
    axes = style.one_panel(ax, 0.8 * style.PAGE, 3.0)
    axes.plot(history["orbit"], history[column], **{"label": style.plain(run.path.name), **line})
    unit = run.history.attrs["units"][column]
    own = None if column in history_columns(run.config) else plugin_labels(run.config).get(column)
    label = style.plain(str(own)) if own else axis_label(column, unit)
    axes.set(xlabel=axis_label("orbit"), ylabel=label)
    return style.figure_of(axes)


def add_myr_axis(axes: Axes, run: Run) -> None:
    """Give an axis of orbits a second scale, in Myr, along its top."""
    period = run.config.orbital_period
    axes.tick_params(which="both", top=False)
    to_myr_and_back = (lambda t: np.multiply(t, period), lambda t: np.divide(t, period))
    top = axes.secondary_xaxis("top", functions=to_myr_and_back)
    top.set_xlabel(axis_label("time"))


def history_panels(
    run: Run, count: int, height: float
) -> tuple[dict[str, np.ndarray], Figure, list[Axes]]:
    """The history, and a stack of panels that span it."""
    history = run.columns()
    if len(history["time"]) < 2:
        raise MissingData(f"{run.path} has only one row of history")
    figure = style.new_figure(0.8 * style.PAGE, height)
    panels = list(figure.subplots(count, sharex=True))
    panels[-1].set(xlabel=axis_label("orbit"), xlim=history["orbit"][[0, -1]])
    add_myr_axis(panels[0], run)
    style.letter_panels(panels)
    figure.align_ylabels()
    return history, figure, panels


def draw_means(run: Run, panels: dict[str, Axes], start: float | None, end: float | None) -> None:
    """Draw each key's mean across a window, or across the last orbit of a run longer than that."""
    if start is None and end is None and run.window()[0] <= run.columns()["time"][0]:
        return
    statistics = run.statistics(start, end)
    span = np.divide(statistics.window, run.config.orbital_period)
    for key, axes in panels.items():
        axes.plot(span, [statistics.mean[key]] * 2, color="0.25", linewidth=0.8, ls=(0, (5, 2)))
