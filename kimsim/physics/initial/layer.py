"""The smooth layer of gas that a disk starts as (KKO11 section 3.3)."""

import math

import numpy as np

from kimsim import galaxy, units
from kimsim.config.schema import Config


def midplane_density(config: Config) -> float:
    """n_H in cm^-3 at the middle of the initial disk (KKO11 eq. 29)."""
    disk = config.disk
    if disk.profile == "hydrostatic":
        z = config.grid.lz / 2 * np.geomspace(1e-9, 1, 2000)
        density = initial_layer(config, z)[0]
        thickness = float((np.diff(z) * (density[1:] + density[:-1])).sum() / density[0])
    else:
        shape = 2 if disk.profile == "exponential" else math.sqrt(2 * math.pi)
        thickness = shape * galaxy.initial_height(disk)
    return disk.surface_density / thickness / config.units.density


def initial_layer(config: Config, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The smooth initial density over its largest at these heights, and P/rho in (km/s)^2."""
    disk, physics = config.disk, config.physics
    theta = np.full(z.shape, disk.sound_speed**2)
    if disk.profile == "hydrostatic":
        # Kim & Ostriker (2017, eq. 28), where the gas pulls as a thin sheet.
        potential = physics.external_gravity * galaxy.external_potential(disk, z)
        potential += physics.self_gravity * math.tau * units.GRAVITY * disk.surface_density * abs(z)
        exponent = warm = -potential / theta
        if disk.hot_fraction:
            hot = math.log(disk.hot_fraction) - potential / disk.hot_sound_speed**2
            exponent = np.logaddexp(warm, hot)
            theta += np.exp(hot - exponent) * (disk.hot_sound_speed**2 - theta)
    else:
        heights = z / galaxy.initial_height(disk)
        exponent = -abs(heights) if disk.profile == "exponential" else -0.5 * heights**2
    # Relative to the densest row, which cannot underflow however thin the disk.
    return np.exp(exponent - exponent.max()), theta
