"""What a run's own supernovae gave for each M_sun of stars, and where its wind is measured."""

import math

import numpy as np

from kimsim.config import Config
from kimsim.measurements.quantities import NO_STAR, SUPERNOVA_DTYPE, WIND_HEIGHT
from kimsim.physics.particles.yields import LIFETIME, supernovae_before

#: M_sun.
CLUSTER_MASS_PER_SUPERNOVA = 1 / float(supernovae_before(np.array(LIFETIME)))
#: In place of a catalogue that is not at hand.
NO_SUPERNOVAE = np.empty(0, SUPERNOVA_DTYPE)


def supernova_yields(
    config: Config,
    supernovae: np.ndarray = NO_SUPERNOVAE,
    window: tuple[float, float] = (0.0, math.inf),
) -> dict[str, float]:
    """The mass, ejecta, momentum in km/s and energy in erg, for each M_sun of new stars.

    An adaptive remnant has the config's energy, and the gas decides its momentum. With a fixed one
    it is the reverse. What only the supernovae can tell is NaN if the window, in Myr, has none.
    """
    feedback, per_drawn = config.feedback, config.star_formation.mass_per_supernova
    is_adaptive = feedback.remnant == "adaptive"
    momentum, energy = (math.nan, feedback.energy) if is_adaptive else (feedback.momentum, math.nan)
    stars = CLUSTER_MASS_PER_SUPERNOVA if config.star_formation.method == "sinks" else per_drawn
    events = supernovae[(supernovae["time"] >= window[0]) & (supernovae["time"] <= window[1])]
    if len(events):
        # One that is neither a particle's nor counted adds nothing to the SFR.
        of_particles = events["star"] != NO_STAR
        own = np.where(of_particles, CLUSTER_MASS_PER_SUPERNOVA, per_drawn * events["counted"])
        stars = own.mean() or math.nan
        momentum = _known_mean(events["momentum"], momentum)
        if not is_adaptive:
            energy = _known_mean(events["energy"], energy)
    elif not feedback.supernovae:
        momentum = energy = 0.0
    ejecta = feedback.ejecta_mass * (is_adaptive and energy > 0)
    each = {"ejecta": ejecta, "momentum": momentum, "energy": energy}
    return {"mass": 1.0} | {name: float(value / stars) for name, value in each.items()}


def wind_height(lz: float, dx: float) -> float:
    """The |z| of the history's wind, in pc: 1 kpc, or the last cells of a shorter box."""
    return min(WIND_HEIGHT, (lz - dx) / 2)


def _known_mean(values: np.ndarray, otherwise: float) -> float:
    """Earlier formats of the catalogue lack some columns."""
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else otherwise
