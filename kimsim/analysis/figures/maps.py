"""Pictures of the gas: what they share, and the plain one of density and temperature."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patheffects import withStroke

from kimsim.analysis.figures.style import PAGE, axis_label, new_figure, plain, styled
from kimsim.analysis.reading.run import Run

COLORMAPS = {"n": "viridis", "temperature": "inferno"}
#: K. From the coldest clouds to just above the warm gas.
TEMPERATURE_RANGE = (20.0, 2e4)
#: Keeps white marks and text legible on any colour.
OUTLINED = [withStroke(linewidth=1.6, foreground="black", alpha=0.6)]

_MOST_DECADES = 5
_TALLEST = 8.5  # inches


@styled
def disk(run: Run, index: int = -1) -> Figure:
    """The density and temperature of one snapshot, by default the latest."""
    snapshot = run.snapshot(index)
    return DiskPicture(run, snapshot, density_range([snapshot])).figure


class DiskPicture:
    """A figure of density and temperature, which can go on to show other snapshots."""

    def __init__(self, run: Run, snapshot: xr.Dataset, densities: tuple[float, float]) -> None:
        self.name = plain(run.name)
        self.figure, self.panels = map_panels(run, 2, colorbars=2)
        self.images = {}
        location = "right" if is_wide(run) else "top"
        ranges = {"n": densities, "temperature": TEMPERATURE_RANGE}
        for axes, (name, limits) in zip(self.panels, ranges.items(), strict=True):
            self.images[name] = show_field(axes, snapshot[name], limits)
            add_colorbar(self.images[name], [axes], name, location)
            axes.label_outer()
        self.show(snapshot)

    def show(self, snapshot: xr.Dataset) -> None:
        for name, image in self.images.items():
            image.set_data(snapshot[name])
        self.figure.suptitle(f"{self.name}:  {moment(snapshot)}")


def is_wide(run: Run) -> bool:
    """Whether pictures of the box are better stacked than set side by side."""
    return run.config.grid.lz < 0.7 * run.config.grid.lx


def map_panels(run: Run, count: int, colorbars: int) -> tuple[Figure, list[Axes]]:
    """A figure that fits `count` undistorted pictures of the box, and one or more colour bars."""
    aspect = run.config.grid.lz / run.config.grid.lx
    if is_wide(run):
        shape, margin = (count, 1), np.array([1.5, 0.7 + 0.2 * count])
    else:
        shape, margin = (1, count), np.array([0.6 + 0.15 * count, 1.4 if colorbars > 1 else 1.2])
    pictures = np.array([shape[1], shape[0] * aspect])
    size = pictures * np.min((np.array([PAGE, _TALLEST]) - margin) / pictures) + margin
    figure = new_figure(*size)
    figure.set_layout_engine("compressed", w_pad=0.06, h_pad=0.05)
    panels = figure.subplots(*shape, sharex=True, sharey=True, squeeze=False)
    return figure, list(panels.flat)


def density_range(snapshots: Sequence[xr.Dataset]) -> tuple[float, float]:
    """A range of n_H, of one decade at least, that shows all but the densest and thinnest gas."""
    lows, highs = np.transpose([np.percentile(view["n"], [2, 99.97]) for view in snapshots])
    high = float(highs.max())
    return float(np.clip(lows.min(), high / 10**_MOST_DECADES, high / 10)), high


def extent(field: xr.DataArray | xr.Dataset) -> tuple[float, float, float, float]:
    """The outer faces of a field's cells in pc: left, right, bottom and top."""
    x, z = field["x"].to_numpy(), field["z"].to_numpy()
    half = (x[1] - x[0]) / 2
    return x[0] - half, x[-1] + half, z[0] - half, z[-1] + half


def show_field(axes: Axes, field: xr.DataArray, limits: tuple[float, float]) -> AxesImage:
    """Draw density or temperature on a logarithmic scale."""
    image = axes.imshow(
        field,
        origin="lower",
        extent=extent(field),
        norm=LogNorm(*limits),
        cmap=COLORMAPS[str(field.name)],
        interpolation_stage="rgba",
    )
    axes.set(xlabel=axis_label("x"), ylabel=axis_label("z"), autoscale_on=False)
    axes.tick_params(which="both", direction="out", top=False, right=False)
    return image


def add_colorbar(image: Any, panels: Sequence[Axes], quantity: str, location: str) -> None:
    """A labelled colour bar beside or above some panels."""
    slenderness = 20 if len(panels) == 1 else 45
    bar = image.figure.colorbar(
        image,
        ax=panels,
        location=location,
        label=axis_label(quantity),
        aspect=slenderness,
        pad=0.02,
    )
    bar.ax.tick_params(which="both", direction="out")


def mark_supernovae(axes: Axes, run: Run, start: float, end: float) -> PathCollection:
    """Put a star where each supernova from `start` to `end`, in Myr, went off."""
    time = run.supernovae["time"]
    events = run.supernovae[(time > start) & (time <= end)]
    style: dict[str, Any] = {"facecolor": "white", "edgecolor": "black", "linewidth": 0.5}
    return axes.scatter(events["x"], events["z"], s=70, marker="*", zorder=5, **style)


def moment(snapshot: xr.Dataset) -> str:
    """A snapshot's time, for a title."""
    orbit, time = snapshot["orbit"].item(), snapshot["time"].item()
    if 0 < orbit < 0.045:
        return rf"$t$ = {orbit:.2g} $t_\mathrm{{orb}}$ = {time:.2g} Myr"
    return rf"$t$ = {orbit:.2f} $t_\mathrm{{orb}}$ = {time:.0f} Myr"
