"""The temperature of gas, whose free particles grow in number as it is heated and ionised."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Ionisation:
    """Particles per H over those of neutral gas: a power law of T between rows, and flat beyond.

    With no rows the gas stays neutral. Each method takes a number or an array.
    """

    #: T in K, and that ratio. Both rise.
    rows: tuple[tuple[float, float], ...] = ()

    def particles(self, temperature: Any) -> Any:
        """The ratio at a temperature in K."""
        if not self.rows:
            return 1.0
        return _power_laws(temperature, *np.transpose(self.rows))

    def temperature(self, if_neutral: Any) -> Any:
        """T in K, given the one that neutral gas would have at the same P/rho."""
        if not self.rows:
            return if_neutral
        temperatures, ratios = np.transpose(self.rows)
        return if_neutral / _power_laws(if_neutral, temperatures * ratios, ratios)

    def heated_share(self, temperature: Any) -> Any:
        """(mu - mu_ionised) / (mu_neutral - mu_ionised) (Kim & Ostriker 2017, eq. 24)."""
        if not self.rows:
            return 1.0
        ionised = self.particles(np.inf)
        return np.maximum(ionised / self.particles(temperature) - 1, 0) / (ionised - 1)


@dataclass(frozen=True)
class EquationOfState:
    """Between T in K, and P and rho in code units. Each method takes numbers or arrays.

    Gas with abundances of its own gives `particles`: their number over that in atomic gas, if
    helium were neutral. Otherwise that follows from T, by the `ionisation`.
    """

    #: T of neutral gas at P/rho = 1 (km/s)^2.
    neutral_temperature: float
    ionisation: Ionisation

    def temperature(self, pressure: Any, density: Any = 1.0, particles: Any = None) -> Any:
        """From P and rho, or from theta = P/rho alone."""
        return self.from_neutral(self.neutral_temperature * pressure / density, particles)

    def from_neutral(self, if_neutral: Any, particles: Any = None) -> Any:
        """From the T that atomic gas would have at the same P/rho."""
        if particles is None:
            return self.ionisation.temperature(if_neutral)
        return HELIUM.temperature(if_neutral / particles)

    def pressure(self, temperature: Any, density: Any = 1.0, particles: Any = None) -> Any:
        """P, or without a density theta."""
        if particles is None:
            particles = self.ionisation.particles(temperature)
        else:
            particles = particles * HELIUM.particles(temperature)
        return density * temperature * particles / self.neutral_temperature


def _power_laws(x: Any, knots: np.ndarray, values: np.ndarray) -> Any:
    return np.exp(np.interp(np.log(np.maximum(x, knots[0])), np.log(knots), np.log(values)))


#: log10 T and the mean molecular weight. A fit, good to 2%, to solar gas in collisional equilibrium
#: (Sutherland & Dopita 1993), as Kim & Ostriker (2017) and pyathena tabulate it.
_WEIGHTS = (
    (4.03, 1.295),
    (4.11, 1.205),
    (4.22, 0.802),
    (4.29, 0.703),
    (4.52, 0.654),
    (4.80, 0.646),
    (5.00, 0.623),
    (5.60, 0.618),
)
NEUTRAL = Ionisation()
COLLISIONAL = Ionisation(tuple((10**log_t, _WEIGHTS[0][1] / mu) for log_t, mu in _WEIGHTS))
#: What helium and solar metals add to gas whose hydrogen is ionised (Gnat & Ferland 2012), to 1%.
HELIUM = Ionisation(((2.2e4, 1.0), (3.5e4, 1.042), (6e4, 1.049), (1.05e5, 1.088), (1e6, 1.094)))
#: By the name of a cooling curve, as in `thermal.curve`. Photochemistry uses its own where no
#: abundances are at hand: for the start, the floor, the ceiling and conduction.
IONISATION = {"two_phase": NEUTRAL, "three_phase": COLLISIONAL, "photochemistry": COLLISIONAL}
