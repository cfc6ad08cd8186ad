"""The direction of the magnetic field, as lines over a map."""

from collections.abc import Iterable

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from kimsim.analysis.errors import MissingData
from kimsim.analysis.reading.scene import Scene
from kimsim.analysis.reading.views import FIELD_STRENGTH

#: Lines along the box's longest side, and the fewest along any side.
_LINES, _FEWEST_LINES = 36, 8
#: Those of matplotlib's ``density=1``.
_LINES_PER_DENSITY = 30
#: In points, where the field lies in the plane.
_WIDTH, _OUTLINE = 0.7, 0.5
#: Where less of the field lies in the plane, its direction there may be a rounding error.
_LEAST_SHARE = 1e-3


def maps_with_lines(scene: Scene, names: Iterable[str], wanted: bool | None) -> list[str]:
    """Those of some fields that get lines: all, none, or by default the field's strength."""
    if wanted and not scene.config.physics.magnetic_field:
        raise MissingData("this run has no field lines to draw: physics.magnetic_field is false")
    return [name for name in names if (name == FIELD_STRENGTH if wanted is None else wanted)]


def draw_field_lines(axes: Axes, view: xr.Dataset) -> list[Artist]:
    """Follow the field's part within a view's plane. Lines are wider where that part is larger."""
    up, _ = view["bx"].dims
    across, upright, strength = (view[name].to_numpy() for name in ("bx", f"b{up}", FIELD_STRENGTH))
    share = np.hypot(across, upright) / np.where(strength > 0, strength, np.inf)
    longest = max(view.attrs[side] for side in ("lx", "ly", "lz")) / view.attrs["dx"]
    lines = np.maximum(_LINES * np.array(share.shape[::-1]) / longest, _FEWEST_LINES)
    before = set(axes.get_children())
    drawn = axes.streamplot(
        view["x"].to_numpy(),
        view[up].to_numpy(),
        np.ma.masked_where(share < _LEAST_SHARE, across),
        upright,
        density=tuple(lines / _LINES_PER_DENSITY),
        linewidth=_WIDTH * np.maximum(share, 0.4),
        color="white",
        arrowsize=0.45,
    ).lines
    # An outline keeps them visible on pale colours. A path effect is much slower.
    outline = LineCollection(drawn.get_segments(), color="black", alpha=0.25, zorder=1)
    outline.set_linewidth(np.add(drawn.get_linewidth(), _OUTLINE).tolist())
    axes.add_collection(outline, autolim=False)
    added = [artist for artist in axes.get_children() if artist not in before]
    return sorted(added, key=Artist.get_zorder)
