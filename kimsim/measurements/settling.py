"""Whether a run has settled, judged by the two halves of a window."""

import math
from collections.abc import Mapping
from enum import Enum, auto

import numpy as np

from kimsim.measurements.window import FEWEST_ROWS, Array, Estimate, Window

#: A box that keeps less of its gas than this has lost most of it.
LEAST_GAS_KEPT = 0.5

#: The keys watched for drift, and the history column of each.
_WATCHED = {"log_pth": "pth", "log_pturb": "pturb", "h_diff": "h_diff", "f_diff": "f_diff"}
_WATCHED_WITH_SINKS = ("sfr", "h_neutral", "vz_neutral", "pth_neutral")
_DRIFT_SIGMAS = 3.0
_DRIFT_FRACTION = 0.1
#: Halves that differ by this factor do not agree, however large their errors are.
_LARGEST_FACTOR = 3.0
#: In orbits. A disk takes about this long to swell and fall back once.
SHORTEST_WINDOW = 0.25
#: A box that has lost or gained more of its gas than this no longer holds the disk of its config.
_MASS_FRACTION = 0.1


class Verdict(Enum):
    STEADY = auto()
    DRIFTS = auto()
    TOO_SHORT = auto()


def verdicts(history: Mapping[str, Array], window: Window, memory: float) -> dict[str, Verdict]:
    """For a run whose SFR counts the supernovae of the last `memory` orbits."""
    found = {"log_sfr": _of_supernovae(history, window, memory)}
    found |= {key: _of_column(history, window, name) for key, name in _WATCHED.items()}
    has_changed = abs(_gas_kept(history, window) - 1) > _MASS_FRACTION
    return found | {"mass": Verdict.DRIFTS if has_changed else Verdict.STEADY}


def verdicts_with_sinks(history: Mapping[str, Array], window: Window) -> dict[str, Verdict]:
    """Sinks are meant to use gas up, and clustered supernovae do not follow Poisson's law."""
    found = {name: _of_column(history, window, name) for name in _WATCHED_WITH_SINKS}
    time = history["time"]
    if not history["sfr"][(time >= window.start) & (time < window.middle)].any():
        found["sfr"] = Verdict.TOO_SHORT
    has_emptied = _gas_kept(history, window) < LEAST_GAS_KEPT
    return found | {"mass": Verdict.DRIFTS if has_emptied else Verdict.STEADY}


def _gas_kept(history: Mapping[str, Array], window: Window) -> float:
    return float(np.interp(window.end, history["time"], history["mass"]) / history["mass"][0])


def _is_too_short(history: Mapping[str, Array], window: Window) -> bool:
    first, last = np.interp([window.start, window.end], history["time"], history["orbit"]).tolist()
    return len(window.rows) < 2 * FEWEST_ROWS or last - first < SHORTEST_WINDOW * (1 - 1e-9)


def _of_column(history: Mapping[str, Array], window: Window, name: str) -> Verdict:
    if _is_too_short(history, window):
        return Verdict.TOO_SHORT
    halves = (window.start, window.middle), (window.middle, window.end)
    return _of_halves(*(Window(history["time"], *half).estimate(history[name]) for half in halves))


def _of_supernovae(history: Mapping[str, Array], window: Window, memory: float) -> Verdict:
    """The SFR, judged from the supernovae themselves: their running count is too smooth to test."""
    time, orbit, total = history["time"], history["orbit"], history["supernovae"]
    counts = np.diff(np.interp([window.start, window.middle, window.end], time, total))
    has_filled = np.interp(window.start, time, orbit) >= orbit[np.argmax(total > 0)] + memory
    if _is_too_short(history, window) or not has_filled or counts[0] < 1:
        return Verdict.TOO_SHORT
    return _of_halves(*(Estimate(count, math.nan, math.sqrt(count)) for count in counts))


def _of_halves(early: Estimate, late: Estimate) -> Verdict:
    low, high = sorted((early.mean, late.mean))
    if high - low <= _DRIFT_FRACTION * abs(high + low) / 2:
        return Verdict.STEADY
    if high - low > _DRIFT_SIGMAS * math.hypot(early.error, late.error):
        return Verdict.DRIFTS
    is_measured = math.isfinite(early.error + late.error)
    return Verdict.STEADY if is_measured and high < _LARGEST_FACTOR * low else Verdict.TOO_SHORT
