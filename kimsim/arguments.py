"""The physical values that users give to functions: plain numbers, or quantities with a unit."""

from reprlib import repr as excerpt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kimsim.errors import InputError

#: Those of our units that the libraries spell otherwise.
_SPELLINGS = {"microgauss": "uG", "microgauss pc": "uG*pc", "M_sun": "Msun"}


def in_unit(name: str, values: Any, unit: str) -> NDArray[np.float64]:
    """As an array in `unit`, such as "km/s". Plain numbers are in it already; masked ones are NaN.

    A quantity is astropy's or yt's, or a column of an astropy table.
    """
    masked = False
    if isinstance(values, list | tuple) and any(hasattr(each, "to_value") for each in values):
        values = [in_unit(name, each, unit) for each in values]
    if getattr(values, "unit", None) is not None:
        masked = getattr(values, "mask", False)  # The conversion drops it.
        values = getattr(values, "quantity", values)
    if hasattr(values, "to_value"):
        try:
            values = values.to_value(_SPELLINGS.get(unit, unit).replace("^", "**"))
        except Exception:  # Each library has errors of its own.
            given = getattr(values, "unit", None) or getattr(values, "units", "")
            wanted = f"in {unit}" if unit else "a pure number"
            raise InputError(f"{name} must be {wanted}, and '{given}' does not convert") from None
    try:
        if values is None or isinstance(values, str | bytes) or np.iscomplexobj(values):
            raise TypeError
        if np.ma.isMaskedArray(values):
            return np.ma.filled(values.astype(float), np.nan)
        array = np.asarray(values, float)
        return np.where(masked, np.nan, array) if np.any(masked) else array
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name} must be a number, or an array of them, not {excerpt(values)}"
        ) from None


def number_in(name: str, value: Any, unit: str, finite: bool = True) -> float:
    """The same, for one number. A caller that checks a range may leave out the check for NaN."""
    array = in_unit(name, value, unit)
    if array.ndim or (finite and not np.isfinite(array)):
        raise InputError(f"{name} must be one finite number, not {excerpt(value)}")
    return float(array)
