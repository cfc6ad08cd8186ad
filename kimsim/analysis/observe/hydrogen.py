"""The 21 cm line of atomic hydrogen."""

import math
import warnings

import numpy as np
import xarray as xr
from astropy import constants
from numpy.typing import ArrayLike

from kimsim.analysis.observe import cells
from kimsim.errors import InputError
from kimsim.units import BOLTZMANN_ERG_K, KM_S_CM_S, PARSEC_CM

REST_FREQUENCY_HZ = 1420405751.768
#: The column density in cm^-2 for which T_s times the integral of tau is 1 K km/s.
_COLUMN_PER_K_KM_S = 1.823e18
#: The square of a hydrogen atom's thermal speed along one axis at 1 K, in (km/s)^2.
_VARIANCE_PER_K = BOLTZMANN_ERG_K / (constants.m_p + constants.m_e).cgs.value / KM_S_CM_S**2
_DEFAULT_VELOCITIES = np.arange(-60.0, 61.0)
#: Samples further apart than this many thermal speeds can miss a cell's line by over a fifth.
_WIDEST_SPACING = 3
#: A warning is given if more than this share of the gas is sampled badly.
_TOLERATED_SHARE = 0.01
#: Velocities times lines of sight that are worked on at once, so that they stay in the cache.
_BATCH = 2**15
#: A line's profile is level from here on: slow subnormal numbers would follow.
_LEAST_EXPONENT = -40


def hi_line(
    gas: xr.Dataset,
    along: str = "z",
    velocities: ArrayLike | None = None,
    *,
    spin_temperature: str = "temperature",
    ionised_above: float = 2e4,
) -> xr.Dataset:
    """The 21 cm `brightness` in K and optical depth `tau`, by velocity, and the true H I `column`.

    One looks ``along`` "x", "y" or "z" from its lower end, or along "-z" from above. ``velocities``
    are away from the observer, by default -60 to 60 km/s in steps of 1. ``spin_temperature`` names
    a field. Gas hotter than ``ionised_above``, in K, neither emits nor absorbs.
    """
    cells.check_snapshot(gas, "n", "temperature", spin_temperature)
    axis, sign, sky = cells.line_of_sight(gas, along)
    samples = _checked(_DEFAULT_VELOCITIES if velocities is None else velocities)
    spacing = abs(np.diff(samples)).min() if len(samples) > 1 else 0.0
    column = np.empty([gas.sizes[name] for name in sky])
    brightness, tau = np.empty((2, len(samples), *column.shape), np.float32)
    too_narrow = too_fast = 0.0
    for place, block in cells.blocks(gas, sky[0], "The 21 cm line"):
        block = block[list({"n", f"v{axis}", "temperature", spin_temperature})].load()
        speed = block[f"v{axis}"] - (axis == "y") * gas.attrs["shear_rate"] * block["x"]
        fields = block["n"], sign * speed, block["temperature"], block[spin_temperature]
        n, away, temperature, spin = (
            field.transpose(axis, *sky).to_numpy()[::-sign]  # From the far end.
            for field in xr.broadcast(*fields)
        )
        if not (spin > 0).all():
            raise InputError(f"the spin temperature, {spin_temperature!r}, must be above 0 K")
        atoms = np.where(temperature <= ionised_above, n, 0) * gas.attrs["dx"] * PARSEC_CM
        width = np.sqrt(_VARIANCE_PER_K * temperature)
        column[place] = atoms.sum(axis=0)
        brightness[:, place], tau[:, place] = _transfer(samples, atoms, away, width, spin)
        too_narrow += atoms[_WIDEST_SPACING * width < spacing].sum()
        too_fast += atoms[abs(away) > samples[-1]].sum() if velocities is None else 0
    for missed, fault in (
        (too_narrow, f"has lines too narrow for steps of {spacing:g} km/s; give closer velocities"),
        (too_fast, f"is faster than {samples[-1]:g} km/s; give a wider range of velocities"),
    ):
        if missed > _TOLERATED_SHARE * column.sum():
            warnings.warn(f"{missed / column.sum():.0%} of the H I {fault}", stacklevel=2)
    cube = ("velocity", *sky)
    variables = {
        "brightness": (cube, brightness, cells.labels("K", "Brightness temperature")),
        "tau": (cube, tau, cells.labels("", "Optical depth")),
        "column": (sky, column, cells.labels("cm^-2", "Column density of H I")),
        "velocity": ("velocity", samples, cells.labels("km/s", "Velocity away from the observer")),
    }
    return cells.as_maps(gas, along, variables).assign_attrs(rest_frequency=REST_FREQUENCY_HZ)


def _checked(velocities: ArrayLike) -> np.ndarray:
    if hasattr(velocities, "unit"):  # An astropy quantity.
        velocities = velocities.to_value("km/s")  # type: ignore[union-attr]
    try:
        samples = np.array(velocities, float, ndmin=1)
    except (TypeError, ValueError):
        samples = np.empty(0)
    if samples.ndim > 1 or not samples.size or not np.isfinite(samples).all():
        raise InputError("velocities are a list of numbers in km/s, such as np.arange(-30, 31)")
    return samples


def _transfer(
    samples: np.ndarray, atoms: np.ndarray, away: np.ndarray, width: np.ndarray, spin: np.ndarray
) -> np.ndarray:
    """Brightness and tau, given each cell's column, velocity, thermal speed and spin temperature.

    The cells are [depth, ...], the farthest first. Each is uniform, so the solution is exact.
    """
    peak = atoms / (_COLUMN_PER_K_KM_S * spin * math.sqrt(math.tau) * width)
    lines = np.array([peak / 2, away, -0.5 / width**2, spin], np.float32)
    lines = lines.reshape(len(lines), len(atoms), -1)
    samples = samples.astype(np.float32)[:, np.newaxis]
    seen = np.empty((2, len(samples), lines.shape[-1]), np.float32)
    count = max(1, _BATCH // len(samples))
    for first in range(0, lines.shape[-1], count):
        batch = lines[..., first : first + count]
        brightness, half_tau = np.zeros((2, len(samples), batch.shape[-1]), np.float32)
        for half_peak, centre, curvature, source in batch.swapaxes(0, 1):
            exponent = np.maximum(curvature * (samples - centre) ** 2, _LEAST_EXPONENT)
            half = half_peak * np.exp(exponent)
            half_tau += half
            # 1 - exp(-tau) = 2 t / (1 + t): as exact in thin gas as expm1, and much faster.
            t = np.tanh(half)
            brightness += (source - brightness) * (2 * t / (1 + t))
        seen[..., first : first + count] = brightness, 2 * half_tau
    return seen.reshape(2, len(samples), *atoms.shape[1:])
