"""The 21 cm line of atomic hydrogen."""

import math
import warnings
from collections.abc import Iterator
from operator import length_hint
from typing import NamedTuple

import numpy as np
import xarray as xr
from astropy import constants
from numpy.typing import ArrayLike

from kimsim.analysis.observe import cells
from kimsim.arguments import in_unit
from kimsim.errors import InputError
from kimsim.estimates import format_bytes, node_memory
from kimsim.units import BOLTZMANN_ERG_K, KM_S_CM_S, PARSEC_CM

REST_FREQUENCY_HZ = 1420405751.768
#: The column density in cm^-2 for which T_s times the integral of tau is 1 K km/s.
_COLUMN_PER_K_KM_S = 1.823e18
#: The square of a hydrogen atom's thermal speed along one axis at 1 K, in (km/s)^2.
_VARIANCE_PER_K = BOLTZMANN_ERG_K / (constants.m_p + constants.m_e).cgs.value / KM_S_CM_S**2
_LIGHT_KM_S = constants.c.to_value("km/s")
MOST_VELOCITIES = 10_000
#: In K, for gas without abundances of its own.
_IONISED_ABOVE = 2e4
#: The brightness and tau in single precision, and as much again while they are worked out.
_BYTES_PER_VALUE = 16
#: The default velocities reach at least this far, in km/s, and are at most this far apart.
_LEAST_REACH, _LARGEST_STEP = 60, 1.0
#: They hold a cell's line out to this many thermal speeds.
_WINGS = 3
#: Samples further apart than this many thermal speeds can miss a cell's line by over a fifth.
_WIDEST_SPACING = 3
#: The share of the H I that may be sampled badly.
_TOLERATED_SHARE = 0.01
#: Velocities times lines of sight that are worked on at once, so that they stay in the cache.
_BATCH = 2**15
#: A line's profile is level from here on: slow subnormal numbers would follow.
_LEAST_EXPONENT = -40


class _CellLines(NamedTuple):
    """The line of each cell, by [depth, ...] with the farthest first."""

    #: The column of H I, in cm^-2.
    atoms: np.ndarray
    #: The velocity away from the observer, and the thermal speed, in km/s.
    away: np.ndarray
    width: np.ndarray
    #: The spin temperature, in K.
    spin: np.ndarray


def hi_line(
    gas: xr.Dataset,
    along: str = "z",
    velocities: ArrayLike | None = None,
    *,
    spin_temperature: str = "temperature",
    ionised_above: float | None = None,
) -> xr.Dataset:
    """The 21 cm `brightness` in K and optical depth `tau`, by velocity, and the true H I `column`.

    One looks ``along`` "x", "y" or "z" from its lower end, or along "-z" from above. ``velocities``
    are away from the observer: by default -60 to 60 km/s in steps of 1, or wider and closer if the
    gas needs it. ``spin_temperature`` names a field. Gas hotter than ``ionised_above``, in K,
    neither emits nor absorbs. That is 2e4 by default, except with photochemistry, where the atoms
    are the share 1 - x_hii - 2 x_h2 of each cell.
    """
    cells.check_snapshot(gas, "n", "temperature", spin_temperature)
    _, _, sky = cells.line_of_sight(gas, along)
    if ionised_above is None:
        ionised_above = math.inf if _abundances(gas) else _IONISED_ABOVE
    elif not (isinstance(ionised_above, float) and ionised_above == math.inf):
        ionised_above = cells.positive("ionised_above", ionised_above, "K")
    if velocities is None:
        velocities = _to_suit(_lines(gas, along, "temperature", ionised_above, "Velocities"))
    shape = [gas.sizes[name] for name in sky]
    samples = _checked(velocities, math.prod(shape))
    spacing = abs(np.diff(samples)).min() if len(samples) > 1 else 0.0
    column, too_narrow = np.empty(shape), 0.0
    brightness, tau = np.empty((2, len(samples), *shape), np.float32)
    for place, lines in _lines(gas, along, spin_temperature, ionised_above, "The 21 cm line"):
        column[place] = lines.atoms.sum(axis=0)
        brightness[:, place], tau[:, place] = _transfer(samples, *lines)
        too_narrow += lines.atoms[_WIDEST_SPACING * lines.width < spacing].sum()
    if too_narrow > _TOLERATED_SHARE * column.sum():
        warnings.warn(
            f"{too_narrow / column.sum():.0%} of the H I has lines too narrow for steps of "
            f"{spacing:g} km/s; give closer velocities",
            stacklevel=2,
        )
    cube = ("velocity", *sky)
    variables = {
        "brightness": (cube, brightness, cells.labels("K", "Brightness temperature")),
        "tau": (cube, tau, cells.labels("", "Optical depth")),
        "column": (sky, column, cells.labels("cm^-2", "Column density of H I")),
        "velocity": ("velocity", samples, cells.labels("km/s", "Velocity away from the observer")),
    }
    return cells.as_maps(gas, along, variables).assign_attrs(rest_frequency=REST_FREQUENCY_HZ)


def _abundances(gas: xr.Dataset) -> tuple[str, ...]:
    """The fields that give its atomic share, if it has any."""
    return ("x_hii", "x_h2") if gas.attrs.get("curve") == "photochemistry" else ()


def _lines(
    gas: xr.Dataset, along: str, spin_temperature: str, ionised_above: float, task: str
) -> Iterator[tuple[slice, _CellLines]]:
    """Each block's place on the map's first axis, and its cells' lines."""
    axis, sign, sky = cells.line_of_sight(gas, along)
    cells.check_snapshot(gas, *(own := _abundances(gas)))
    for place, block in cells.blocks(gas, sky[0], task):
        block = block[list({"n", f"v{axis}", "temperature", spin_temperature, *own})].load()
        if own:
            block["n"] = block["n"] * (1 - block["x_hii"] - 2 * block["x_h2"]).clip(0)
        speed = block[f"v{axis}"] - (axis == "y") * gas.attrs["shear_rate"] * block["x"]
        fields = block["n"], sign * speed, block["temperature"], block[spin_temperature]
        n, away, temperature, spin = (
            field.transpose(axis, *sky).to_numpy()[::-sign] for field in xr.broadcast(*fields)
        )
        spin = in_unit("the spin temperature", spin, "K")
        if not (np.isfinite(spin) & (spin > 0)).all():
            raise InputError(f"the spin temperature, {spin_temperature!r}, must be above 0 K")
        if not np.isfinite(n + away + temperature).all():
            raise InputError("the gas must be finite everywhere; to leave cells out, set n to 0")
        atoms = np.where(temperature <= ionised_above, n, 0) * gas.attrs["dx"] * PARSEC_CM
        yield place, _CellLines(atoms, away, np.sqrt(_VARIANCE_PER_K * temperature), spin)


def _to_suit(blocks: Iterator[tuple[slice, _CellLines]]) -> np.ndarray:
    """Velocities that reach and resolve the lines of all but the tolerated share of the H I."""
    reaches = _LEAST_REACH + 10 * np.arange(MOST_VELOCITIES // 20)
    steps = _LARGEST_STEP / 2 ** np.arange(8)
    # The H I for which each is the first that will do.
    by_reach, by_step = np.zeros(len(reaches)), np.zeros(len(steps))
    for _, (atoms, away, width, _) in blocks:
        reach = np.digitize(abs(away) + _WINGS * width, reaches[:-1])
        step = np.digitize(_WIDEST_SPACING * width, steps[:-1])
        by_reach += np.bincount(reach.ravel(), atoms.ravel(), len(reaches))
        by_step += np.bincount(step.ravel(), atoms.ravel(), len(steps))
    enough = (1 - _TOLERATED_SHARE) * by_reach.sum()
    reach = reaches[np.searchsorted(by_reach.cumsum(), enough)]
    step = steps[np.searchsorted(by_step.cumsum(), enough)]
    return np.arange(-reach, reach + step, step)


def _checked(velocities: ArrayLike, pixels: int) -> np.ndarray:
    if (count := length_hint(velocities if np.iterable(velocities) else ())) > MOST_VELOCITIES:
        raise InputError(f"a cube has at most {MOST_VELOCITIES:,} velocities, not {count:,}")
    samples = np.array(in_unit("velocities", velocities, "km/s"), ndmin=1)
    if samples.ndim > 1 or not samples.size or not (abs(samples) < _LIGHT_KM_S).all():
        raise InputError("velocities are a list of numbers in km/s, such as np.arange(-30, 31)")
    if (needed := _BYTES_PER_VALUE * len(samples) * pixels) > node_memory():
        raise InputError(
            f"this cube needs {format_bytes(needed)} of memory, and there is "
            f"{format_bytes(node_memory())}; give fewer velocities, or a part of the snapshot"
        )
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
