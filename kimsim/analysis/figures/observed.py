"""A galaxy's observed rates of star formation, against the predicted ones."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from kimsim.analysis.figures import style

Array = NDArray[np.float64]

_COLORS = (style.BLUE, style.VERMILION, style.GREEN, style.ORANGE, style.PURPLE, style.SKY)
_MARKERS = "os^Dv"
#: Galaxies that a legend can tell apart, and points that are drawn one by one in a vector format.
_MOST_GALAXIES = 30
_MOST_POINTS = 2000


class Rings(NamedTuple):
    """Rates are in M_sun/kpc^2/yr and radii in kpc, with NaN where there is none."""

    observed: Array
    predicted: Array
    calibrated: NDArray[np.bool_]
    radius: Array | None = None
    names: Sequence[str] | None = None


class Offset(NamedTuple):
    """The mean and the standard deviation of log10(observed / predicted)."""

    mean: float
    scatter: float  # NaN for one row
    rows: int

    def __str__(self) -> str:
        scatter = f", scatter {self.scatter:.2f} dex" if self.rows > 1 else ""
        return f"offset {self.mean:+.2f} dex{scatter}"


def offset(observed: Array, predicted: Array) -> Offset | None:
    residuals = np.log10(observed / predicted)[np.isfinite(observed)]
    if not residuals.size:
        return None
    scatter = residuals.std(ddof=1) if residuals.size > 1 else np.nan
    return Offset(float(residuals.mean()), float(scatter), residuals.size)


@style.styled
def observed_and_predicted(rings: Rings, source: str) -> Figure:
    """One against the other, and both against radius if there is one."""
    galaxies = list(_galaxies(rings))
    panels = 1 if rings.radius is None or np.isnan(rings.radius).all() else 2
    columns = 3 * panels
    legend_rows = -(-len(galaxies) // columns) if len(galaxies) > 1 else 0
    figure = style.new_figure(style.PAGE / 2 * panels, 3.5 + 0.17 * legend_rows)
    axes = figure.subplots(1, panels, squeeze=False)[0]
    handles = []
    for (_, rows), color, marker in zip(galaxies, cycle(_COLORS), cycle(_MARKERS)):
        look = {"color": color, "marker": marker, "linestyle": "none"}
        handles.append(Line2D([], [], **look))  # type: ignore[arg-type]
        _points(axes[0], rings.predicted, rings, rows, look)
        if panels == 2 and rings.radius is not None:
            _points(axes[1], rings.radius, rings, rows, look)
            _profile(axes[1], rings.radius[rows], rings.predicted[rows], color)
    _finish_comparison(axes[0], rings)
    if panels == 2:
        _finish_profiles(axes[1])
    if legend_rows:
        figure.legend(
            handles,
            [style.plain(name) for name, _ in galaxies],
            loc="outside lower center",
            ncols=columns,
        )
    figure.suptitle(f"Yields of {source}", fontsize=10)
    return figure


def _galaxies(rings: Rings) -> Iterator[tuple[str, NDArray[np.intp]]]:
    """The rows of each galaxy. Too many to tell apart are drawn as one."""
    names = list(dict.fromkeys(rings.names or ()))
    if not 1 < len(names) <= _MOST_GALAXIES:
        yield "", np.arange(len(rings.observed))
        return
    of_row = np.array(rings.names, dtype=object)
    for name in names:
        shown = "".join(letter for letter in name[:20] if letter.isprintable()).lstrip("_")
        yield shown, np.flatnonzero(of_row == name)


def _points(axes: Axes, x: Array, rings: Rings, rows: NDArray[np.intp], look: dict) -> None:
    count = len(rings.observed)
    size = 4.5 if count < 100 else 3 if count < _MOST_POINTS else 1
    look = look | {"markersize": size, "markeredgewidth": 0.6, "rasterized": count > _MOST_POINTS}
    for inside, face in ((False, "none"), (True, look["color"])):
        chosen = rows[rings.calibrated[rows] == inside]
        axes.plot(x[chosen], rings.observed[chosen], markerfacecolor=face, **look)


def _profile(axes: Axes, radius: Array, predicted: Array, color: str) -> None:
    """A line through rings. Rows that share radii, as a map's pixels do, make no line."""
    order = np.argsort(radius)
    if 1 < len(np.unique(radius)) == len(radius) <= _MOST_POINTS:
        axes.plot(radius[order], predicted[order], color=color, linewidth=0.9)
    else:
        many = len(radius) > _MOST_POINTS
        axes.plot(radius, predicted, "_", color=style.BLACK if many else color, rasterized=many)


def _finish_comparison(axes: Axes, rings: Rings) -> None:
    both = np.array([rings.observed, rings.predicted])[:, np.isfinite(rings.observed)]
    limits = both.min() / 2, both.max() * 2
    axes.plot(limits, limits, color=style.BLACK, linewidth=0.7, zorder=0)
    label = style.axis_label("sfr")
    axes.set(xscale="log", yscale="log", xlim=limits, ylim=limits)
    axes.set(xlabel=f"Predicted {label}", ylabel=f"Observed {label}")
    summary = str(offset(rings.observed, rings.predicted)).replace("-", "\u2212")
    if not rings.calibrated.all():
        summary += "\nopen symbols: outside the calibrated range"
    axes.annotate(summary, (0.04, 0.96), xycoords="axes fraction", va="top", fontsize=8.5)


def _finish_profiles(axes: Axes) -> None:
    axes.set(yscale="log", xlabel="Radius  [kpc]", ylabel=style.axis_label("sfr"))
    axes.plot([], [], "o", color=style.GREY, label="Observed")
    axes.plot([], [], color=style.GREY, label="Predicted")
    axes.legend(loc="upper right")
