"""Remnants whose size and regime follow from the gas (Kim & Ostriker 2017, section 2.3.3)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kimsim.config import Config
from kimsim.config.box import SMALLEST_REMNANT
from kimsim.measurements.quantities import Regime
from kimsim.physics.feedback.fixed import EJECTA_SPEED
from kimsim.physics.gas import DENSITY, ENERGY, MOMENTUM_X, MOMENTUM_Z, Gas
from kimsim.physics.neighbourhood import Sphere, distances, widest_radius
from kimsim.physics.scalars.scalars import Scalars
from kimsim.theory.two_phase import Cooling, ThreePhaseCooling, cooling_function
from kimsim.units import KM_S_CM_S, SOLAR_MASS_G

_MOMENTA = slice(MOMENTUM_X, MOMENTUM_Z + 1)
#: A sphere grows until it holds this part of the shell-formation mass.
_YOUNGEST = 0.027
#: The part of a Sedov-Taylor blast's energy that is heat.
_SEDOV_HEAT = 0.72
_USUAL_ENERGY = 1e51
#: In K. The shocked gas radiates most of a blast's energy around these.
_SHELL_TEMPERATURES = (5e5, 1e6, 2e6)


def relative_cooling(config: Config) -> float:
    """How fast the gas behind a blast's shock cools as its shell forms, over solar gas."""
    if config.thermal.curve != "three_phase" and not config.thermal.cooling_table:
        return 1.0
    own, solar = (
        cooling_function(_SHELL_TEMPERATURES, cooling).mean()
        for cooling in (Cooling.from_config(config), ThreePhaseCooling())
    )
    return float(own / solar)


def shell_formation_mass(n: np.ndarray, energy: float, cooling: float = 1.0) -> np.ndarray:
    """The M_sun that a blast of `energy` erg has swept up when it cools, in gas of n_H = n.

    The fit is for 1e51 erg and a `relative_cooling` of 1. With Lambda ~ T^-0.7, a blast cools at a
    time ~ E^0.22 Lambda^-0.33, and its mass is ~ (E t^2)^(3/5).
    """
    scale = 1679 * (energy / _USUAL_ENERGY) ** 0.87 * cooling**-0.39
    return scale * np.array([each**-0.26 for each in n.tolist()])


def final_momentum(n: float, energy: float, cooling: float = 1.0) -> float:
    """The radial momentum that such a blast ends with, in M_sun km/s. It goes as sqrt(M E)."""
    return 2.8e5 * (energy / _USUAL_ENERGY) ** 0.93 * cooling**-0.2 * n**-0.17


class Remnant(NamedTuple):
    """What was made, by the names of the catalogue's columns."""

    regime: Regime
    radius: float
    n: float
    momentum: float
    weakened: bool
    energy: float


class _Push:
    """An outward velocity field of any scale, which gives this gas no net momentum. Collective."""

    def __init__(self, sphere: Sphere, conserved: np.ndarray) -> None:
        rho, r = conserved[DENSITY], sphere.distance
        # The speed goes as r^2. It fades over the last cell, since a ragged edge is not round.
        velocity = sphere.offsets * (r * np.minimum(sphere.radius - r, 1))
        mass, *net = sphere.sums(rho, *(rho * velocity))
        drift = np.array(net) / mass
        self.velocity = velocity = velocity - drift[:, np.newaxis]
        self._linear = _dot(conserved[_MOMENTA], velocity)
        self._quadratic = 0.5 * rho * _dot(velocity, velocity)
        radial = rho * _dot(velocity, sphere.offsets) / np.where(r > 0, r, 1)
        #: At a scale s, it adds s radial to the radial momentum, and s linear + s^2 quadratic to
        #: the kinetic energy. These are sums of densities over the cells.
        self.radial, self.linear, self.quadratic = sphere.sums(
            radial, self._linear, self._quadratic
        ).tolist()
        #: No cell is faster, at a scale of 1.
        self.fastest = (sphere.radius - 1) ** 2 + math.hypot(*drift)

    def scale_for(self, kinetic_energy: float) -> float:
        root = math.sqrt(self.linear**2 + 4 * self.quadratic * kinetic_energy)
        if self.linear > 0:  # the form that does not cancel
            return 2 * kinetic_energy / (root + self.linear)
        return (root - self.linear) / (2 * self.quadratic)

    def energy_at(self, scale: float) -> float:
        return scale * (self.linear + scale * self.quadratic)

    def add_to(self, conserved: np.ndarray, scale: float) -> None:
        conserved[_MOMENTA] += scale * conserved[DENSITY] * self.velocity
        conserved[ENERGY] += scale * (self._linear + scale * self._quadratic)


class AdaptiveRemnants:
    """They change mass, momentum and energy by just what the star gives. Collective."""

    def __init__(self, gas: Gas, scalars: Scalars | None) -> None:
        config = gas.config
        self._gas, self._scalars, self._keys = gas, scalars, config.feedback
        self._dx = dx = config.grid.dx
        #: M_sun in a cell at n_H = 1. Masses and energies below are sums of densities over cells.
        self._cell_mass = config.units.density * dx**3
        self._ejecta = self._keys.ejecta_mass / self._cell_mass
        self._energy = self._keys.energy / (SOLAR_MASS_G * KM_S_CM_S**2) / self._cell_mass
        self._cooling = relative_cooling(config)
        largest = min(self._keys.max_radius / dx, widest_radius(config))
        self._largest = max(math.floor(2 * largest + 1e-9) / 2, SMALLEST_REMNANT)

    def explode(
        self,
        place: Sequence[float],
        velocity: Sequence[float] | None,
        time: float,
        earlier: np.ndarray,
        momentum: float | None = None,
    ) -> Remnant:
        """A star explodes at `place`. Without a `velocity`, it moves with the gas around it.

        `earlier` are the catalogue's rows of this same moment. A `momentum`, in M_sun km/s, is
        given as that of an unresolved remnant, whatever the gas.
        """
        if momentum is None:
            regime, sphere = self._choose(place, time)
        else:
            regime, sphere = Regime.MOMENTUM, Sphere(self._gas, place, SMALLEST_REMNANT, time)
        radius = sphere.radius * self._dx
        # In a mixture, the opposite sides of an earlier push would cancel.
        mixes = regime != Regime.MOMENTUM and not np.any(
            distances(self._gas, place, earlier, time) < radius + earlier["radius"]
        )
        conserved = self._gas.conserved[sphere.cells].astype(float)
        n, mass, ejecta_motion = self._add_ejecta(sphere, conserved, velocity, mixes)

        push = _Push(sphere, conserved)
        heat = _SEDOV_HEAT * self._energy if regime == Regime.SEDOV else 0.0
        if regime == Regime.MOMENTUM:
            scale, weakened = self._unresolved_scale(push, n, momentum)
        else:
            conserved[ENERGY] += conserved[DENSITY] * (heat / mass)
            scale, weakened = push.scale_for(self._energy - heat), False
        push.add_to(conserved, scale)
        self._gas.conserved[sphere.cells] = conserved
        given = heat + push.energy_at(scale)
        self._gas.budget.add(self._keys.ejecta_mass)
        self._gas.budget.book("energy_supernovae", given + ejecta_motion)
        radial, erg = (
            scale * push.radial * self._cell_mass,
            self._keys.energy * given / self._energy,
        )
        return Remnant(regime, radius, n, radial, weakened, erg)

    def _choose(self, place: Sequence[float], time: float) -> tuple[Regime, Sphere]:
        """The smallest sphere that is old enough, sought among ever larger ones."""
        reach: float = SMALLEST_REMNANT
        while True:
            sphere = Sphere(self._gas, place, reach, time)
            ratios = self._mass_ratios(sphere)
            if ratios.max() > _YOUNGEST:
                break
            if reach == self._largest:
                return Regime.EJECTA, sphere
            reach = min(2 * reach, self._largest)
        shells = int(np.argmax(ratios > _YOUNGEST))
        if ratios[shells] <= 1:
            regime = Regime.SEDOV
        elif shells == 0:
            regime = Regime.MOMENTUM
        else:  # It has met a dense wall, whose gas would radiate the heat at once. Stop short.
            regime, shells = Regime.EJECTA, shells - 1
        radius = SMALLEST_REMNANT + shells / 2
        return regime, sphere if radius == reach else Sphere(self._gas, place, radius, time)

    def _mass_ratios(self, sphere: Sphere) -> np.ndarray:
        """Mass over shell-formation mass, for radii from the smallest, in steps of half a cell."""
        rho, first = self._gas.density[sphere.cells], 2 * SMALLEST_REMNANT - 1
        count = round(2 * sphere.radius)
        shells = np.minimum((2 * sphere.distance).astype(int), count - 1)
        in_shells = sphere.binned_sums([rho, np.ones(len(rho))], shells, count)
        mass, cells = in_shells.cumsum(axis=1)[:, first:]
        mass = mass + self._ejecta
        at_cooling = shell_formation_mass(mass / cells, self._keys.energy, self._cooling)
        return mass * self._cell_mass / at_cooling

    def _add_ejecta(
        self, sphere: Sphere, conserved: np.ndarray, velocity: Sequence[float] | None, mixes: bool
    ) -> tuple[float, float, float]:
        """Spread them evenly. Return the sphere's mean density and mass, and their kinetic energy.

        It is the total energy that is mixed, so the motions that cancel become heat.
        """
        old_density = conserved[DENSITY].copy()
        cells, *totals = sphere.sums(np.ones(len(old_density)), *conserved).tolist()
        if mixes:
            conserved[:] = np.array(totals)[:, np.newaxis] / cells
        if velocity is None:
            velocity = [momentum / totals[DENSITY] for momentum in totals[_MOMENTA]]
        per_mass = np.array([1.0, *velocity, 0.5 * math.fsum(v * v for v in velocity)])
        conserved += self._ejecta / cells * per_mass[:, np.newaxis]
        ejecta_share = self._ejecta / cells / conserved[DENSITY]
        self._dye(sphere, ejecta_share, old_density if mixes else None)
        mass = totals[DENSITY] + self._ejecta
        return mass / cells, mass, self._ejecta * per_mass[ENERGY]

    def _dye(self, sphere: Sphere, ejecta_share: np.ndarray, mixed: np.ndarray | None) -> None:
        """Mix the scalars as gas of the density `mixed` was, and give them their new values."""
        if self._scalars is None:
            return
        fractions = self._scalars.values[sphere.cells].astype(float)
        if mixed is not None:
            mass, *dyed = sphere.sums(mixed, *(mixed * fractions))
            fractions[:] = np.array(dyed)[:, np.newaxis] / mass
        for values, keys in zip(fractions, self._gas.config.scalars.values(), strict=True):
            values += ejecta_share * (keys.ejecta - values)
            if keys.remnant is not None:
                values[:] = keys.remnant
        self._scalars.values[sphere.cells] = fractions

    def _unresolved_scale(self, push: _Push, n: float, asked: float | None) -> tuple[float, bool]:
        """That which gives the momentum, or the most that can be given; and whether it is that.

        It may need more energy than the star has: in gas that already moves outward, or in thin gas
        that must take the opposite momentum of a cloud.
        """
        if asked is None:
            asked = final_momentum(n, self._keys.energy, self._cooling)
            most = push.scale_for(self._energy)
        else:
            most = EJECTA_SPEED / push.fastest
        wanted = asked / self._cell_mass
        if wanted > most * max(push.radial, 0):
            return most, True
        return wanted and wanted / push.radial, False


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
