"""The conditions that the paper's simulations cover, and on which its yields were calibrated."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kimsim import paper
from kimsim.theory.arrays import as_array
from kimsim.theory.vertical import gravity_ratio


def calibrated_ranges() -> dict[str, tuple[float, float]]:
    """The lowest and highest value of each condition among the models of Tables 1-3."""
    return {name: (min(values), max(values)) for name, values in _conditions().items()}


def outside_calibration(
    surface_density: ArrayLike, rho_sd: ArrayLike, **others: ArrayLike
) -> dict[str, NDArray[np.bool_]]:
    """Where each condition leaves its range. ``others`` may be f_rad, sigma_z, t_sf and alpha.

    The result also has "s0": the models do not fill the rectangle of surface_density and rho_sd.
    """
    s0 = gravity_ratio(surface_density, np.maximum(as_array(rho_sd), 1e-100))
    given = {"surface_density": surface_density, "rho_sd": rho_sd, "s0": s0, **others}
    ranges, rounding = calibrated_ranges(), 1 + 1e-9
    return {
        name: (as_array(values) < ranges[name][0] / rounding)
        | (as_array(values) > ranges[name][1] * rounding)
        for name, values in given.items()
    }


@cache
def _conditions() -> dict[str, list[float]]:
    def column(key: str) -> list[float]:
        return [row[key] for row in paper.tables().values()]

    return {
        "surface_density": column("surface_density"),
        "rho_sd": column("rho_sd"),
        "s0": gravity_ratio(column("surface_density"), column("rho_sd")).tolist(),
        "f_rad": column("f_rad"),
        "sigma_z": np.hypot(column("vz_diff"), column("vth_diff")).tolist(),
        "t_sf": column("tau_sf"),
        "alpha": column("alpha"),
    }
