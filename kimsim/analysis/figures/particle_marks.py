"""Young star particles on a picture of the gas."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from kimsim.analysis.reading.scene import Scene

#: By kind. The last are drawn on top. Old clusters are many, and do nothing but pull.
COLORS = {"runaway": "#FFFFFF", "cluster": "#FF66FF", "sink": "#00FFFF"}
#: The area of a mark in square points: a runaway's, and that for 1e4 M_sun.
_LEAST_AREA, _AREA = 3, 20
#: A plane shows the particles within this many cells of it.
_NEAR_PLANE = 3
#: A picture has at most this many marks, which cover at most this share of it.
MOST_MARKS, _MOST_COVER = 500, 0.1
#: In a crowd, each square of at least this side in points has one mark at most.
_TILE = 9
#: A note would hide a picture that is lower than this, in points.
_LEAST_FOR_NOTE = 40


def mark_particles(axes: Axes, scene: Scene, field: xr.DataArray) -> list[Artist]:
    """All of them on a surface density, and on a plane those that are near it.

    Of a crowd that would hide the gas, the most massive are marked, and a note says how many.
    """
    shown = scene.particles
    if field.name != "surface_density" and scene.config.grid.is_3d:
        sight = "z" if "y" in field.dims else "y"
        distance = (shown[sight] - field[sight].item()).abs()
        shown = shown[distance <= _NEAR_PLANE * scene.config.grid.dx]
    marks: list[Artist] = []
    shown = shown.assign(area=np.maximum(_AREA * np.sqrt(shown["mass"] / 1e4), _LEAST_AREA))
    shown = shown[shown["kind"].isin(list(COLORS))]
    count, shown = len(shown), _uncrowded(shown, axes, str(field.dims[0]))
    if len(shown) < count and _size_in_points(axes)[1] > _LEAST_FOR_NOTE:
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
        note = f"{len(shown):,} of {count:,}"
        place: dict[str, Any] = {"ha": "center", "va": "bottom", "in_layout": False, "zorder": 6}
        marks.append(
            axes.text(0.5, 0.01, note, size=6.5, bbox=box, transform=axes.transAxes, **place)
        )
    for kind, color in COLORS.items():
        if len(own := shown[shown["kind"] == kind]):
            places = own["x"], own[field.dims[0]]
            marks.append(axes.scatter(*places, own["area"], color, edgecolor="k", lw=0.4, zorder=4))
    return sorted(marks, key=Artist.get_zorder)


def room_for_marks(axes: Axes) -> float:
    """The area in square points that marks may cover."""
    return _MOST_COVER * float(np.prod(_size_in_points(axes)))


def _size_in_points(axes: Axes) -> np.ndarray:
    axes.apply_aspect()
    return np.array(axes.bbox.size) * 72 / axes.figure.dpi


def _uncrowded(particles: pd.DataFrame, axes: Axes, up: str) -> pd.DataFrame:
    room = room_for_marks(axes)
    if len(particles) <= MOST_MARKS and particles["area"].sum() <= room:
        return particles
    ranked = particles.sort_values("mass", ascending=False, kind="stable").head(MOST_MARKS)
    points = max(_TILE, 2 * ranked["area"].median() ** 0.5)
    tile = points * np.ptp(axes.get_xlim()) / _size_in_points(axes)[0]
    ranked = ranked[~(ranked[["x", up]] // tile).duplicated()]
    return ranked[ranked["area"].cumsum() - ranked["area"] < room]


def explain_particles(figure: Figure) -> None:
    """A legend below the pictures."""
    labels = {"sink": "sink", "cluster": r"cluster of $10^4\,M_\odot$", "runaway": "runaway star"}
    handles = [
        Line2D([], [], marker="o", ls="", mfc=COLORS[kind], mec="k", mew=0.4, ms=area**0.5)
        for kind, area in zip(labels, (_AREA, _AREA, _LEAST_AREA), strict=True)
    ]
    figure.legend(handles, labels.values(), loc="outside lower center", ncols=3, handletextpad=0)
