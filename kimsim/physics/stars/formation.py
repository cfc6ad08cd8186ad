"""Stochastic star formation in dense gas (KKO11 section 3.2.1)."""

import math
from typing import NamedTuple

from kimsim.config import Config
from kimsim.physics.gas import Gas
from kimsim.physics.stars import solar_threshold


class Star(NamedTuple):
    """A massive star. Stars sort in the order of their cells."""

    #: The cell's place in the whole box, counted along x, then y, then z.
    cell: int
    density: float
    #: A uniform random number in [0, 1), for a 2D remnant's place along y.
    lot: float


def free_fall_time(density: float, gravity: float) -> float:
    """Free-fall time of a uniform sphere (KKO11 section 3.2.1)."""
    return math.sqrt(3 * math.pi / (32 * gravity * density))


def slice_thickness(config: Config) -> float:
    """L_y of a 2D run in pc: a remnant further off than its radius would not reach the plane."""
    return 2 * config.feedback.radius


def cell_depth(config: Config) -> float:
    """A cell's extent along y, in pc."""
    return config.grid.dx if config.grid.is_3d else slice_thickness(config)


class StarFormation:
    def __init__(self, config: Config, gas: Gas) -> None:
        settings, units = config.star_formation, config.units
        self._gas, self._seed = gas, config.run.seed
        self._acts = config.physics.star_formation and settings.method == "draw"
        self._solar_threshold = solar_threshold(config)
        self._exponent = settings.threshold_heating_exponent
        cell_mass = units.density * config.grid.dx**2 * cell_depth(config)
        #: Massive stars per unit time from a cell at n_H = 1 (KKO11 eqs. 21 and 22).
        self._rate = (settings.efficiency * cell_mass) / (
            free_fall_time(1.0, units.gravity) * settings.mass_per_supernova
        )

    def threshold(self, heating: float) -> float:
        """n_H above which stars form, at `heating` times Gamma_0."""
        return self._solar_threshold * heating**self._exponent

    def draw(self, step: int, dt: float, heating: float) -> list[Star]:
        """The stars that this rank's cells make in one step. They take no mass from the gas."""
        if not self._acts:
            return []
        gas = self._gas
        stars = gas.kernels.draw_stars(
            gas.grid, gas.slab.start, self._seed, step, self.threshold(heating), self._rate * dt
        )
        gas.slab.clock.lap("stars")
        return [Star(*star) for star in stars]
