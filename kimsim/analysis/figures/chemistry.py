"""A disk with photochemistry: its light, its hydrogen and its yields."""

from collections.abc import Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from kimsim import theory
from kimsim.analysis.errors import MissingData
from kimsim.analysis.figures import style
from kimsim.analysis.figures.evolution import history_panels
from kimsim.analysis.figures.panel import log_limits, tidy_log_ticks
from kimsim.analysis.figures.style import BLACK, VERMILION, axis_label
from kimsim.analysis.reading.run import Run, RunOrPath, open_run
from kimsim.analysis.reading.scene import Frames
from kimsim.analysis.results.means import Runs, paper_table, study_table
from kimsim.measurements.paper import KIM24
from kimsim.measurements.quantities import YIELDS
from kimsim.physics.chemistry.cosmic_rays import CosmicRays
from kimsim.theory.feedback import SOLAR_SFR

#: The mean field is from at most so many frames.
_FRAMES = 30


@style.styled
def photochemistry(run: RunOrPath) -> Figure:
    """Against time: ions and molecules, cosmic rays, and what becomes of the rays' light."""
    run = open_run(run)
    if not run.config.has_photochemistry:
        raise MissingData(f"{run.path} has no chemistry, which needs thermal.curve=photochemistry")
    bands = {"photons": "ionising photons", "fuv": "FUV light"} if run.config.radiation.rays else {}
    count = 2 + len(bands)
    history, figure, (shares, rate, *light) = history_panels(run, count, height=2 * count)
    shares.plot(history["orbit"], history["f_hii"], label="H$^+$")
    shares.plot(history["orbit"], history["f_h2"], label="H$_2$")
    shares.set(ylim=(1e-5, 10), yscale="log", ylabel="Share of hydrogen")
    rate.plot(history["orbit"], history["cosmic_ray_rate"])
    rate.set(ylabel=r"$\xi_\mathrm{CR}$  [s$^{-1}$]", ylim=(0, 1.3 * rate.dataLim.ymax or 1))
    for axes, (band, label) in zip(light, bands.items(), strict=True):
        emitted = np.where(history[f"{band}_emitted"] > 0, history[f"{band}_emitted"], np.nan)
        for end, color in zip(("gas", "dust", "escaped"), style.PALETTE, strict=False):
            if (column := f"{band}_{end}") in history:
                axes.plot(history["orbit"], history[column] / emitted, color=color, label=end)
        axes.set(ylim=(0, 1.27), yticks=np.linspace(0, 1, 6), ylabel=f"Share of {label}")
    for axes in (shares, *light):
        axes.legend(loc="upper right", ncols=3)
    return figure


@style.styled
def yields(runs: Runs) -> Figure:
    """The four yields against weight, beside the runs and the fits of Kim et al. (2024)."""
    table, paper = study_table(runs), paper_table(KIM24.year)
    if "yield_total" not in table or (table := table[table["yield_total"] > 0]).empty:
        raise MissingData("no run with thermal.curve=photochemistry has formed stars")
    weight = np.geomspace(*log_limits([*table["weight"][table["weight"] > 0], *paper["weight"]]))
    norm, colors = LogNorm(0.03, 3, clip=True), colormaps["viridis"]
    figure = style.new_figure(style.PAGE, 5.2)
    panels = figure.subplots(2, 2, sharex=True).ravel()
    for place, (axes, name) in enumerate(zip(panels, YIELDS, strict=True)):
        for metals in set(table["metallicity"]) - {0}:
            axes.loglog(weight, theory.kim24_yields(weight, metals)[place], c=colors(norm(metals)))
        edges = colors(norm(paper["metallicity"].to_numpy()))
        axes.scatter(paper["weight"], paper[name], 16, "none", edgecolors=edges, linewidths=0.7)
        ours = table["weight"], table[name], 50, table["metallicity"].clip(lower=norm.vmin)
        dots = axes.scatter(*ours, cmap=colors, norm=norm, edgecolors=BLACK, zorder=3)
        axes.set(xscale="log", yscale="log", xlim=weight[[0, -1]], ylabel=axis_label(name))
        axes.set_xlabel(axis_label("weight") if place > 1 else "")
        tidy_log_ticks(axes.yaxis)
    figure.colorbar(dots, ax=panels, label=r"$Z/Z_\odot$", aspect=40, pad=0.02)
    style.letter_panels(panels)
    return figure


def draw_equilibrium(
    axes: Axes, run: Run, mean: Mapping[str, float], window: tuple[float, float]
) -> None:
    """P(n) in the mean cosmic rays and the midplane's mean light, if any frames hold it."""
    frames, config = Frames(run), run.config
    if not frames.count:
        return
    indices = sorted({frames.index(time) for time in np.linspace(*window, _FRAMES)})
    views = (next(iter(frames[index].views.values())) for index in indices)
    fuv = np.mean([view["fuv"].mean() for view in views])
    n, rate = np.geomspace(1e-3, 1e4, 200), mean["cosmic_ray_rate"]
    is_fixed = config.cosmic_rays.ionisation_rate is not None
    column = 0.0 if is_fixed else CosmicRays.of_disk(SOLAR_SFR, mean["mass"]).column
    rates = rate * (1 + column) / (1 + column * n**0.3)
    gas = theory.photochemical_equilibrium(n, fuv, rates, config.thermal.metallicity, config.dust)
    label = rf"Equilibrium at $\chi$ = {fuv:.2g}, $\xi_\mathrm{{CR}}$ = {rate:.1e} s$^{{-1}}$"
    axes.plot(n, gas.pressure, color=VERMILION, label=label)
    axes.legend(loc="lower right")
