"""Plain pictures of the gas at one moment."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from kimsim.analysis.figures import maps
from kimsim.analysis.figures.color_scales import ColorScale, color_scale
from kimsim.analysis.figures.field_lines import draw_field_lines, maps_with_lines
from kimsim.analysis.figures.particle_marks import explain_particles, mark_particles
from kimsim.analysis.figures.style import PAGE, figure_of, one_panel, plain, styled
from kimsim.analysis.reading.outcome import honest_name, model_of
from kimsim.analysis.reading.scene import Drawable, Scene, scene_of
from kimsim.analysis.reading.views import FIELD_STRENGTH
from kimsim.config import Config
from kimsim.config.text import excerpt
from kimsim.errors import InputError


@styled
def disk(
    run: Drawable,
    index: int | None = None,
    *,
    time: float | None = None,
    fields: Sequence[str] | None = None,
    field_lines: bool | None = None,
) -> Figure:
    """Density and temperature. In 3D also the surface density and any field, face-on and edge-on.

    It shows the snapshot ``index``, or the moment nearest to ``time`` in Myr, or else the latest.
    ``run`` may be a live Simulation, and ``fields`` are drawn in place of the usual ones.
    ``field_lines`` go over every map if True, and by default over "field_strength" alone.
    """
    scene = scene_of(run, index, time)
    scales = {}
    fields = fields or usual_fields(scene.config)
    for name in [fields] if isinstance(fields, str) or not np.iterable(fields) else fields:
        maps.check_field(name, scene)
        scales[name] = color_scale(maps.pictures_of(name, [scene]))
    return DiskPicture(scene, scales, field_lines).figure


@styled
def gas_map(
    run: Drawable,
    field: str = "n",
    *,
    view: str = "edge_on",
    index: int | None = None,
    time: float | None = None,
    limits: Sequence[float] | None = None,
    field_lines: bool | None = None,
    particles: bool = True,
    ax: Axes | None = None,
) -> Figure:
    """One field in one view, "edge_on" or "face_on", at a moment chosen as for `disk`.

    ``limits`` are the values at the ends of the colour scale. ``field_lines`` are as for `disk`.
    ``particles=False`` leaves out the young star particles.
    """
    scene = scene_of(run, index, time)
    maps.check_field(field, scene)
    if (gas := scene.views.get(str(view).replace("-", "_"))) is None:
        raise InputError(f"this run has no view {excerpt(view)}; use {' or '.join(scene.views)}")
    scale, lined = color_scale([gas[field]], limits), maps_with_lines(scene, [field], field_lines)
    rows, columns = gas[field].shape
    side = 0.6 * PAGE / max(rows, columns)
    axes = one_panel(ax, side * columns + 1.5, max(side * rows, 1.0) + 0.8)
    if ax is None:
        figure_of(axes).set_layout_engine("compressed")
    image = maps.show_field(axes, gas[field], scale)
    if lined:
        draw_field_lines(axes, gas)
    if particles:
        mark_particles(axes, scene, gas[field])
    side_of_bar = "top" if maps.is_strip(gas[field]) else "right"
    maps.add_colorbar(image, [axes], gas[field], scale, side_of_bar)
    axes.set_title(maps.moment(gas))
    return figure_of(axes)


def usual_fields(config: Config) -> tuple[str, ...]:
    fields = ("surface_density", "n", "temperature") if config.grid.is_3d else ("n", "temperature")
    return (*fields, FIELD_STRENGTH) if config.physics.magnetic_field else fields


class DiskPicture:
    """A figure of some fields in every view, which can go on to show other moments."""

    def __init__(
        self, scene: Scene, scales: Mapping[str, ColorScale], field_lines: bool | None = None
    ) -> None:
        grid = scene.config.grid
        self._lined = maps_with_lines(scene, scales, field_lines)
        #: The field lines and particles of the moment that is shown.
        self.overlays: list[Artist] = []
        self._name = plain(honest_name(scene.config.name, model_of(scene.config)))
        self.figure, pictures = maps.map_panels(grid, len(scales), colorbars=2)
        #: By view and field.
        self.images: dict[tuple[str, str], AxesImage] = {}
        for panels, (name, scale) in zip(pictures, scales.items(), strict=True):
            for axes, (view, gas) in zip(panels, scene.views.items(), strict=True):
                self.images[view, name] = image = maps.show_field(axes, gas[name], scale)
                axes.label_outer()
                if grid.lz > 3 * grid.lx:  # Narrow panels' outermost labels would collide.
                    steps = (-1, 1) if maps.is_narrow(axes) else (-1, 0, 1)
                    axes.set_xticks([step * float(f"{grid.lx / 3:.1g}") for step in steps])
            maps.add_colorbar(image, panels, gas[name], scale, maps.colorbar_side(grid))
        if len(scene.particles) or scene.config.star_formation.method == "sinks":
            explain_particles(self.figure)
        self.show(scene)

    def show(self, scene: Scene) -> None:
        while self.overlays:
            self.overlays.pop().remove()
        for (view, name), image in self.images.items():
            image.set_data(scene.views[view][name])
            if name in self._lined:
                self.overlays += draw_field_lines(image.axes, scene.views[view])
            self.overlays += mark_particles(image.axes, scene, scene.views[view][name])
        self.figure.suptitle(f"{self._name}:  {maps.moment(scene.edge_on)}")
