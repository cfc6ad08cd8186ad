"""One supernova remnant. fixed.py and adaptive.py are recipes for it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kimsim.measurements.quantities import Regime
from kimsim.physics.gas import Gas, Primitives
from kimsim.physics.neighbourhood import Neighbourhood
from kimsim.physics.scalars.scalars import Scalars
from kimsim.units import PARSEC_CM

#: In km/s. 1e51 erg gives this speed to 4 M_sun of ejecta, which can drive no gas faster.
EJECTA_SPEED = 5000.0


class Outcome(NamedTuple):
    """What was made, by the names of the catalogue's columns."""

    regime: Regime
    radius: float
    n: float
    momentum: float
    weakened: bool
    energy: float


class Remnant:
    """A copy of the gas in some cells, which is changed and then put back. All is collective.

    Its values are densities in code units, relative to the shear. Totals are their sums.
    """

    def __init__(self, gas: Gas, scalars: Scalars, cells: Neighbourhood) -> None:
        self._gas, self._scalars, self.cells = gas, scalars, cells
        self._background = gas.background[cells.own[-1]]
        old = Primitives.of(gas.conserved[cells.own], self._background, gas.gamma)
        self.rho, self.momenta = old.rho, old.rho * np.array([old.vx, old.vy, old.vz])
        self.heat = old.pressure / (gas.gamma - 1)
        self._fractions = scalars.values[cells.own].astype(float)
        #: The energy that the gas had, with the motion that any ejecta had as a star.
        self._old_energy, self._ejecta_motion = self.heat + self._kinetic(), 0.0

    def mixed(self, *values: np.ndarray) -> np.ndarray:
        """Each cell moves towards the remnant's mean by its weight, which keeps the sum."""
        weights = self.cells.weights
        volume, *totals = self.cells.sums(weights, *(weights * each for each in values))
        means = np.array(totals)[:, np.newaxis] / (volume or 1.0)
        return weights * means + (1 - weights) * np.array(values)

    def mix(self, *, keeps_energy: bool, unmixed: np.ndarray | float = 0.0) -> None:
        """The motions that cancel become heat, or are lost. `unmixed` momenta are left out."""
        energy = self.heat + keeps_energy * self._kinetic()
        dyes = self.rho * self._fractions
        mixture = self.mixed(self.rho, energy, *(self.momenta - unmixed), *dyes)
        self.rho, self.momenta = mixture[0], mixture[2:5] + unmixed
        self.heat = mixture[1] - keeps_energy * self._kinetic()
        # Against rounding, which could take a fraction past all that were mixed.
        for old, new in zip(self._fractions, mixture[5:] / self.rho, strict=True):
            least, most = self._gas.slab.largest(-old.min(initial=np.inf), old.max(initial=-np.inf))
            old[:] = np.clip(new, -least, most)

    def add_ejecta(self, mass: float, velocity: Sequence[float] | None) -> float:
        """Spread M_sun evenly, by default at the gas's mean velocity. Returns the total mass."""
        total = mass / self._gas.cell_mass
        cells, old, *momenta = self.cells.sums(self.cells.weights, self.rho, *self.momenta).tolist()
        speed = np.array(momenta) / old if velocity is None else np.array(velocity)
        self._ejecta_motion = total * math.fsum(speed**2) / 2
        energy = self.heat + self._kinetic() + self._ejecta_motion / cells
        self.rho = self.rho + total / cells
        self.momenta = self.momenta + total / cells * speed[:, np.newaxis]
        self.heat = energy - self._kinetic()
        for fraction, keys in zip(self._fractions, self._scalars.keys.values(), strict=True):
            fraction += total / cells / self.rho * (keys.ejecta - fraction)
        self._gas.budget.add(mass)
        return old + total

    def push(self, momenta: np.ndarray) -> None:
        self.momenta = self.momenta + momenta

    def finish(self) -> float:
        """Put the gas back, with the scalars' `remnant` values. Returns the explosion's erg."""
        gas, cells = self._gas, self.cells
        vx, vy, vz = self.momenta / self.rho
        new = Primitives(self.rho, vx, vy, vz, (gas.gamma - 1) * self.heat)
        gas.conserved[cells.own] = new.conserved(self._background, gas.gamma)
        for fraction, keys in zip(self._fractions, self._scalars.keys.values(), strict=True):
            if keys.remnant is not None:
                fraction[:] = keys.remnant + (1 - cells.weights) * (fraction - keys.remnant)
        self._scalars.values[cells.own] = self._fractions
        (gain,) = cells.sums(self.heat + self._kinetic() - self._old_energy).tolist()
        gas.budget.book("energy_supernovae", gain)
        erg = gas.units.pressure_cgs * gas.geometry.cell_volume * PARSEC_CM**3
        return (gain - self._ejecta_motion) * erg

    def _kinetic(self) -> np.ndarray:
        return dot(self.momenta, self.momenta) / (2 * self.rho)


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
