"""The equilibrium of gas in given starlight and cosmic rays. Its rates are the simulation's own."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kimsim import kernels
from kimsim.equation_of_state import HELIUM
from kimsim.errors import InputError
from kimsim.theory.arrays import Array, not_negative, positive

#: For each H nucleus, in atomic gas.
_PARTICLES = 1.1
#: 1/s. Anything more is in another unit.
_MOST_COSMIC_RAYS = 1e-10


class PhotochemicalEquilibrium(NamedTuple):
    """In K and K cm^-3. Abundances are per H nucleus, so x_h2 is at most 0.5."""

    temperature: Array
    pressure: Array
    x_e: Array
    x_hii: Array
    x_h2: Array


def photochemical_equilibrium(
    n: ArrayLike,
    fuv: ArrayLike = 1.0,
    cosmic_ray_rate: ArrayLike = 2e-16,
    metallicity: ArrayLike = 1.0,
    dust: ArrayLike | None = None,
    photoionisation: ArrayLike = 0.0,
) -> PhotochemicalEquilibrium:
    """Unshielded gas of n_H = n whose heating balances its cooling (J.-G. Kim et al. 2023).

    `fuv` is in Draine's units, and the two rates are for each atom, in 1/s. Metals and dust are
    relative to solar, and by default equal.
    """
    given = {"fuv": fuv, "photoionisation": photoionisation, "cosmic_ray_rate": cosmic_ray_rate}
    given |= {"metallicity": metallicity, "dust": metallicity if dust is None else dust}
    checked = {name: not_negative(name, value) for name, value in given.items()}
    if (checked["cosmic_ray_rate"] > _MOST_COSMIC_RAYS).any():
        raise InputError(f"cosmic_ray_rate is in 1/s, and at most {_MOST_COSMIC_RAYS:g}")
    n, fuv, *others = arguments = np.broadcast_arrays(positive("n", n), *checked.values())
    module = kernels.load(kernels.choose(), "double")
    lines = module.chemical_equilibrium(rate_table(module), n, (fuv, fuv, fuv, *others, _PARTICLES))
    found = lines[:, : n.size].reshape(len(lines), *n.shape)
    heat, ions, molecules, electrons = np.where(np.isnan(sum(arguments)), np.nan, found)
    temperature = HELIUM.temperature(heat / (_PARTICLES + ions - molecules))
    return PhotochemicalEquilibrium(temperature, n * heat, electrons, ions, molecules)


@cache
def rate_table(module: Any) -> np.ndarray:
    """The coefficients that depend on T alone, for one module of kernels."""
    return module.chemistry_table(HELIUM.temperature(module.chemistry_nodes()))
