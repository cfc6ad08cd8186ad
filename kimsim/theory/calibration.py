"""The sets of simulations on which yields were calibrated, and the conditions that each covers."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kimsim.errors import InputError
from kimsim.measurements import paper
from kimsim.theory.arrays import as_array
from kimsim.theory.balance import Equilibrium, equilibrium, kim24, ok22
from kimsim.theory.feedback import KOK13_YIELDS
from kimsim.theory.vertical import gravity_ratio

Ranges = dict[str, tuple[float, float]]


class Calibration(NamedTuple):
    source: str
    solve: Callable[..., Equilibrium]
    conditions: tuple[str, ...]  # that it takes, beside surface_density and rho_sd
    ranges: Callable[[], Ranges]


@cache
def _ranges_2011() -> Ranges:
    columns = _columns(paper.KKO11)
    columns["s0"] = gravity_ratio(columns["surface_density"], columns["rho_sd"])
    columns["t_sf"] = columns["tau_sf"]
    return {name: _span(columns[name]) for name in (*_DISK, "f_rad", "sigma_z", "t_sf", "alpha")}


@cache
def _ranges_2013() -> Ranges:
    """Its disks span those of 2011. It prints no t_sf, and the rest for only ten models."""
    columns, disks = _columns(paper.KOK13), {name: _ranges_2011()[name] for name in _DISK}
    measured = {"sigma_z": _span(columns["sigma_z"]), "alpha": _span(columns["alpha_p"])}
    return disks | {"f_rad": (0.2, 5.0)} | measured


def _ranges_2022() -> Ranges:
    """The total midplane pressures of its seven models, as the authors' PRFM package lists them."""
    return {"ptot": (6.94e2, 1.91e6)}


def _ranges_2024() -> Ranges:
    rows = paper.tables(paper.KIM24).values()
    columns = {"ptot": "weight", "metallicity": "thermal.metallicity"}
    return {name: _span([row[key] for row in rows]) for name, key in columns.items()}


_DISK = ("surface_density", "rho_sd", "s0")
_WITH_CLOUDS = ("sigma_z", "f_rad", "t_sf", "alpha")
_kok13 = partial(equilibrium, yields=KOK13_YIELDS)
DEFAULT_CALIBRATION = "kko11"
CALIBRATIONS = {
    "kko11": Calibration("Kim, Kim & Ostriker (2011)", equilibrium, _WITH_CLOUDS, _ranges_2011),
    "kok13": Calibration("Kim, Ostriker & Kim (2013)", _kok13, _WITH_CLOUDS, _ranges_2013),
    "ok22": Calibration("Ostriker & Kim (2022)", ok22, ("sigma_z",), _ranges_2022),
    "kim24": Calibration("Kim et al. (2024)", kim24, ("sigma_z", "metallicity"), _ranges_2024),
}


def predict(
    surface_density: ArrayLike,
    rho_sd: ArrayLike,
    *,
    calibration: str = DEFAULT_CALIBRATION,
    **conditions: Any,
) -> Equilibrium:
    """The equilibrium by one of CALIBRATIONS, with NaN for what that one does not predict."""
    chosen = _named(calibration)
    if unused := [name for name in conditions if name not in chosen.conditions]:
        raise InputError(f"the calibration {calibration} has no use for {unused[0]}")
    return chosen.solve(surface_density, rho_sd, **conditions)


def three_phase_means(state: Equilibrium) -> dict[str, Any]:
    """A prediction of 2022 or 2024, by the names of a three-phase run's means."""
    pressures = {"weight": state.ptot, "pth_neutral": state.pth, "pturb_neutral": state.pturb}
    return {"sfr": state.sfr, "log_sfr": np.log10(state.sfr), **pressures}


def calibrated_ranges(calibration: str = DEFAULT_CALIBRATION) -> Ranges:
    """The lowest and highest value of each condition among a calibration's models."""
    return dict(_named(calibration).ranges())


def outside_calibration(
    surface_density: ArrayLike,
    rho_sd: ArrayLike,
    *,
    calibration: str = DEFAULT_CALIBRATION,
    **others: ArrayLike,
) -> dict[str, NDArray[np.bool_]]:
    """Where each condition leaves its range. ``others`` are those of `predict`.

    The result also has "s0": the models do not fill the rectangle of surface_density and rho_sd.
    For ok22 it has only "ptot", and for kim24 that and any "metallicity".
    """
    ranges, rounding = calibrated_ranges(calibration), 1 + 1e-9
    s0 = gravity_ratio(surface_density, np.maximum(as_array("rho_sd", rho_sd), 1e-100))
    given = {"surface_density": surface_density, "rho_sd": rho_sd, "s0": s0, **others}
    if "ptot" in ranges:
        chosen = CALIBRATIONS[calibration]
        used = {name: others[name] for name in chosen.conditions if name in others}
        given["ptot"] = chosen.solve(surface_density, rho_sd, **used).ptot
    values = {name: as_array(name, given[name]) for name in given if name in ranges}
    return {
        name: (value < ranges[name][0] / rounding) | (value > ranges[name][1] * rounding)
        for name, value in values.items()
    }


def _named(calibration: str) -> Calibration:
    if calibration not in CALIBRATIONS:
        raise InputError(f"no calibration {calibration!r}; there are {', '.join(CALIBRATIONS)}")
    return CALIBRATIONS[calibration]


def _columns(source: paper.Paper) -> dict[str, Any]:
    rows = list(paper.tables(source).values())
    columns = {key: [row.get(key, np.nan) for row in rows] for key in rows[0]}
    return columns | {"sigma_z": np.hypot(columns["vz_diff"], columns["vth_diff"])}


def _span(values: ArrayLike) -> tuple[float, float]:
    return float(np.min(values)), float(np.max(values))
