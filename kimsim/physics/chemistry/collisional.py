"""The electrons and protons of gas that has no abundances of its own."""

from typing import Any

import numpy as np

from kimsim.equation_of_state import COLLISIONAL, HELIUM


def by_collisions(temperature: Any, particles_per_hydrogen: float) -> dict[str, Any]:
    """x_e and x_hii at T in K. Each particle that the three-phase gas gains is an electron."""
    ratio = COLLISIONAL.particles(temperature)
    protons = particles_per_hydrogen * (ratio / HELIUM.particles(temperature) - 1)
    return {"x_e": particles_per_hydrogen * (ratio - 1), "x_hii": np.clip(protons, 0, 1)}
