"""How the number of free particles grows as gas is heated and ionised."""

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
#: By the name of a cooling curve, as in `thermal.curve`.
IONISATION = {"two_phase": NEUTRAL, "three_phase": COLLISIONAL}
