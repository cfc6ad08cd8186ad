"""What the theory's functions take and return."""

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
    "cm**-3": "density",
    "K/cm**3": "pressure solar_pressure ptot",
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
    array = as_array(name, values)
    _refuse(name, array, (array <= 0) | np.isinf(array), "positive and finite")
    return array


def not_negative(name: str, values: ArrayLike) -> Array:
    """The same, with zero allowed."""
    array = as_array(name, values)
    _refuse(name, array, (array < 0) | np.isinf(array), "finite and not negative")
    return array


def fraction(name: str, values: ArrayLike) -> Array:
    """The same, from 0 to 1."""
    array = as_array(name, values)
    _refuse(name, array, (array < 0) | (array > 1), "between 0 and 1")
    return array


def _refuse(name: str, array: Array, wrong: NDArray[np.bool_], rule: str) -> None:
    if wrong.any():
        raise InputError(f"{name} must be {rule}, not {array[wrong][0]:g}")
