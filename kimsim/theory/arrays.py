"""What the theory's functions take and return."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kimsim.errors import InputError

#: A result: an array with the broadcast shape of the arguments, or a NumPy scalar.
Array = NDArray[np.float64]


def as_array(values: ArrayLike) -> Array:
    """Any numbers as float64, with NaN for masked ones."""
    if np.ma.isMaskedArray(values):
        return np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)
    return np.asarray(values, dtype=np.float64)


def positive(name: str, values: ArrayLike) -> Array:
    """The argument as an array, which must be finite and above zero. NaN passes, as missing."""
    array = as_array(values)
    _refuse(name, array, (array <= 0) | np.isinf(array), "positive and finite")
    return array


def not_negative(name: str, values: ArrayLike) -> Array:
    """The same, with zero allowed."""
    array = as_array(values)
    _refuse(name, array, (array < 0) | np.isinf(array), "finite and not negative")
    return array


def fraction(name: str, values: ArrayLike) -> Array:
    """The same, from 0 to 1."""
    array = as_array(values)
    _refuse(name, array, (array < 0) | (array > 1), "between 0 and 1")
    return array


def _refuse(name: str, array: Array, wrong: NDArray[np.bool_], rule: str) -> None:
    if wrong.any():
        raise InputError(f"{name} must be {rule}, not {array[wrong][0]:g}")
