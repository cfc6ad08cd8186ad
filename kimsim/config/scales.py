"""The scales of a model's initial disk (KKO11 section 3.3)."""

import math

from kimsim import units
from kimsim.config.schema import Config


def scale_height(config: Config) -> float:
    """H_w in pc: the warm gas's Gaussian scale height under the stars and dark matter alone."""
    return units.scale_height(config.disk.sound_speed, config.disk.rho_sd)


def midplane_density(config: Config) -> float:
    """n_H in cm^-3 at the middle of that Gaussian (KKO11 eq. 29)."""
    mass_density = config.disk.surface_density / (math.sqrt(2 * math.pi) * scale_height(config))
    return mass_density / config.units.density


def toomre_q(config: Config) -> float:
    """kappa c_w / (pi G Sigma) (KKO11 eq. 27)."""
    disk = config.disk
    kappa = units.epicyclic_frequency(disk.omega, disk.shear) / units.PC_PER_KPC
    return units.toomre_q(kappa, disk.sound_speed, disk.surface_density)


def solar_threshold(config: Config) -> float:
    """n_H in cm^-3 above which stars form on this grid, at the Sun's heating rate."""
    settings = config.star_formation
    return settings.threshold * config.grid.dx**settings.threshold_resolution_exponent
