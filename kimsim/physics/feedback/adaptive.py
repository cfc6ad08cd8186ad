"""Remnants whose size and regime follow from the gas (Kim & Ostriker 2017, section 2.3.3)."""

import math
from collections.abc import Sequence

import numpy as np

from kimsim.config.box import SMALLEST_REMNANT
from kimsim.config.schema import FeedbackKeys
from kimsim.measurements.quantities import Regime
from kimsim.physics.feedback.remnant import EJECTA_SPEED, Outcome, Remnant, dot
from kimsim.physics.gas import Gas
from kimsim.physics.neighbourhood import Neighbourhood
from kimsim.physics.scalars.scalars import Scalars
from kimsim.theory.two_phase import Cooling, ThreePhaseCooling, cooling_function
from kimsim.units import KM_S_CM_S, SOLAR_MASS_G

#: A sphere grows until it holds this part of the shell-formation mass.
_YOUNGEST = 0.027
#: The part of a Sedov-Taylor blast's energy that is heat.
_SEDOV_HEAT = 0.72
_USUAL_ENERGY = 1e51
#: In K. The shocked gas radiates most of a blast's energy around these.
_SHELL_TEMPERATURES = (5e5, 1e6, 2e6)


def relative_cooling(cooling: Cooling) -> float:
    """How fast the gas behind a blast's shock cools as its shell forms, over solar gas."""
    if type(cooling) is Cooling:  # The two-phase curve says nothing of such gas.
        return 1.0
    own, solar = (
        cooling_function(_SHELL_TEMPERATURES, each).mean()
        for each in (cooling, ThreePhaseCooling())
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


class _Push:
    """An outward velocity field of any scale, which gives this gas no net momentum. Collective."""

    def __init__(self, remnant: Remnant, radius: float) -> None:
        cells, rho, r = remnant.cells, remnant.rho, remnant.cells.distance
        # The speed goes as r^2. It fades over the last cell, since a ragged edge is not round.
        velocity = cells.offsets * (r * np.minimum(radius - r, 1))
        mass, *net = cells.sums(rho, *(rho * velocity))
        drift = np.array(net) / mass
        velocity = velocity - drift[:, np.newaxis]
        self.momenta = rho * velocity
        radial = dot(self.momenta, cells.offsets) / np.where(r > 0, r, 1)
        #: At a scale s, it adds s radial to the radial momentum, and s linear + s^2 quadratic to
        #: the kinetic energy.
        self.radial, self.linear, self.quadratic = cells.sums(
            radial, dot(remnant.momenta, velocity), dot(self.momenta, velocity) / 2
        ).tolist()
        #: No cell is faster, at a scale of 1.
        self.fastest = (radius - 1) ** 2 + math.hypot(*drift)

    def scale_for(self, kinetic_energy: float) -> float:
        root = math.sqrt(self.linear**2 + 4 * self.quadratic * kinetic_energy)
        if self.linear > 0:  # the form that does not cancel
            return 2 * kinetic_energy / (root + self.linear)
        return (root - self.linear) / (2 * self.quadratic)


class AdaptiveRemnants:
    """They change mass, momentum and energy by just what the star gives. Collective.

    Radii are in cells, and masses and energies are sums of densities over the cells.
    """

    def __init__(self, keys: FeedbackKeys, cooling: Cooling, gas: Gas, scalars: Scalars) -> None:
        self._gas, self._scalars, self._keys, geometry = gas, scalars, keys, gas.geometry
        self._energy = keys.energy / (SOLAR_MASS_G * KM_S_CM_S**2) / gas.cell_mass
        self._cooling = relative_cooling(cooling)
        periods = geometry.shape if geometry.is_periodic_in_z else geometry.shape[1:]
        largest = min(keys.max_radius / geometry.dx, min(periods) / 2)  # No cell is taken twice.
        self._largest = max(math.floor(2 * largest + 1e-9) / 2, SMALLEST_REMNANT)

    def explode(
        self,
        place: Sequence[float],
        velocity: Sequence[float] | None,
        earlier: np.ndarray,
        momentum: float | None = None,
    ) -> Outcome:
        """A star explodes at `place`. Without a `velocity`, it moves with the gas around it.

        `earlier` are the catalogue's rows of this same moment. A `momentum`, in M_sun km/s, is
        given as that of an unresolved remnant, whatever the gas.
        """
        gas, dx = self._gas, self._gas.geometry.dx
        if momentum is None:
            regime, radius, cells = self._choose(place)
        else:
            regime, radius = Regime.MOMENTUM, SMALLEST_REMNANT
            cells = self._sphere(place, radius)
        remnant = Remnant(gas, self._scalars, cells)
        # In a mixture, the opposite sides of an earlier push would cancel.
        if regime != Regime.MOMENTUM and not self._overlaps(place, radius * dx, earlier):
            remnant.mix(keeps_energy=True)
        mass = remnant.add_ejecta(self._keys.ejecta_mass, velocity)
        n, push = mass / cells.sums(cells.weights)[0], _Push(remnant, radius)
        if regime == Regime.MOMENTUM:
            scale, weakened = self._unresolved_scale(push, n, momentum)
        else:
            heat = _SEDOV_HEAT * self._energy if regime == Regime.SEDOV else 0.0
            remnant.heat += remnant.rho * (heat / mass)
            scale, weakened = push.scale_for(self._energy - heat), False
        remnant.push(scale * push.momenta)
        radial = scale * push.radial * gas.cell_mass
        return Outcome(regime, radius * dx, n, radial, weakened, remnant.finish())

    def _sphere(self, place: Sequence[float], radius: float) -> Neighbourhood:
        return Neighbourhood.sphere(self._gas.slab, self._gas.geometry, place, radius)

    def _overlaps(self, place: Sequence[float], radius: float, others: np.ndarray) -> bool:
        if not len(others):
            return False
        offsets = self._gas.geometry.offsets(np.array(place), np.array([others[a] for a in "xyz"]))
        return bool((np.sqrt(dot(offsets, offsets)) < radius + others["radius"]).any())

    def _choose(self, place: Sequence[float]) -> tuple[Regime, float, Neighbourhood]:
        """The smallest sphere that is old enough, sought among ever larger ones."""
        reach: float = SMALLEST_REMNANT
        while True:
            cells = self._sphere(place, reach)
            ratios = self._mass_ratios(cells, reach)
            if ratios.max() > _YOUNGEST:
                break
            if reach == self._largest:
                return Regime.EJECTA, reach, cells
            reach = min(2 * reach, self._largest)
        shells = int(np.argmax(ratios > _YOUNGEST))
        if ratios[shells] <= 1:
            regime = Regime.SEDOV
        elif shells == 0:
            regime = Regime.MOMENTUM
        else:  # It has met a dense wall, whose gas would radiate the heat at once. Stop short.
            regime, shells = Regime.EJECTA, shells - 1
        radius = SMALLEST_REMNANT + shells / 2
        return regime, radius, cells if radius == reach else self._sphere(place, radius)

    def _mass_ratios(self, cells: Neighbourhood, radius: float) -> np.ndarray:
        """Mass over shell-formation mass, for radii from the smallest, in steps of half a cell."""
        gas, first, count = self._gas, 2 * SMALLEST_REMNANT - 1, round(2 * radius)
        shells = np.minimum((2 * cells.distance).astype(int), count - 1)
        in_shells = cells.binned_sums([gas.density[cells.own], cells.weights], shells, count)
        mass, volume = in_shells.cumsum(axis=1)[:, first:]
        mass = mass + self._keys.ejecta_mass / gas.cell_mass
        at_cooling = shell_formation_mass(mass / volume, self._keys.energy, self._cooling)
        return mass * gas.cell_mass / at_cooling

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
        wanted = asked / self._gas.cell_mass
        if wanted > most * max(push.radial, 0):
            return most, True
        return wanted and wanted / push.radial, False
