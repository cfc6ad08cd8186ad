"""Colour scales that follow the data, and colour bars that are pointed where the data go beyond."""

from collections.abc import Iterable, Sequence
from operator import length_hint
from typing import Any, Literal, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm, Normalize
from numpy.typing import ArrayLike

from kimsim.analysis.reading.views import FIELD_STRENGTH
from kimsim.arguments import number_in
from kimsim.config.text import excerpt
from kimsim.errors import InputError


class Coloring(NamedTuple):
    """How a kind of quantity is turned into colours."""

    colormap: str
    spacing: Literal["logarithmic", "linear", "about zero"]
    #: The percentiles that the scale spans. "About zero" takes the second, of the magnitude.
    percentiles: tuple[float, float] = (0, 100)
    most_decades: float = np.inf


_SIGNED = Coloring("RdBu_r", "about zero", (0, 98))
_ANY_OTHER = Coloring("BuPu", "linear")
#: A few cells at the density floor, or in one cloud's core, must not wash out the rest.
_BULK: dict[str, Any] = {"percentiles": (2, 99.97), "most_decades": 7}
#: By unit, so that a new field needs no entry. The hottest cells are few, and are always shown.
_BY_UNIT = {
    "cm^-3": Coloring("viridis", "logarithmic", **_BULK),
    "K/cm^3": Coloring("cividis", "logarithmic", **_BULK),
    "M_sun/pc^2": Coloring("bone", "logarithmic", _BULK["percentiles"], most_decades=3),
    "K": Coloring("inferno", "logarithmic"),
    "km/s": _SIGNED,
    "microgauss": _SIGNED,
}
_BY_NAME = {
    FIELD_STRENGTH: Coloring("magma", "logarithmic", (2, 99.97), most_decades=3),
    **dict.fromkeys(("x_hii", "x_e"), Coloring("plasma", "logarithmic", most_decades=4)),
    "x_h2": Coloring("YlGn_r", "logarithmic", most_decades=6),
    "fuv": Coloring("magma", "logarithmic", (2, 99.97), most_decades=4),
    "photoionisation": Coloring("magma", "logarithmic", (2, 99.97), most_decades=6),
}
#: The units of fields that astropy and yt spell otherwise.
_SPELLINGS = {"microgauss": "uG", "M_sun/pc^2": "Msun/pc^2"}
#: The percentage of a movie's frames that may want a wider scale, such as the first collapse.
_ODD_FRAMES = 10


class ColorScale(NamedTuple):
    colormap: str
    is_logarithmic: bool
    #: The values at the two ends of the colours, and the least and the greatest in the data.
    limits: tuple[float, float]
    extremes: tuple[float, float]

    @property
    def colors(self) -> dict[str, Any]:
        """The keywords of ``imshow`` and ``pcolormesh``."""
        norm = LogNorm if self.is_logarithmic else Normalize
        return {"cmap": self.colormap, "norm": norm(*self.limits)}

    @property
    def saturated_ends(self) -> str:
        """The ``extend`` of a colour bar."""
        below, above = self.extremes[0] < self.limits[0], self.extremes[1] > self.limits[1]
        return "both" if below and above else "min" if below else "max" if above else "neither"


class FieldRange:
    """The values that a field takes in some pictures, which need not be in memory together."""

    def __init__(self, name: str, unit: str) -> None:
        self._name, self._coloring = name, _BY_NAME.get(name) or _BY_UNIT.get(unit, _ANY_OTHER)
        self._unit = _SPELLINGS.get(unit, unit).replace("^", "**")
        #: For each picture: the least value, the two percentiles and the greatest value.
        self._seen: list[list[float]] = []

    def include(self, picture: ArrayLike) -> None:
        values = np.asarray(picture, dtype=float)
        values = values[np.isfinite(values)]
        if self._coloring.spacing == "logarithmic":
            values = values[values > 0]
        if values.size:
            ranked = abs(values) if self._coloring.spacing == "about zero" else values
            bulk = np.percentile(ranked, self._coloring.percentiles)
            self._seen.append([values.min(), *bulk, values.max()])

    def scale(self, limits: Sequence[float] | None = None) -> ColorScale:
        """One scale for all the pictures, perhaps between the user's ``limits``."""
        least, lows, highs, greatest = np.transpose(self._seen or [[1.0] * 4])
        return ColorScale(
            self._coloring.colormap,
            self._coloring.spacing == "logarithmic",
            self._automatic(lows, highs) if limits is None else self._checked(limits),
            (float(least.min()), float(greatest.max())),
        )

    def _checked(self, limits: Sequence[float]) -> tuple[float, float]:
        if isinstance(limits, str) or not np.iterable(limits) or length_hint(limits) != 2:
            raise InputError(f"a range is two numbers, the lower one first, not {excerpt(limits)}")
        low, high = (number_in("each end of a range", limit, self._unit) for limit in limits)
        if low >= high:
            raise InputError(f"a range is two numbers, the lower one first, not {low:g} {high:g}")
        if self._coloring.spacing == "logarithmic" and low <= 0:
            raise InputError(
                f"the range of {self._name} must be above 0; give values, not logarithms"
            )
        return low, high

    def _automatic(self, lows: np.ndarray, highs: np.ndarray) -> tuple[float, float]:
        coloring = self._coloring
        odd = 0 if coloring.percentiles == (0, 100) else _ODD_FRAMES
        low = float(np.percentile(lows, odd, method="lower"))
        high = float(np.percentile(highs, 100 - odd, method="higher"))
        if coloring.spacing == "logarithmic":
            return float(np.clip(low, high / 10**coloring.most_decades, high / 10)), high
        if coloring.spacing == "about zero":
            # Where nearly all is at rest, the few cells that move set the scale.
            largest = high or float(np.abs(self._seen).max())
            return -max(largest, 1e-3), max(largest, 1e-3)
        # A uniform field would otherwise show its rounding errors.
        return (min(low, 0), max(high, 1)) if np.isclose(low, high, 1e-5, 0) else (low, high)


def color_scale(
    pictures: Iterable[xr.DataArray], limits: Sequence[float] | None = None
) -> ColorScale:
    """One scale for some pictures of a field."""
    first, *others = pictures
    found = FieldRange(str(first.name), first.attrs["units"])
    for picture in (first, *others):
        found.include(picture)
    return found.scale(limits)
