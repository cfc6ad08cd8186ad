"""Vertical dynamical equilibrium: midplane pressure bears the weight of the diffuse gas.

``surface_density`` is that of all gas, in M_sun/pc^2, and ``f_diff`` its diffuse share. ``rho_sd``
is the midplane density of stars and dark matter, in M_sun/pc^3. ``sigma_z`` is the diffuse gas's
vertical velocity dispersion, thermal and turbulent together, in km/s. ``zeta`` describes the shape
of its density profile.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from kimsim.theory.arrays import Array, fraction, not_negative, positive
from kimsim.units import GRAVITY, TIME_MYR, Units

#: The velocity dispersion of the paper's models and of its warm gas, in km/s.
SIGMA_Z = 7.0
#: zeta for a Gaussian profile.
GAUSSIAN = 1 / math.pi
#: P/k_B in K cm^-3 of 1 M_sun/pc^3 (km/s)^2, which is the same for any composition.
PRESSURE_UNIT = Units().pressure / Units().density


def weight(
    surface_density: ArrayLike,
    rho_sd: ArrayLike,
    sigma_z: ArrayLike = SIGMA_Z,
    f_diff: ArrayLike = 1.0,
    *,
    zeta: ArrayLike = GAUSSIAN,
) -> Array:
    """The total midplane pressure P_tot,DE / k_B in K cm^-3 (KKO11 eqs. 1, 35)."""
    surface_density = not_negative("surface_density", surface_density)
    f_diff = fraction("f_diff", f_diff)
    # Bound clouds lie near the midplane, so they pull twice as hard as the diffuse gas itself.
    gas = (2 - f_diff) * surface_density
    stars = positive("sigma_z", sigma_z) * np.sqrt(
        32 * positive("zeta", zeta) * not_negative("rho_sd", rho_sd) / (math.pi * GRAVITY)
    )
    diffuse = f_diff * surface_density
    return PRESSURE_UNIT * math.pi * GRAVITY / 4 * diffuse * (gas + np.hypot(gas, stars))


def external_weight(
    surface_density: ArrayLike,
    rho_sd: ArrayLike,
    sigma_z: ArrayLike = SIGMA_Z,
    f_diff: ArrayLike = 1.0,
) -> Array:
    """The weight in K cm^-3 where stars and dark matter dominate gravity (KKO11 eq. 36)."""
    diffuse = fraction("f_diff", f_diff) * not_negative("surface_density", surface_density)
    frequency = np.sqrt(2 * GRAVITY * not_negative("rho_sd", rho_sd))
    return PRESSURE_UNIT * diffuse * positive("sigma_z", sigma_z) * frequency


def approximate_weight(
    surface_density: ArrayLike, rho_sd: ArrayLike, sigma_z: ArrayLike = SIGMA_Z
) -> Array:
    """The weight of wholly diffuse gas in K cm^-3, as the sum of its limits (KKO11 eq. 8)."""
    own = weight(surface_density, rho_sd=0.0)
    return own + external_weight(surface_density, rho_sd, sigma_z)


def midplane_density(
    surface_density: ArrayLike,
    rho_sd: ArrayLike,
    sigma_z: ArrayLike = SIGMA_Z,
    f_diff: ArrayLike = 1.0,
    *,
    zeta: ArrayLike = GAUSSIAN,
    mass_per_hydrogen: ArrayLike = 1.4,
) -> Array:
    """The mean n_H of diffuse gas at the midplane, in cm^-3 (KKO11 eq. 39)."""
    pressure = weight(surface_density, rho_sd, sigma_z, f_diff, zeta=zeta)
    return _density_at(pressure, sigma_z) / _mass_density(1.0, mass_per_hydrogen)


def scale_height(
    surface_density: ArrayLike,
    rho_sd: ArrayLike,
    sigma_z: ArrayLike = SIGMA_Z,
    f_diff: ArrayLike = 1.0,
    *,
    zeta: ArrayLike = GAUSSIAN,
) -> Array:
    """The Gaussian scale height of the diffuse gas, in pc (KKO11 eq. 40)."""
    diffuse = positive("f_diff", f_diff) * positive("surface_density", surface_density)
    pressure = weight(surface_density, rho_sd, sigma_z, f_diff, zeta=zeta)
    return diffuse / (math.sqrt(2 * math.pi) * _density_at(pressure, sigma_z))


def gravity_ratio(
    surface_density: ArrayLike, rho_sd: ArrayLike, sound_speed: ArrayLike = SIGMA_Z
) -> Array:
    """s_0, the gas's own vertical gravity relative to the external one (KKO11 eq. 28)."""
    own = math.pi * GRAVITY * not_negative("surface_density", surface_density) ** 2
    return own / (2 * positive("sound_speed", sound_speed) ** 2 * positive("rho_sd", rho_sd))


def rho_sd_at_gravity_ratio(
    surface_density: ArrayLike, s0: ArrayLike, sound_speed: ArrayLike = SIGMA_Z
) -> Array:
    """The rho_sd in M_sun/pc^3 that gives this s_0, as along each curve of KKO11 Figure 13."""
    return gravity_ratio(surface_density, 1.0, sound_speed) / positive("s0", s0)


def free_fall_time(density: ArrayLike, *, mass_per_hydrogen: ArrayLike = 1.4) -> Array:
    """The free-fall time in Myr at an n_H in cm^-3 (KKO11 eq. 48)."""
    mass_density = _mass_density(density, mass_per_hydrogen)
    return TIME_MYR * np.sqrt(3 * math.pi / (32 * GRAVITY * mass_density))


def external_density(
    stellar_surface_density: ArrayLike, stellar_height: ArrayLike, rho_dm: ArrayLike
) -> Array:
    """rho_sd = Sigma_* / (2 H_*) + rho_dm in M_sun/pc^3, for M_sun/pc^2, pc and M_sun/pc^3."""
    stars = not_negative("stellar_surface_density", stellar_surface_density)
    return stars / (2 * positive("stellar_height", stellar_height)) + not_negative("rho_dm", rho_dm)


def crossing_time(height: ArrayLike, velocity: ArrayLike) -> Array:
    """The vertical crossing time t_ver in Myr, for pc and km/s (KKO11 section 6)."""
    return TIME_MYR * not_negative("height", height) / positive("velocity", velocity)


def _density_at(pressure: Array, sigma_z: ArrayLike) -> Array:
    return pressure / PRESSURE_UNIT / positive("sigma_z", sigma_z) ** 2


def _mass_density(density: ArrayLike, mass_per_hydrogen: ArrayLike) -> Array:
    """M_sun/pc^3 for an n_H in cm^-3."""
    protons = positive("density", density) * positive("mass_per_hydrogen", mass_per_hydrogen)
    return protons * Units(mass_per_hydrogen=1.0).density
