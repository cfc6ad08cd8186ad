"""The mean of a column over a span of time, its fluctuation and its error."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

#: An error needs this many.
FEWEST_ROWS = 8


class Estimate(NamedTuple):
    mean: float
    std: float
    error: float


class Window:
    """A span of a history, in which each row stands for the time nearer to it than to any other."""

    def __init__(self, time: Array, start: float, end: float) -> None:
        self.start, self.end = max(start, float(time[0])), min(end, float(time[-1]))
        self.middle = (self.start + self.end) / 2
        edges = np.concatenate([time[:1], (time[1:] + time[:-1]) / 2, time[-1:]])
        edges = np.clip(edges, self.start, self.end)
        durations = np.diff(edges)
        if not durations.any():
            durations[np.argmin(np.abs(time - self.start))] = 1.0
        self.rows = np.flatnonzero(durations)
        self.weights = durations[self.rows] / math.fsum(durations[self.rows])

    def mean_and_std(self, values: Array) -> tuple[float, float]:
        """The time-weighted mean and standard deviation of a column, skipping NaN."""
        values = values[self.rows]
        known = np.isfinite(values)
        if not known.any():
            return math.nan, math.nan
        values, weights = values[known], self.weights[known]
        mean = float(np.average(values, weights=weights))
        return mean, math.sqrt(np.average((values - mean) ** 2, weights=weights))

    def estimate(self, values: Array) -> Estimate:
        mean, std = self.mean_and_std(values)
        if len(self.rows) < FEWEST_ROWS or math.isnan(mean):
            return Estimate(mean, std, math.nan)
        # Average onto equal bins of time: an autocorrelation needs them, and rows may be uneven.
        deviations = np.nan_to_num(values[self.rows] - mean)
        elapsed = np.concatenate([[0.0], np.cumsum(self.weights)])
        integral = np.concatenate([[0.0], np.cumsum(self.weights * deviations)])
        bins = len(self.rows)
        even = np.diff(np.interp(np.linspace(0, 1, bins + 1), elapsed, integral)) * bins
        return Estimate(mean, std, error_of_mean(even))


def error_of_mean(samples: Array) -> float:
    """The standard error of the mean of evenly spaced, correlated samples.

    The autocorrelation, summed up to its first zero, gives the number of independent samples.
    """
    deviations = samples - samples.mean()
    count = len(deviations)
    power = np.abs(np.fft.rfft(deviations, 2 * count)) ** 2
    covariance = np.fft.irfft(power)[:count] / count
    if covariance[0] <= 0:
        return 0.0
    first_zero = int(np.argmax(covariance <= 0))
    independent = count / (1 + 2 * covariance[1:first_zero].sum() / covariance[0])
    return math.sqrt(covariance[0] / max(independent - 1, 1))
