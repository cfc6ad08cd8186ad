"""The cosmic rays' primary ionisation rate in TIGRESS-NCR (C.-G. Kim et al. 2024).

Its form is inferred from those runs' data: star formation makes them, and gas absorbs them.
"""

from typing import NamedTuple

from kimsim.theory.feedback import SOLAR_SFR

#: 1/s, at SOLAR_SFR and this surface density in M_sun/pc^2.
_SOLAR_RATE, _SOLAR_GAS = 2e-16, 10.0
#: Gas lies behind 1.5e21 (n/100)^0.3 atoms a cm^2. This is that at n = 1, over 9.35e20.
_COLUMN = 1.5e21 / 100**0.3 / 9.35e20


class CosmicRays(NamedTuple):
    """The rate is `rate / (1 + column n^0.3)`, in 1/s."""

    rate: float
    column: float = 0.0

    @classmethod
    def of_disk(cls, sfr: float, surface_density: float) -> "CosmicRays":
        gas = surface_density / _SOLAR_GAS
        return cls(_SOLAR_RATE * sfr / SOLAR_SFR / gas, _COLUMN / gas)
