"""Time averages of a run's history, as in Tables 2 and 3 of KKO11. Undefined values are NaN."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from kimsim.errors import InputError
from kimsim.measurements import paper
from kimsim.measurements.settling import Verdict, verdicts
from kimsim.measurements.window import Array, Estimate, Window
from kimsim.units import MYR_PER_GYR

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
#: The parts of the midplane's total pressure that only a run with a field has.
MAGNETIC_SUPPORT = ("pmag_turb", "pmag_mean")
#: The papers' star formation rate counts the supernovae of this many past orbits (KKO11 eq. 26).
_SFR_MEMORY = 0.5

_UNDEFINED = Estimate(math.nan, math.nan, math.nan)


@dataclass(frozen=True)
class Statistics:
    """Averages over a window, each dictionary keyed by `KEYS`.

    `std` is the paper's plus-minus: the size of the fluctuations. `error` is the uncertainty of
    the mean. `unsettled` lists the keys that are not shown to be steady, and "mass" if the box no
    longer holds the gas that it began with. Of those, `too_short` lists the ones that the window
    is too short to judge; the others drift.
    """

    mean: dict[str, float]
    std: dict[str, float]
    error: dict[str, float]
    unsettled: list[str]
    window: tuple[float, float]
    too_short: list[str] = field(default_factory=list)
    #: What the supernovae gave for each M_sun of stars, in km/s.
    momentum_per_mass: float = math.nan

    def judged(self, by_key: Mapping[str, Verdict]) -> "Statistics":
        """The same averages, with these verdicts."""
        unsettled = [key for key, verdict in by_key.items() if verdict != Verdict.STEADY]
        too_short = [key for key, verdict in by_key.items() if verdict == Verdict.TOO_SHORT]
        return replace(self, unsettled=unsettled, too_short=too_short)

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
    names = ["time", "orbit", "supernovae", "c_warm", *_AVERAGED_DIRECTLY]
    names += [name for name in MAGNETIC_SUPPORT if name in history]
    columns = {name: np.asarray(history[name], dtype=float) for name in names}
    window = Window(time, start, end)
    found = _estimates(columns, window)
    mean, std, error = ({key: found[key][part] for key in KEYS} for part in range(3))
    averages = Statistics(mean, std, error, [], (window.start, window.end))
    return averages.judged(verdicts(columns, window, _SFR_MEMORY))


def effective_dispersion(sigma: Any, of_gas: Any, of_field: Any) -> Any:
    """The vertical dispersion that would give the gas its own pressure and its field's support."""
    with np.errstate(all="ignore"):
        return sigma * np.sqrt(1 + np.where(of_field != 0, np.divide(of_field, of_gas), 0.0))


def last_orbit(history: Mapping[str, Any], orbital_period: float) -> Statistics:
    """Average over the last `orbital_period` Myr of a history, or over all of a shorter one."""
    end = float(np.max(np.asarray(history["time"]), initial=0.0))
    return summarize(history, end - orbital_period, end)


def _estimates(columns: dict[str, Array], window: Window) -> dict[str, Estimate]:
    found = {name: window.estimate(columns[name]) for name in _AVERAGED_DIRECTLY}
    magnetic = sum(columns.get(name, 0.0) for name in MAGNETIC_SUPPORT)
    found["ptot"] = window.estimate(columns["pth"] + columns["pturb"] + magnetic)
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
        slopes = {"vz_diff": 2 * ratio / vth, "vth_diff": -2 * ratio**2 / vth}
        found["alpha"] = derived(1 + ratio**2, **slopes)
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
