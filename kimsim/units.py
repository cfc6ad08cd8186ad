"""Physical constants, and the conversions between public units and the kernels' own.

Public units are pc, Myr, km/s, n_H in cm^-3, P/k_B in K cm^-3, K, M_sun and M_sun kpc^-2 yr^-1.
Code units are pc, km/s and n_H; time, mass and pressure follow from those three.
"""

import math
from dataclasses import dataclass

from kimsim.equation_of_state import NEUTRAL, EquationOfState, Ionisation

PARSEC_CM = 3.0856775814913673e18
KM_S_CM_S = 1.0e5
MYR_S = 3.15576e13
SOLAR_MASS_G = 1.98841e33
SOLAR_LUMINOSITY_ERG_S = 3.828e33
PROTON_MASS_G = 1.67262192e-24
BOLTZMANN_ERG_K = 1.380649e-16
GRAVITY_CGS = 6.6743e-8

#: Myr in the code's unit of time, 1 pc / (km/s).
TIME_MYR = PARSEC_CM / KM_S_CM_S / MYR_S
#: Newton's constant in pc (km/s)^2 / M_sun.
GRAVITY = GRAVITY_CGS * SOLAR_MASS_G / (PARSEC_CM * KM_S_CM_S**2)
PC_PER_KPC = 1000.0
MYR_PER_GYR = 1000.0
YEARS_PER_MYR = 1.0e6


def orbital_period(omega: float) -> float:
    """Orbital period in Myr, for an angular velocity in km/s/kpc."""
    return 2 * math.pi * PC_PER_KPC / omega * TIME_MYR


def scale_height(sound_speed: float, rho_sd: float) -> float:
    """Gaussian scale height in pc, for km/s and M_sun/pc^3 (KKO11 eq. 30)."""
    return sound_speed / math.sqrt(4 * math.pi * GRAVITY * rho_sd)


def epicyclic_frequency(omega: float, shear: float) -> float:
    """kappa, in the unit of `omega`."""
    return math.sqrt(2 * (2 - shear)) * omega


def toomre_q(kappa: float, dispersion: float, surface_density: float) -> float:
    """For km/s/pc, km/s and M_sun/pc^2."""
    return kappa * dispersion / (math.pi * GRAVITY * surface_density)


@dataclass(frozen=True)
class Units:
    """Multiply a value in code units by one of these to get public units.

    They depend on the gas's composition. The defaults are the paper's (KKO11 section 3.1).
    """

    mass_per_hydrogen: float = 1.4
    #: Of neutral gas.
    particles_per_hydrogen: float = 1.1
    ionisation: Ionisation = NEUTRAL

    @property
    def density_cgs(self) -> float:
        """g/cm^3 at n_H = 1."""
        return self.mass_per_hydrogen * PROTON_MASS_G

    @property
    def density(self) -> float:
        """M_sun/pc^3 at n_H = 1."""
        return self.density_cgs * PARSEC_CM**3 / SOLAR_MASS_G

    @property
    def pressure_cgs(self) -> float:
        """erg/cm^3 in a code pressure."""
        return self.density_cgs * KM_S_CM_S**2

    @property
    def pressure(self) -> float:
        """P/k_B in K cm^-3 in a code pressure."""
        return self.pressure_cgs / BOLTZMANN_ERG_K

    @property
    def temperature(self) -> float:
        """K at P/rho = 1 (km/s)^2, for neutral gas."""
        return self.pressure / self.particles_per_hydrogen

    @property
    def equation_of_state(self) -> EquationOfState:
        return EquationOfState(self.temperature, self.ionisation)

    @property
    def magnetic(self) -> float:
        """Microgauss in a code field, whose pressure is B^2 / 2."""
        return 1e6 * math.sqrt(4 * math.pi * self.pressure_cgs)

    @property
    def gravity(self) -> float:
        """Newton's constant in code units."""
        return GRAVITY * self.density

    @property
    def power_cgs(self) -> float:
        """erg/s/cm^3 in a code rate of change of energy density."""
        return self.pressure_cgs * KM_S_CM_S / PARSEC_CM

    @property
    def conductivity_cgs(self) -> float:
        """erg/s/cm/K in a code conductivity, which multiplies the gradient of P/rho."""
        return self.power_cgs * PARSEC_CM**2 / self.temperature
