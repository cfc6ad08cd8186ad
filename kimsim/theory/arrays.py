"""What the theory's functions take and return."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kimsim.arguments import in_unit
from kimsim.errors import InputError
from kimsim.units import PROTON_MASS_G

#: A result: an array with the broadcast shape of the arguments, or a NumPy scalar.
Array = NDArray[np.float64]

_ARGUMENTS = {
    "Msun/pc**2": "surface_density solar_surface_density stellar_surface_density",
    "Msun/pc**3": "rho_sd rho_dm",
    "Msun/(kpc**2*yr)": "sfr solar_sfr",
    "km/s": "sigma_z sound_speed c_warm velocity momentum_per_mass",
    "km/(s*kpc)": "omega",
    "pc": "height stellar_height",
    "Gyr": "t_sf",
    "cm**-3": "density n",
    "1/s": "cosmic_ray_rate photoionisation",
    "K/cm**3": "pressure solar_pressure ptot weight",
    "K": "temperature temperatures lyman_temperature lyman_offset carbon_temperature",
    "erg/s": "solar_heating",
    "erg*cm**3/s": "rates lyman_coefficient",
    "erg*cm**3/(s*K**(1/2))": "carbon_coefficient",
    f"{PROTON_MASS_G}*g": "mass_per_hydrogen",
}
#: The unit of each argument, by its name. Any other is a pure number.
UNITS = {name: unit for unit, names in _ARGUMENTS.items() for name in names.split()}


def as_array(name: str, values: ArrayLike) -> Array:
    """Numbers or a quantity as float64 in the argument's unit, with NaN for masked ones."""
    return in_unit(name, values, UNITS.get(name, ""))


def positive(name: str, values: ArrayLike) -> Array:
    """The argument as an array, which must be finite and above zero. NaN passes, as missing."""
    return _checked(name, values, "positive and finite", lambda x: (x <= 0) | np.isinf(x))


def not_negative(name: str, values: ArrayLike) -> Array:
    return _checked(name, values, "finite and not negative", lambda x: (x < 0) | np.isinf(x))


def fraction(name: str, values: ArrayLike) -> Array:
    return _checked(name, values, "between 0 and 1", lambda x: (x < 0) | (x > 1))


def power_law(base: Array, slope: ArrayLike) -> Array:
    return base ** as_array("slope", slope)


def _checked(name: str, values: ArrayLike, rule: str, breaks: Callable[[Array], Any]) -> Array:
    array = as_array(name, values)
    if (wrong := breaks(array)).any():
        raise InputError(f"{name} must be {rule}, not {array[wrong][0]:g}")
    return array
