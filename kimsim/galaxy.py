"""The gravity of a disk's stars and dark matter, and the heights that it gives the gas, in pc."""

import math
from typing import Any, TypeVar

import numpy as np

from kimsim import units

#: The `disk` section of a config.
DiskKeys = Any
Height = TypeVar("Height", float, np.ndarray)

_FOUR_PI_G = 4 * math.pi * units.GRAVITY
#: P/k_B in K cm^-3, of 1 M_sun/pc^3 times 1 (km/s)^2.
_PRESSURE = units.SOLAR_MASS_G * units.KM_S_CM_S**2 / units.PARSEC_CM**3 / units.BOLTZMANN_ERG_K


def external_gravity(disk: DiskKeys, z: np.ndarray) -> np.ndarray:
    """g_z in (km/s)^2/pc: KKO11 eq. 18, or the pull of `external_potential`."""
    if disk.stellar_height is None:
        return -_FOUR_PI_G * disk.rho_sd * z
    stars = (disk.rho_sd - disk.rho_dm) / np.hypot(1, z / disk.stellar_height)
    halo = disk.rho_dm / (1 + (z / (disk.galactic_radius or math.inf)) ** 2)
    return -_FOUR_PI_G * (stars + halo) * z


def external_potential(disk: DiskKeys, z: Height) -> Height:
    """In (km/s)^2, from 0 at the midplane (Kim & Ostriker 2017, eq. 6)."""
    height, radius = disk.stellar_height or math.inf, disk.galactic_radius
    stars = (disk.rho_sd - disk.rho_dm) * z**2 / (1 + np.hypot(1, z / height))
    halo = disk.rho_dm / 2 * (radius**2 * np.log1p((z / radius) ** 2) if radius else z**2)
    return _FOUR_PI_G * (stars + halo)


def warm_height(disk: DiskKeys) -> float:
    """H_w: under that gravity alone, the warm gas's density falls by e^2 within 2 H_w."""
    height = units.scale_height(disk.sound_speed, disk.rho_sd)
    for _ in range(60 * disk.has_stellar_disk):  # Each pass at least halves the error.
        height *= disk.sound_speed * math.sqrt(2 / external_potential(disk, 2 * height))
    return height


def initial_height(disk: DiskKeys) -> float:
    """H of a Gaussian or exponential start.

    By default, c_w bears the exponential's weight (Kim & Ostriker 2015, eq. 7).
    """
    if disk.scale_height or disk.profile != "exponential":
        return disk.scale_height or warm_height(disk)
    own = math.pi * units.GRAVITY * disk.surface_density / (2 * disk.sound_speed**2)
    return 1 / (own + math.hypot(own, 1 / warm_height(disk)))


def height_to_hold(disk: DiskKeys) -> float:
    """The scale height that a box must allow for: H_w, or the start's rms height if it is more."""
    rms = initial_height(disk) * (math.sqrt(2) if disk.profile == "exponential" else 1)
    return max(warm_height(disk), rms)


def stirred_layer(disk: DiskKeys) -> tuple[float, float, float]:
    """H, the dispersion in km/s and the weight in K cm^-3, once feedback holds the gas up.

    The weight is Sigma sigma^2 / 2H, and sets sigma (Ostriker & Kim 2022).
    """
    height, speed, column = 100.0, 12.0, disk.surface_density
    for _ in range(100):
        pull = math.pi * units.GRAVITY * column * height + external_potential(disk, 2 * height) / 2
        height *= speed / math.sqrt(pull)
        weight = _PRESSURE * column * speed**2 / (2 * height)
        speed = 12 * max(1, weight / 1e4) ** 0.22
    return float(height), float(speed), float(weight)


def initial_toomre_q(disk: DiskKeys) -> float:
    """kappa c_w / (pi G Sigma) (KKO11 eq. 27)."""
    kappa = units.epicyclic_frequency(disk.omega, disk.shear) / units.PC_PER_KPC
    return units.toomre_q(kappa, disk.sound_speed, disk.surface_density)
