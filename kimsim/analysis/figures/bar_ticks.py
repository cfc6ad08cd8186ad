"""Ticks for a colour bar, as many as it has room to label."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.colorbar import Colorbar
from matplotlib.colors import LogNorm
from matplotlib.ticker import Formatter, Locator, MaxNLocator, NullFormatter

#: The values that may be labelled in each decade, the closest set first.
_STEPS = ((1, 2, 5), (1, 3))
#: Over more decades than this, only powers of ten are labelled.
_FEW_DECADES = 2
#: Points from one label to the next: one above the other, side by side, and with a mantissa.
_STACKED, _SHORT, _LONG = 14, 22, 36


def space_ticks(bar: Colorbar) -> None:
    """On a short logarithmic scale, matplotlib labels minor ticks whether they fit or not."""
    if isinstance(bar.norm, LogNorm):
        bar.locator, bar.formatter = _FittingLocator(), _ShortFormatter()
        bar.minorformatter = NullFormatter()


class _FittingLocator(Locator):
    def __call__(self) -> Sequence[float]:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        is_level = axis.axis_name == "x"
        length = axis.axes.bbox.size[0 if is_level else 1] * 72 / axis.figure.dpi
        for ticks in _choices(low, high):
            ticks = ticks[(ticks >= low * (1 - 1e-9)) & (ticks <= high * (1 + 1e-9))]
            is_long = any("times" in label for label in _ShortFormatter().format_ticks(list(ticks)))
            needed = _STACKED if not is_level else _LONG if is_long else _SHORT
            gaps = length * np.diff(np.log(ticks)) / math.log(high / low)
            if len(gaps) and gaps.min() >= needed:
                return ticks.tolist()
        # One label gives no scale, so a very short bar has those nearest to its ends.
        if high > 10**_FEW_DECADES * low:
            return [10.0 ** math.ceil(math.log10(low)), 10.0 ** math.floor(math.log10(high))]
        return [low, high]


def _choices(low: float, high: float) -> Iterator[np.ndarray]:
    """Sets of round values, the closest first."""
    powers = np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    if high < 5 * low:
        for count in (5, 3, 2):
            yield np.array(MaxNLocator(count, steps=[1, 2, 5]).tick_values(low, high))
    if high <= 10**_FEW_DECADES * low:
        for steps in _STEPS:
            yield np.outer(10.0**powers, steps).ravel()
    for stride in range(1, len(powers)):
        yield 10.0 ** powers[powers % stride == 0]


class _ShortFormatter(Formatter):
    """Plain numbers for everyday values on a short scale, and powers of ten otherwise."""

    def format_ticks(self, values: list[float]) -> list[str]:
        digits = 3 if max(values, default=1) < 2 * min(values, default=1) else 2
        while digits < 15 and len({f"{value:.{digits}g}" for value in values}) < len(values):
            digits += 1
        rounded = [float(f"{value:.{digits}g}") for value in values]
        low, high = min(values, default=1), max(values, default=1)
        if low >= 0.01 and high < 1e4 and high <= 10**_FEW_DECADES * low:
            return [f"{value:.15g}" for value in rounded]
        return list(map(self, rounded))

    def __call__(self, value: float, pos: int | None = None) -> str:
        mantissa, power = f"{value:e}".split("e")
        factor = "" if float(mantissa) == 1 else rf"{float(mantissa):g}{{\times}}"
        return f"${factor}10^{{{int(power)}}}$"
