"""Time averages of a run's history, as in Tables 2 and 3 of KKO11. Undefined values are NaN."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kimsim.errors import InputError
from kimsim.measurements import paper
from kimsim.units import MYR_PER_GYR

Array = NDArray[np.float64]

#: What is averaged: the columns of the paper's tables, then others that the theory needs.
KEYS = (
    *paper.MEASURED,
    *("heating", "h_all", "f_cold", "f_unstable", "f_warm", "c_warm"),
    *("sfr", "pth", "pturb", "ptot", "sigma_diff"),
)

_AVERAGED_DIRECTLY = (
    *("mass", "sfr", "heating", "pth", "pturb", "n0", "h_diff", "h_all", "vz_diff", "vth_diff"),
    *("sigma_z", "f_diff", "f_cold", "f_unstable", "f_warm"),
)
#: The keys watched for drift, and the history column of each.
_WATCHED = {"log_pth": "pth", "log_pturb": "pturb", "h_diff": "h_diff", "f_diff": "f_diff"}
_DRIFT_SIGMAS = 3.0
_DRIFT_FRACTION = 0.1
#: A box that has lost or gained more of its gas than this no longer holds the disk of its config.
_MASS_FRACTION = 0.1
#: The star formation rate counts the supernovae of this many past orbits (KKO11 eq. 26).
_SFR_MEMORY = 0.5
_FEWEST_ROWS = 8


class Estimate(NamedTuple):
    mean: float
    std: float
    error: float


_UNDEFINED = Estimate(math.nan, math.nan, math.nan)


@dataclass(frozen=True)
class Statistics:
    """Averages over a window, each dictionary keyed by `KEYS`.

    `std` is the paper's plus-minus: the size of the fluctuations. `error` is the uncertainty of
    the mean. `unsettled` lists the keys that still drift, or have too few rows to tell, and "mass"
    if the box no longer holds the gas that it began with.
    """

    mean: dict[str, float]
    std: dict[str, float]
    error: dict[str, float]
    unsettled: list[str]
    window: tuple[float, float]

    @classmethod
    def from_estimates(
        cls, estimates: Mapping[str, Estimate], unsettled: list[str], window: tuple[float, float]
    ) -> "Statistics":
        return cls(
            mean={key: estimates[key].mean for key in KEYS},
            std={key: estimates[key].std for key in KEYS},
            error={key: estimates[key].error for key in KEYS},
            unsettled=unsettled,
            window=window,
        )

    @property
    def settled(self) -> bool:
        return not self.unsettled

    def add(self, history: Mapping[str, Any], names: Iterable[str]) -> None:
        """Average these further columns over the same window, if the history has them."""
        window = Window(np.asarray(history["time"], dtype=float), *self.window)
        for name in names:
            if name in history and name not in self.mean:
                estimate = window.estimate(np.asarray(history[name], dtype=float))
                self.mean[name], self.std[name], self.error[name] = estimate


class Window:
    """A span of a history, in which each row stands for the time nearer to it than to any other."""

    def __init__(self, time: Array, start: float, end: float) -> None:
        self.start, self.end = max(start, float(time[0])), min(end, float(time[-1]))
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
        if len(self.rows) < _FEWEST_ROWS or math.isnan(mean):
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


def summarize(history: Mapping[str, Any], start: float, end: float) -> Statistics:
    """Average a history from `start` to `end`, in Myr, or over as much of that as it covers."""
    time = np.asarray(history["time"], dtype=float)
    if len(time) == 0:
        raise InputError("the history has no rows to average yet")
    if not start <= end or start > time[-1] or end < time[0]:
        raise InputError(
            f"cannot average from {start:g} to {end:g} Myr: "
            f"the history runs from {time[0]:g} to {time[-1]:g} Myr"
        )
    names = ("time", "orbit", "supernovae", "c_warm", *_AVERAGED_DIRECTLY)
    columns = {name: np.asarray(history[name], dtype=float) for name in names}
    window = Window(time, start, end)
    unsettled = _unsettled(columns, window)
    first, last = columns["mass"][0], np.interp(window.end, time, columns["mass"])
    if abs(last - first) > _MASS_FRACTION * first:
        unsettled.append("mass")
    return Statistics.from_estimates(
        _estimates(columns, window), unsettled, (window.start, window.end)
    )


def last_orbit(history: Mapping[str, Any], orbital_period: float) -> Statistics:
    """Average over the last `orbital_period` Myr of a history, or over all of a shorter one."""
    end = float(np.max(np.asarray(history["time"]), initial=0.0))
    return summarize(history, end - orbital_period, end)


def _estimates(columns: dict[str, Array], window: Window) -> dict[str, Estimate]:
    found = {name: window.estimate(columns[name]) for name in _AVERAGED_DIRECTLY}
    found["ptot"] = window.estimate(columns["pth"] + columns["pturb"])
    found["c_warm"] = window.estimate(_positive(columns["c_warm"]))
    for name in ("sfr", "pth", "pturb"):
        found[f"log_{name}"] = _logarithm(columns[name], found[name], window)

    def derived(value: float, **slopes: float) -> Estimate:
        """A function of the means, given its value and its slope in each fluctuating column.

        The tables add the fluctuations in quadrature; the error keeps their correlation.
        """
        std = math.hypot(*(slope * found[name].std for name, slope in slopes.items()))
        linearised = np.sum([slope * columns[name] for name, slope in slopes.items()], axis=0)
        return Estimate(value, std, window.estimate(linearised).error)

    vz, vth, c_warm = found["vz_diff"].mean, found["vth_diff"].mean, found["c_warm"].mean
    mass, sfr, f_diff = found["mass"].mean, found["sfr"].mean, found["f_diff"].mean
    found |= dict.fromkeys(("alpha", "sigma_diff", "fw_tilde", "tau_sf"), _UNDEFINED)
    if vth > 0:
        ratio, sigma = vz / vth, math.hypot(vz, vth)
        found["alpha"] = derived(
            1 + ratio**2, vz_diff=2 * ratio / vth, vth_diff=-2 * ratio**2 / vth
        )
        found["sigma_diff"] = derived(sigma, vz_diff=vz / sigma, vth_diff=vth / sigma)
    if c_warm > 0:
        found["fw_tilde"] = derived((vth / c_warm) ** 2, vth_diff=2 * vth / c_warm**2)
    if sfr > 0:
        depletion = mass / sfr / MYR_PER_GYR  # M_sun/pc^2 over M_sun/kpc^2/yr is Myr
        tau = (1 - f_diff) * depletion
        found["tau_sf"] = derived(tau, f_diff=-depletion, sfr=-tau / sfr)
    return found


def _positive(values: Array) -> Array:
    return np.where(values > 0, values, np.nan)


def _logarithm(values: Array, linear: Estimate, window: Window) -> Estimate:
    """The logarithm of the mean, with the standard deviation of the logarithm."""
    if not linear.mean > 0:
        return _UNDEFINED
    _, std = window.mean_and_std(np.log10(_positive(values)))
    return Estimate(math.log10(linear.mean), std, linear.error / linear.mean / math.log(10))


def _unsettled(columns: dict[str, Array], window: Window) -> list[str]:
    is_steady = len(window.rows) >= 2 * _FEWEST_ROWS and _star_formation_is_steady(columns, window)
    return ["log_sfr"] * (not is_steady) + drifting(columns, window, _WATCHED)


def drifting(columns: Mapping[str, Array], window: Window, watched: Mapping[str, str]) -> list[str]:
    """The keys whose column differs between the window's halves by more than chance allows."""
    if len(window.rows) < 2 * _FEWEST_ROWS:
        return list(watched)
    middle = (window.start + window.end) / 2
    early = Window(columns["time"], window.start, middle)
    late = Window(columns["time"], middle, window.end)
    return [
        key
        for key, name in watched.items()
        if _drifts(early.estimate(columns[name]), late.estimate(columns[name]))
    ]


def _drifts(early: Estimate, late: Estimate) -> bool:
    change = abs(late.mean - early.mean)
    noticeable = _DRIFT_FRACTION * abs(early.mean + late.mean) / 2
    return change > noticeable and not change < _DRIFT_SIGMAS * math.hypot(early.error, late.error)


def _star_formation_is_steady(columns: dict[str, Array], window: Window) -> bool:
    """Judged from the supernovae themselves: their running count is too smooth to test."""
    time, orbit, total = columns["time"], columns["orbit"], columns["supernovae"]
    if total[-1] == 0:
        return False
    filled = orbit[np.argmax(total > 0)] + _SFR_MEMORY
    if np.interp(window.start, time, orbit) < filled:
        return False
    early, late = np.diff(np.interp(np.linspace(window.start, window.end, 3), time, total))
    return bool(abs(late - early) <= _DRIFT_SIGMAS * math.sqrt(early + late))
