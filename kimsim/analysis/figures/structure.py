"""Figures 1 and 3 of KKO11: the gas's structure, early on and in the steady state."""

from collections.abc import Sequence
from string import ascii_lowercase
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.quiver import Quiver
from scipy import ndimage

from kimsim.analysis.figures import maps
from kimsim.analysis.figures.color_scales import color_scale
from kimsim.analysis.figures.style import BLACK, PAGE, axis_label, new_figure, styled
from kimsim.analysis.reading.run import RunOrPath, is_simulation, open_run
from kimsim.analysis.reading.scene import Drawable, Frames, Scene, scene_of
from kimsim.arguments import in_unit, number_in
from kimsim.config.schema import Grid
from kimsim.errors import InputError

#: Orbits for which a supernova stays marked: about the life of its shell.
_SHELL_AGE = 0.05
#: Widths in pc of the two enlargements, and their height over width.
_ZOOM_WIDTHS = (192.0, 56.0)
_ZOOM_ASPECT = 0.75
_ARROWS_ACROSS = 16
#: In spacings of the arrows. Those of a young remnant would cross the whole panel.
_LONGEST_ARROW = 2.0
#: Inches around each panel of Figure 3, for its labels and colour bar.
_LEFT, _RIGHT, _BELOW, _ABOVE = 0.7, 0.8, 0.5, 0.25


@styled
def figure_1(run: RunOrPath, orbits: Sequence[float] = (0.0, 0.1, 0.2)) -> Figure:
    """Density at the moments nearest to these times. Stars mark recent supernovae.

    A run that does not span the times shows moments spread over what it has. A 3D run shows its
    planes z = 0 and y = 0.
    """
    run = open_run(run)
    frames, grid = Frames(run), run.config.grid
    times = in_unit("orbits", orbits, "").ravel() * run.config.orbital_period
    if not (len(times) and np.isfinite(times).all()):
        raise InputError("orbits must be one or more finite numbers")
    indices = sorted({frames.index(time) for time in times})
    if len(indices) < len(times):
        indices = np.unique(np.linspace(0, indices[-1], len(times)).round()).astype(int).tolist()
    scenes = [frames[index] for index in indices]
    densities = color_scale(maps.pictures_of("n", scenes))
    figure, pictures = maps.map_panels(grid, len(scenes), colorbars=1)
    for letter, panels, scene in zip(ascii_lowercase, pictures, scenes, strict=False):
        panels[0].set_title(f"({letter})  {maps.moment(scene.edge_on)}", loc="left", fontsize=9)
        for axes, view in zip(panels, scene.views.values(), strict=True):
            image = maps.show_field(axes, view["n"], densities)
            _mark_recent_supernovae(axes, scene, view)
            axes.label_outer()
    maps.add_colorbar(image, list(figure.axes), view["n"], densities, maps.colorbar_side(grid))
    return figure


@styled
def figure_3(run: Drawable, orbit: float = 2.2) -> Figure:
    """Density in the snapshot nearest to `orbit`, enlarged twice about the most bound gas.

    In (b), white arrows are the flow and black ones each cloud's mean velocity. In (c), arrows
    are the velocities inside each cloud, relative to that mean. Stars mark recent supernovae.
    Arrows grow no longer beyond 20 km/s in (b) and 5 km/s in (c). A 3D run shows its plane y = 0.
    """
    source = run if is_simulation(run) else open_run(run)  # type: ignore[arg-type]
    scene = scene_of(source, time=number_in("orbit", orbit, "") * source.config.orbital_period)
    whole, bound_density = scene.edge_on, scene.config.measure.bound_density
    whole = whole.assign(_cloud_velocities(whole, bound_density))
    region = _densest_part(whole, _ZOOM_WIDTHS[0], bound_density)
    detail = _densest_part(region, _ZOOM_WIDTHS[1], bound_density)

    figure, panels = _zoom_panels(scene.config.grid)
    for letter, view in zip("abc", (whole, region, detail), strict=True):
        axes = panels[letter]
        _show_with_own_colorbar(axes, view)
        axes.set_title(f"({letter})", loc="left", fontsize=9)
    panels["a"].set_title(f"(a)  {maps.moment(whole)}", loc="left", fontsize=9)
    _mark_recent_supernovae(panels["a"], scene, whole)
    for outer, inner, view in (("a", "b", region), ("b", "c", detail)):
        _frame(panels[outer], view)
        _outline_clouds(panels[inner], view, bound_density)
    _draw_flow_and_clouds(panels["b"], region)
    _draw_internal_motions(panels["c"], detail)
    return figure


def _zoom_panels(grid: Grid) -> tuple[Figure, dict[str, Axes]]:
    """The enlargements go below the box, or beside a tall one.

    They are placed by hand, in inches: an automatic layout cuts labels off panels of fixed shape.
    """
    aspect = grid.lz / grid.lx
    full_width = PAGE - _LEFT - _RIGHT
    width = (full_width - _LEFT - _RIGHT) / 2
    zoom, second_column = (width, width * _ZOOM_ASPECT), 2 * _LEFT + width + _RIGHT
    second_row = 2 * _BELOW + zoom[1] + _ABOVE
    if aspect <= 1:
        box, corner = (_LEFT, second_row, full_width, full_width * aspect), (_LEFT, _BELOW)
    else:
        height = min(width * aspect, second_row + zoom[1] - _BELOW)
        box = (_LEFT, _BELOW, height / aspect, height)
        second_column -= width - box[2]
        corner = (second_column, second_row)
    places = np.array([box, (*corner, *zoom), (second_column, _BELOW, *zoom)])
    size = np.max(places[:, :2] + places[:, 2:], axis=0) + np.array([_RIGHT, _ABOVE])
    figure = new_figure(*size)
    figure.set_layout_engine("none")
    panels = (figure.add_axes(tuple(place / np.tile(size, 2))) for place in places)
    return figure, dict(zip("abc", panels, strict=True))


def _show_with_own_colorbar(axes: Axes, view: xr.Dataset) -> None:
    scale = color_scale([view["n"]])
    image = maps.show_field(axes, view["n"], scale)
    inch = axes.figure.dpi / axes.bbox.width
    slot = axes.inset_axes((1 + 0.06 * inch, 0, 0.1 * inch, 1))
    bar = axes.figure.colorbar(image, cax=slot, label=axis_label("n"), extend=scale.saturated_ends)
    bar.ax.tick_params(which="both", direction="out")
    bar.ax.tick_params(which="minor", labelright=False)


def _mark_recent_supernovae(axes: Axes, scene: Scene, view: xr.Dataset) -> None:
    since = scene.time - _SHELL_AGE * scene.config.orbital_period
    maps.mark_supernovae(axes, scene, view["n"], since)


def _cloud_velocities(snapshot: xr.Dataset, bound_density: float) -> dict[str, Any]:
    """Each cell's cloud, numbered from 1, and that cloud's mass-weighted mean velocity."""
    n = snapshot["n"].to_numpy()
    cloud, _ = ndimage.label(n >= bound_density, structure=np.ones((3, 3)))
    mass = np.bincount(cloud.ravel(), n.ravel())
    mass[0] = np.nan
    found = {"cloud": (("z", "x"), cloud)}
    for name in ("vx", "vz"):
        momentum = np.bincount(cloud.ravel(), (n * snapshot[name].to_numpy()).ravel())
        found[f"cloud_{name}"] = (("z", "x"), (momentum / mass)[cloud])
    return found


def _densest_part(view: xr.Dataset, width: float, bound_density: float) -> xr.Dataset:
    """The rectangle of this width, in pc, centred on the most bound gas, or on the densest."""
    n = view["n"].to_numpy()
    spacing = float(view["x"][1] - view["x"][0])
    columns = min(max(round(width / spacing), 8), max(n.shape[1] // 2, 4))
    size = np.minimum([max(round(columns * _ZOOM_ASPECT), 4), columns], n.shape)
    clouds = np.where(n >= min(bound_density, n.max()), n, 0.0)
    nearby = ndimage.gaussian_filter(clouds, size / 4, mode="constant")
    centre = np.array(np.unravel_index(np.argmax(nearby), n.shape))
    low = np.clip(centre - size // 2, 0, n.shape - size)
    return view.isel(z=slice(low[0], low[0] + size[0]), x=slice(low[1], low[1] + size[1]))


def _frame(axes: Axes, part: xr.Dataset) -> None:
    left, right, bottom, top = maps.extent(part["n"])
    box = Rectangle((left, bottom), right - left, top - bottom, fill=False, color="white", zorder=4)
    box.set(linewidth=0.9, path_effects=maps.OUTLINED)
    axes.add_patch(box)


def _outline_clouds(axes: Axes, view: xr.Dataset, bound_density: float) -> None:
    if view["n"].min() < bound_density < view["n"].max():
        level = [np.log10(bound_density)]
        axes.contour(view["x"], view["z"], np.log10(view["n"]), level, colors=BLACK, linewidths=0.5)


def _draw_flow_and_clouds(axes: Axes, view: xr.Dataset) -> None:
    stride = max(1, view.sizes["x"] // _ARROWS_ACROSS)
    flow = view.isel(x=slice(stride // 2, None, stride), z=slice(stride // 2, None, stride))
    arrows = _arrows(axes, flow["x"], flow["z"], flow["vx"], flow["vz"], 10.0, color="white")
    _add_key(arrows, 10.0)
    cloud = view["cloud"].to_numpy()
    if numbers := np.unique(cloud[cloud > 0]).tolist():
        rows, columns = np.array(ndimage.maximum_position(view["n"].to_numpy(), cloud, numbers)).T
        peaks = view.isel(z=xr.DataArray(rows), x=xr.DataArray(columns))
        velocity = peaks["cloud_vx"], peaks["cloud_vz"]
        _arrows(axes, peaks["x"], peaks["z"], *velocity, 10.0, color=BLACK, width=0.007)


def _draw_internal_motions(axes: Axes, view: xr.Dataset) -> None:
    stride = max(1, view.sizes["x"] // (2 * _ARROWS_ACROSS - 4))
    cells = view.isel(x=slice(None, None, stride), z=slice(None, None, stride))
    if cells["cloud"].any():
        velocity = cells["vx"] - cells["cloud_vx"], cells["vz"] - cells["cloud_vz"]
        _add_key(_arrows(axes, cells["x"], cells["z"], *velocity, 2.5, color=BLACK), 5.0)


def _arrows(
    axes: Axes, x: Any, z: Any, vx: Any, vz: Any, speed: float, color: str, width: float = 0.004
) -> Quiver:
    """Velocities as arrows, of which one of `speed` km/s is as long as they are far apart."""
    excess = np.maximum(np.hypot(vx, vz) / (_LONGEST_ARROW * speed), 1)
    vx, vz, scale = vx / excess, vz / excess, speed * _ARROWS_ACROSS
    return axes.quiver(x, z, vx, vz, color=color, width=width, scale=scale, minlength=0, zorder=3)


def _add_key(arrows: Quiver, speed: float) -> None:
    label = f"{speed:g} km s$^{{-1}}$"
    assert isinstance(arrows.axes, Axes)
    arrows.axes.quiverkey(arrows, 0.85, 1.06, speed, label, labelpos="W", color=BLACK)
