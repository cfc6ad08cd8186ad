"""Young star particles on a picture of the gas."""

import numpy as np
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


def mark_particles(axes: Axes, scene: Scene, field: xr.DataArray) -> list[Artist]:
    """All of them on a surface density, and on a plane those that are near it."""
    shown = scene.particles
    if field.name != "surface_density" and scene.config.grid.is_3d:
        sight = "z" if "y" in field.dims else "y"
        shown = shown[
            (shown[sight] - field[sight].item()).abs() <= _NEAR_PLANE * scene.config.grid.dx
        ]
    marks: list[Artist] = []
    for kind, color in COLORS.items():
        if len(own := shown[shown["kind"] == kind]):
            areas = np.maximum(_AREA * np.sqrt(own["mass"] / 1e4), _LEAST_AREA)
            places = own["x"], own[field.dims[0]]
            marks.append(axes.scatter(*places, areas, color, edgecolor="k", lw=0.4, zorder=4))
    return marks


def explain_particles(figure: Figure) -> None:
    """A legend below the pictures."""
    labels = {"sink": "sink", "cluster": r"cluster of $10^4\,M_\odot$", "runaway": "runaway star"}
    handles = [
        Line2D([], [], marker="o", ls="", mfc=COLORS[kind], mec="k", mew=0.4, ms=area**0.5)
        for kind, area in zip(labels, (_AREA, _AREA, _LEAST_AREA), strict=True)
    ]
    figure.legend(handles, labels.values(), loc="outside lower center", ncols=3, handletextpad=0)
