"""The surface density along x."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kimsim.analysis.figures.style import (
    BLACK,
    BLUE,
    PAGE,
    axis_label,
    figure_of,
    one_panel,
    styled,
)
from kimsim.analysis.figures.vertical import window_label
from kimsim.analysis.reading.run import RunOrPath, open_run
from kimsim.analysis.results.radial import mean_surface_density


@styled
def radial_profile(
    run: RunOrPath, start: float | None = None, end: float | None = None, *, ax: Axes | None = None
) -> Figure:
    """`mean_surface_density` over a window in Myr, with its error and the fitted cosine."""
    run = open_run(run)
    profile, width = mean_surface_density(run, start, end), run.config.grid.lx
    x, sigma, error = (profile[key] for key in ("x", "surface_density", "surface_density_error"))
    amplitude, uncertainty = profile["amplitude"].item(), profile["amplitude_error"].item()
    axes = one_panel(ax, 0.7 * PAGE, 3.0)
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
    return figure_of(axes)
