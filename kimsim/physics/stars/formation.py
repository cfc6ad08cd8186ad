"""Stochastic star formation in dense gas (KKO11 section 3.2.1)."""

import math
from typing import NamedTuple

import numpy as np

from kimsim.config.schema import StarFormationKeys
from kimsim.physics.gas import Gas
from kimsim.physics.process import Process, Step
from kimsim.physics.thermal.heating import Heating

#: New stars as plugins get them: the place in pc, and the M_sun that form with one massive star.
STAR_DTYPE = np.dtype([(name, float) for name in ("x", "y", "z", "mass")])


class Star(NamedTuple):
    """A massive star."""

    #: Its cell's centre, in pc. In 2D, y is anywhere within the slice's thickness.
    place: tuple[float, float, float]
    density: float


def free_fall_time(density: float, gravity: float) -> float:
    """Free-fall time of a uniform sphere (KKO11 section 3.2.1)."""
    return math.sqrt(3 * math.pi / (32 * gravity * density))


class StarFormation(Process):
    """The stars take no mass from the gas."""

    def __init__(
        self, keys: StarFormationKeys, threshold: float, seed: int, gas: Gas, heating: Heating
    ) -> None:
        """Gas forms stars above `threshold`, at the Sun's heating. If that is infinite, none do."""
        self._keys, self._threshold, self._seed = keys, threshold, seed
        self._gas, self._heating = gas, heating
        #: Massive stars per unit time from a cell at n_H = 1 (KKO11 eqs. 21 and 22).
        self._rate = (keys.efficiency * gas.cell_mass) / (
            free_fall_time(1.0, gas.units.gravity) * keys.mass_per_supernova
        )
        #: This rank's stars of the last step, in the order of their cells.
        self.drawn: list[Star] = []

    def threshold(self, heating: float) -> float:
        """n_H above which stars form, at `heating` times Gamma_0."""
        return self._threshold * heating**self._keys.threshold_heating_exponent

    def advance(self, step: Step) -> None:
        if self._threshold == math.inf:
            return
        gas, threshold = self._gas, self.threshold(self._heating.in_step)
        found = gas.kernels.draw_stars(
            gas.grid, gas.slab.start, self._seed, step.number, threshold, self._rate * step.dt
        )
        self.drawn = [self._star(*each) for each in found]
        gas.slab.clock.lap("stars")

    def gathered(self) -> list[Star]:
        """Those of the whole box. Collective."""
        return [star for stars in self._gas.slab.comm.allgather(self.drawn) for star in stars]

    def described(self, stars: list[Star]) -> np.ndarray:
        """As STAR_DTYPE."""
        return np.array(
            [(*star.place, self._keys.mass_per_supernova) for star in stars], STAR_DTYPE
        )

    def _star(self, cell: int, density: float, lot: float) -> Star:
        geometry = self._gas.geometry
        k, j, i = np.unravel_index(cell, (geometry.nz, geometry.ny, geometry.nx))
        x, y, z = geometry.centre(k, j, i).tolist()
        return Star((x, y if geometry.is_3d else (2 * lot - 1) * geometry.ly / 2, z), density)
