"""The pressure that star formation sustains, by heating the gas and by stirring it.

``sfr`` is in M_sun/kpc^2/yr, and pressures are P/k_B in K cm^-3. ``f_rad`` is the heating per unit
of star formation, relative to the Solar neighbourhood's. For a run's heating, multiply its
``feedback.f_rad`` by its metallicity.
"""

from dataclasses import dataclass
from typing import NamedTuple

from numpy.typing import ArrayLike

from kimsim.theory.arrays import Array, as_array, not_negative, positive, power_law
from kimsim.theory.two_phase import PAPER_COOLING, Cooling, turning_points
from kimsim.theory.vertical import PRESSURE_UNIT
from kimsim.units import TIME_MYR

#: A yield is a pressure over YIELD_PRESSURE, divided by a rate over YIELD_SFR (KKO11 eq. 11).
YIELD_PRESSURE = 1e3
YIELD_SFR = 1e-3
#: The star formation rate of the Solar neighbourhood.
SOLAR_SFR = 2.5e-3
#: p_* / m_*, the supernova momentum per mass of stars formed, in km/s.
MOMENTUM_PER_MASS = 3000.0
#: The P/k_B of a yield of 1 km/s at a rate of 1 M_sun/kpc^2/yr, which is also 1 M_sun/pc^2/Myr.
PRESSURE_PER_YIELD = PRESSURE_UNIT * TIME_MYR


@dataclass(frozen=True)
class Yields:
    """Yields as power laws of sfr / 1e-3. The defaults are the paper's calibration."""

    thermal: ArrayLike = 0.99
    thermal_slope: ArrayLike = -0.09
    turbulent: ArrayLike = 3.5
    turbulent_slope: ArrayLike = -0.17


CALIBRATED_YIELDS = Yields()
#: The fits of Kim, Ostriker & Kim (2013) to their 3D models.
KOK13_YIELDS = Yields(thermal=1.3, thermal_slope=-0.14, turbulent=4.3, turbulent_slope=-0.11)
#: What OML10 and OS11 expected in the Solar neighbourhood (KKO11 section 2).
ANALYTIC_YIELDS = Yields(thermal=1.2, thermal_slope=0.0, turbulent=3.6, turbulent_slope=0.0)


class YieldSpeeds(NamedTuple):
    """Midplane pressures over the star formation rate, in km/s."""

    total: Array
    thermal: Array
    turbulent: Array
    magnetic: Array


def kim24_yields(weight: ArrayLike, metallicity: ArrayLike = 1.0) -> YieldSpeeds:
    """The fits of C.-G. Kim et al. (2024) at a weight/k_B, and a metallicity relative to solar.

    Each is fitted by itself, so the three parts only nearly add up to the total.
    """
    load, metals = positive("weight", weight) / 1e4, positive("metallicity", metallicity)
    fits = (1650, -0.29, -0.27), (390, -0.46, -0.53), (561, -0.21, -0.04), (578, -0.40, -0.44)
    return YieldSpeeds(*(speed * load**a * metals**b for speed, a, b in fits))


def thermal_yield(
    sfr: ArrayLike, f_rad: ArrayLike = 1.0, yields: Yields = CALIBRATED_YIELDS
) -> Array:
    """eta_th (KKO11 eq. 42)."""
    coefficient = not_negative("f_rad", f_rad) * not_negative("yields.thermal", yields.thermal)
    return coefficient * power_law(positive("sfr", sfr) / YIELD_SFR, yields.thermal_slope)


def turbulent_yield(sfr: ArrayLike, yields: Yields = CALIBRATED_YIELDS) -> Array:
    """eta_turb (KKO11 eq. 44)."""
    coefficient = not_negative("yields.turbulent", yields.turbulent)
    return coefficient * power_law(positive("sfr", sfr) / YIELD_SFR, yields.turbulent_slope)


def measured_yield(pressure: ArrayLike, sfr: ArrayLike) -> Array:
    """The yield that a measured pressure and rate imply (KKO11 eqs. 11, 12)."""
    return not_negative("pressure", pressure) / _pressure_at_unit_yield(positive("sfr", sfr))


def thermal_pressure(
    sfr: ArrayLike, f_rad: ArrayLike = 1.0, yields: Yields = CALIBRATED_YIELDS
) -> Array:
    """P_th at this rate (KKO11 eq. 11)."""
    return thermal_yield(sfr, f_rad, yields) * _pressure_at_unit_yield(sfr)


def turbulent_pressure(sfr: ArrayLike, yields: Yields = CALIBRATED_YIELDS) -> Array:
    """P_turb at this rate (KKO11 eq. 12)."""
    return turbulent_yield(sfr, yields) * _pressure_at_unit_yield(sfr)


def total_pressure(
    sfr: ArrayLike, f_rad: ArrayLike = 1.0, yields: Yields = CALIBRATED_YIELDS
) -> Array:
    """P_th + P_turb at this rate (KKO11 eq. 45)."""
    return thermal_pressure(sfr, f_rad, yields) + turbulent_pressure(sfr, yields)


def pressure_ratio(
    sfr: ArrayLike, f_rad: ArrayLike = 1.0, yields: Yields = CALIBRATED_YIELDS
) -> Array:
    """alpha, the total pressure over the thermal one (KKO11 eq. 46)."""
    return 1 + turbulent_yield(sfr, yields) / thermal_yield(sfr, f_rad, yields)


def driving_pressure(sfr: ArrayLike, momentum_per_mass: ArrayLike = MOMENTUM_PER_MASS) -> Array:
    """P_driv, the vertical momentum flux of supernovae to each side (KKO11 eq. 10, f_p = 1)."""
    rate = not_negative("sfr", sfr) * TIME_MYR  # M_sun/kpc^2/yr is also M_sun/pc^2/Myr.
    return PRESSURE_UNIT * rate * positive("momentum_per_mass", momentum_per_mass) / 4


def heating_rate(
    sfr: ArrayLike,
    f_rad: ArrayLike = 1.0,
    *,
    solar_sfr: ArrayLike = SOLAR_SFR,
    metagalactic: ArrayLike = 0.0024,
) -> Array:
    """Gamma / Gamma_0 (KKO11 eq. 24)."""
    local = not_negative("f_rad", f_rad) * not_negative("sfr", sfr)
    return local / positive("solar_sfr", solar_sfr) + not_negative("metagalactic", metagalactic)


def two_phase_pressure(
    sfr: ArrayLike,
    f_rad: ArrayLike = 1.0,
    *,
    solar_sfr: ArrayLike = SOLAR_SFR,
    cooling: Cooling = PAPER_COOLING,
) -> Array:
    """P_two under the heating of local star formation alone (KKO11 eq. 25)."""
    heating = heating_rate(sfr, f_rad, solar_sfr=solar_sfr, metagalactic=0.0)
    return turning_points(heating, cooling).p_two


def shielding_factor(
    surface_density: ArrayLike, dust: ArrayLike = 1.0, *, solar_surface_density: ArrayLike = 10.0
) -> Array:
    """OML10's f_rad, for M_sun/pc^2 and a dust abundance relative to Solar (KKO11 eq. 3).

    The dust abundance stands outside the power, as in eq. 3; eq. 4 prints it inside.
    """
    solar = positive("solar_surface_density", solar_surface_density)
    column = not_negative("surface_density", surface_density) / solar
    return 4 / (1 + 3 * not_negative("dust", dust) * column**0.4)


def _pressure_at_unit_yield(sfr: ArrayLike) -> Array:
    return as_array("sfr", sfr) * (YIELD_PRESSURE / YIELD_SFR)
