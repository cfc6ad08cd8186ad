"""Star formation laws in closed form: limits of the equilibrium, and the paper's fits.

Each rate is in M_sun/kpc^2/yr, for a ``surface_density`` in M_sun/pc^2, a ``rho_sd`` in
M_sun/pc^3 and pressures P/k_B in K cm^-3.
"""

import numpy as np
from numpy.typing import ArrayLike

import kimsim.theory.feedback as feedback
from kimsim.arguments import in_unit
from kimsim.theory.arrays import UNITS, Array, as_array, fraction, not_negative, positive, power_law
from kimsim.theory.vertical import SIGMA_Z, crossing_time, free_fall_time, weight
from kimsim.units import MYR_PER_GYR, PC_PER_KPC, TIME_MYR


def oml10_outer_disk_sfr(
    surface_density: ArrayLike,
    rho_sd: ArrayLike,
    *,
    alpha: ArrayLike = 5.0,
    fw_tilde: ArrayLike = 0.5,
    dust: ArrayLike = 1.0,
    coefficient: ArrayLike = 3e-4,
) -> Array:
    """OML10's approximate rate where nearly all gas is diffuse (KKO11 eq. 4)."""
    column = not_negative("surface_density", surface_density) / 10
    stars = not_negative("rho_sd", rho_sd) / 0.1
    alpha = positive("alpha", alpha)
    gravity = 2 * column / alpha + np.sqrt(50 * fraction("fw_tilde", fw_tilde) * stars / alpha)
    shielding = feedback.shielding_factor(surface_density, dust)
    return _coefficient(coefficient, "sfr") * column * gravity * 4 / shielding


def oml10_approximate_sfr(
    surface_density: ArrayLike,
    rho_sd: ArrayLike,
    *,
    alpha: ArrayLike = 5.0,
    fw_tilde: ArrayLike = 0.5,
    t_sf: ArrayLike = 2.0,
    dust: ArrayLike = 1.0,
    coefficient: ArrayLike = 3e-4,
) -> Array:
    """OML10's approximate rate with bound clouds that last t_sf Gyr (KKO11 eq. 6)."""
    surface_density = positive("surface_density", surface_density)
    diffuse_limit = oml10_outer_disk_sfr(
        surface_density, rho_sd, alpha=alpha, fw_tilde=fw_tilde, dust=dust, coefficient=coefficient
    )
    return 1 / (positive("t_sf", t_sf) * MYR_PER_GYR / surface_density + 1 / diffuse_limit)


def os11_sfr(
    surface_density: ArrayLike,
    rho_sd: ArrayLike = 0.0,
    *,
    sigma_z: ArrayLike = SIGMA_Z,
    f_p: ArrayLike = 1.0,
    momentum_per_mass: ArrayLike = feedback.MOMENTUM_PER_MASS,
) -> Array:
    """The rate at which turbulence alone bears the weight (Ostriker & Shetty; KKO11 eq. 10).

    Without stars it is 2 pi G Sigma^2 m_* / (f_p p_*), for a p_* / m_* in km/s.
    """
    pressure_per_rate = positive("f_p", f_p) * feedback.driving_pressure(1.0, momentum_per_mass)
    return weight(surface_density, rho_sd, sigma_z) / pressure_per_rate


def feedback_sfr(pressure: ArrayLike, total_yield: ArrayLike = 5.0) -> Array:
    """The rate that sustains a total pressure at a constant yield (KKO11 eq. 13)."""
    scaled = not_negative("pressure", pressure) / feedback.YIELD_PRESSURE
    return feedback.YIELD_SFR * scaled / positive("total_yield", total_yield)


def fitted_total_pressure(
    surface_density: ArrayLike, rho_sd: ArrayLike, *, coefficient: ArrayLike = 9.9e3
) -> Array:
    """The paper's fit of P_tot to Sigma sqrt(rho_sd) (KKO11 eq. 37)."""
    return _coefficient(coefficient, "pressure") * _environment(surface_density, rho_sd)


def fitted_thermal_pressure(
    surface_density: ArrayLike, rho_sd: ArrayLike, *, coefficient: ArrayLike = 2.2e3
) -> Array:
    """The paper's fit of P_th to Sigma sqrt(rho_sd), for f_rad = 1 (KKO11 eq. 38)."""
    return _coefficient(coefficient, "pressure") * _environment(surface_density, rho_sd)


def pressure_law_sfr(
    pressure: ArrayLike, *, coefficient: ArrayLike = 2.6e-3, slope: ArrayLike = 1.18
) -> Array:
    """The paper's fit of the rate to the total pressure (KKO11 eq. 49)."""
    scaled = not_negative("pressure", pressure) / 1e4
    return _coefficient(coefficient, "sfr") * power_law(scaled, slope)


def outer_disk_sfr(
    surface_density: ArrayLike,
    rho_sd: ArrayLike,
    *,
    coefficient: ArrayLike = 2.4e-3,
    slope: ArrayLike = 1.1,
) -> Array:
    """The power law of Sigma sqrt(rho_sd) in Figure 13b (KKO11 eq. 47)."""
    scaled = _environment(surface_density, rho_sd)
    return _coefficient(coefficient, "sfr") * power_law(scaled, slope)


def schmidt_law_sfr(
    surface_density: ArrayLike, *, coefficient: ArrayLike = 2.2e-3, slope: ArrayLike = 1.6
) -> Array:
    """The paper's fit of the rate to Sigma / 10 alone (KKO11 section 6)."""
    column = not_negative("surface_density", surface_density) / 10
    return _coefficient(coefficient, "sfr") * power_law(column, slope)


def orbital_law_sfr(
    surface_density: ArrayLike, omega: ArrayLike, *, efficiency: ArrayLike = 0.008
) -> Array:
    """efficiency Sigma Omega, for km/s/kpc (KKO11 section 6; Kennicutt's efficiency is 0.017)."""
    return _rate(surface_density, efficiency, PC_PER_KPC * TIME_MYR / positive("omega", omega))


def free_fall_law_sfr(
    surface_density: ArrayLike,
    n0: ArrayLike,
    *,
    efficiency: ArrayLike = 0.008,
    mass_per_hydrogen: ArrayLike = 1.4,
) -> Array:
    """efficiency Sigma / t_ff, at a midplane n_H in cm^-3 (KKO11 eq. 48)."""
    time = free_fall_time(n0, mass_per_hydrogen=mass_per_hydrogen)
    return _rate(surface_density, efficiency, time)


def crossing_law_sfr(
    surface_density: ArrayLike,
    h_diff: ArrayLike,
    vz_diff: ArrayLike,
    *,
    efficiency: ArrayLike = 0.0025,
) -> Array:
    """efficiency Sigma / t_ver, for a height in pc and turbulence in km/s (KKO11 section 6)."""
    return _rate(surface_density, efficiency, crossing_time(h_diff, vz_diff))


def _coefficient(coefficient: ArrayLike, result: str) -> Array:
    """It has the unit of its law's result."""
    return in_unit("coefficient", coefficient, UNITS[result])


def _environment(surface_density: ArrayLike, rho_sd: ArrayLike) -> Array:
    column = not_negative("surface_density", surface_density) / 10
    return column * np.sqrt(not_negative("rho_sd", rho_sd) / 0.1)


def _rate(surface_density: ArrayLike, efficiency: ArrayLike, time: Array) -> Array:
    """For a time in Myr: M_sun/pc^2/Myr is also M_sun/kpc^2/yr."""
    gas = not_negative("surface_density", surface_density)
    return as_array("efficiency", efficiency) * gas / time
