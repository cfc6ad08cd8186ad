"""What the pictures of the gas share: layouts, colour bars, and the marks of supernovae."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patheffects import withStroke

from kimsim.analysis.figures.bar_ticks import space_ticks
from kimsim.analysis.figures.color_scales import ColorScale
from kimsim.analysis.figures.particle_marks import MOST_MARKS, room_for_marks
from kimsim.analysis.figures.style import PAGE, axis_label, new_figure
from kimsim.analysis.reading.scene import Scene
from kimsim.config.schema import Grid
from kimsim.config.text import excerpt
from kimsim.errors import InputError
from kimsim.units import PC_PER_KPC, TIME_MYR

#: Keeps white marks and text legible on any colour.
OUTLINED = [withStroke(linewidth=1.6, foreground="black", alpha=0.6)]

_TALLEST = 8.5  # inches
#: A slice shows the supernovae within this many feedback.radius of it, and any that reach it.
_NEAR_PLANE = 3
#: A star fills about a third of its nominal area.
_STAR_ROOM = 3


def is_wide(grid: Grid) -> bool:
    """Whether pictures of the box are better stacked than set side by side."""
    return not grid.is_3d and grid.lz < 0.7 * grid.lx


def colorbar_side(grid: Grid) -> str:
    return "right" if is_wide(grid) else "top"


def map_panels(grid: Grid, count: int, colorbars: int) -> tuple[Figure, list[list[Axes]]]:
    """A figure that fits `count` undistorted pictures of the box, and one or more colour bars.

    Each picture has a panel for each view: in 3D, the face-on one above the edge-on one.
    """
    heights = [length / grid.lx for length in (grid.ly, grid.lz) if length]
    if is_wide(grid):
        columns, heights, margin = 1, heights * count, np.array([1.5, 0.7 + 0.2 * count])
    else:
        above = (1.4 if colorbars > 1 else 1.2) + 0.15 * grid.is_3d
        columns, margin = count, np.array([0.6 + 0.15 * count, above])
    pictures = np.array([columns, sum(heights)])
    size = pictures * np.min((np.array([PAGE, _TALLEST]) - margin) / pictures) + margin
    figure = new_figure(*size)
    figure.set_layout_engine("compressed", w_pad=0.06, h_pad=0.05)
    panels = figure.subplots(
        len(heights), columns, sharex=True, sharey="row", squeeze=False, height_ratios=heights
    )
    return figure, (panels if is_wide(grid) else panels.T).tolist()


def check_field(name: str, scene: Scene) -> None:
    if not isinstance(name, str) or name not in scene.edge_on.data_vars:
        known = ", ".join(map(str, scene.edge_on.data_vars))
        raise InputError(f"this run has no field {excerpt(name)} to draw; use {known}")


def pictures_of(name: str, scenes: Iterable[Scene]) -> list[xr.DataArray]:
    """A field in every view of some scenes."""
    return [view[name] for scene in scenes for view in scene.views.values()]


def extent(field: xr.DataArray) -> tuple[float, float, float, float]:
    """The outer faces of a field's cells in pc: left, right, bottom and top."""
    up, across = (field[axis].to_numpy() for axis in field.dims)
    half = (across[1] - across[0]) / 2
    return across[0] - half, across[-1] + half, up[0] - half, up[-1] + half


def is_strip(field: xr.DataArray) -> bool:
    """Whether a picture is too low for labels along its side, as a slim box is face-on."""
    return field.shape[0] < 0.15 * field.shape[1]


def is_narrow(axes: Axes) -> bool:
    """Whether a picture is too narrow for a label above it, as a very tall box is edge-on."""
    return bool(np.ptp(axes.get_ylim()) > 10 * np.ptp(axes.get_xlim()))


def show_field(axes: Axes, field: xr.DataArray, scale: ColorScale) -> AxesImage:
    image = axes.imshow(
        field, origin="lower", extent=extent(field), interpolation_stage="rgba", **scale.colors
    )
    image.set_cmap(image.cmap.with_extremes(bad=image.cmap(0.0)))  # A shadow's 0 has no logarithm.
    axes.set(xlabel=axis_label("x"), ylabel=axis_label(str(field.dims[0])), autoscale_on=False)
    axes.tick_params(which="both", direction="out", top=False, right=False)
    if is_strip(field):
        axes.set_yticks([0])
        axes.set_yticks([], minor=True)
    return image


def add_colorbar(
    image: Any, panels: Sequence[Axes], field: xr.DataArray, scale: ColorScale, location: str
) -> None:
    """A labelled colour bar beside or above some panels."""
    lefts = {axes.get_position(original=True).x0 for axes in panels}
    along = len(lefts) if location == "top" else len(panels)
    label = axis_label(str(field.name), field.attrs["units"], field.attrs.get("symbol", ""))
    if location == "top" and along == 1 and is_narrow(panels[-1]):
        label = label.replace("  [", "\n[")
    shape = {"extend": scale.saturated_ends, "aspect": 20 if along == 1 else 45, "pad": 0.02}
    bar = image.figure.colorbar(image, ax=panels, location=location, label=label, **shape)
    bar.ax.tick_params(which="both", direction="out")
    space_ticks(bar)


def mark_supernovae(axes: Axes, scene: Scene, field: xr.DataArray, since: float) -> PathCollection:
    """Put a star on a picture of `field` for each supernova from `since`, in Myr, until then."""
    config, time = scene.config, scene.supernovae["time"]
    events = scene.supernovae[(time > since) & (time <= scene.time)]
    if length := config.grid.ly:
        # The shear has carried each remnant along since it went off.
        rate = config.physics.rotation * config.disk.shear * config.disk.omega / PC_PER_KPC
        y = events["y"] - rate * events["x"] * (scene.time - events["time"]) / TIME_MYR
        events = events.assign(y=(y + length / 2) % length - length / 2)
        if field.name != "surface_density":
            sight = "z" if "y" in field.dims else "y"
            reach = np.fmax(events["radius"], _NEAR_PLANE * config.feedback.radius)
            events = events[events[sight].abs() <= reach]
    room = _STAR_ROOM * room_for_marks(axes) / max(len(events), 1)
    size = min(35 if config.grid.is_3d else 70, room)
    style: dict[str, Any] = {"facecolor": "white", "edgecolor": "black"}
    style |= {"linewidth": min(0.5, size / 20), "rasterized": len(events) > MOST_MARKS}
    return axes.scatter(events["x"], events[field.dims[0]], size, marker="*", zorder=5, **style)


def moment(view: xr.Dataset) -> str:
    """A view's time, for a title."""
    orbit, time = view["orbit"].item(), view["time"].item()
    if 0 < orbit < 0.045:
        return rf"$t$ = {orbit:.2g} $t_\mathrm{{orb}}$ = {time:.2g} Myr"
    return rf"$t$ = {orbit:.2f} $t_\mathrm{{orb}}$ = {time:.0f} Myr"
