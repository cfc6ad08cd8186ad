"""Remnants of a fixed radius and momentum: the gas is mixed, and pushed (KKO11 section 3.2.1)."""

from collections.abc import Sequence

import numpy as np

from kimsim.config.schema import FeedbackKeys
from kimsim.errors import InputError
from kimsim.measurements.quantities import Regime
from kimsim.physics.feedback.remnant import EJECTA_SPEED, Outcome, Remnant, dot
from kimsim.physics.feedback.stencils import Stencil
from kimsim.physics.gas import Gas
from kimsim.physics.neighbourhood import Neighbourhood
from kimsim.physics.scalars.scalars import Scalars


class FixedRemnants:
    """Each is centred on a cell, and in 2D lies `y_offset` pc from the plane. Collective."""

    def __init__(self, keys: FeedbackKeys, gas: Gas, scalars: Scalars) -> None:
        self._keys, self._gas, self._scalars = keys, gas, scalars
        self._stencil = Stencil(gas.geometry, keys.radius, keys.stencil == "covered")

    def check_can_push(self) -> None:
        if not self._stencil.can_push:
            dx, radius = self._gas.geometry.dx, self._keys.radius
            raise InputError(
                f"grid.dx = {dx:g} pc is too coarse for a supernova remnant of feedback.radius = "
                f"{radius:g} pc, which would move no gas. Use grid.dx of at most {radius / 2:g}, "
                "or a larger radius"
            )

    def footprint(
        self, centre: Sequence[float], y_offset: float, momentum: float
    ) -> tuple[Neighbourhood, np.ndarray]:
        """The cells, and the momentum densities that so many M_sun km/s give them."""
        cube, weights, push = self._stencil.around(centre, y_offset)
        cells = Neighbourhood(self._gas.slab, cube, weights)
        return cells, cells.select(push) * (momentum / self._gas.cell_mass)

    def explode(self, centre: Sequence[float], y_offset: float, n: float) -> Outcome:
        """The papers' remnant, of a star that has formed in gas of this density."""
        cells, push = self.footprint(centre, y_offset, self._keys.momentum)
        remnant = Remnant(self._gas, self._scalars, cells)
        remnant.mix(keeps_energy=False)
        remnant.push(push)
        energy = remnant.finish()
        return Outcome(Regime.FIXED, self._keys.radius, n, self._keys.momentum, False, energy)

    def superpose(
        self, centre: Sequence[float], y_offset: float, momentum: float, earlier: np.ndarray | None
    ) -> Outcome:
        """One that adds to `earlier` pushes, and drives no gas past EJECTA_SPEED.

        Those are left out of the mixing, in which their opposite sides would cancel.
        """
        (cells, push), largest = self.footprint(centre, y_offset, momentum), self._gas.slab.largest
        remnant = Remnant(self._gas, self._scalars, cells)
        kept = np.zeros_like(push) if earlier is None else earlier[cells.own]
        own_n = self._gas.density[cells.own][cells.distance == 0].sum()
        # Mixing must not take away the mass that carries an earlier push.
        mixture = remnant.mixed(remnant.rho, *(remnant.momenta - kept))
        too_fast = (_excess(mixture[0], mixture[1:] + kept) > 0).any()
        n, was_pushed, would_outrun = largest(float(own_n), bool(kept.any()), bool(too_fast))
        if not (was_pushed and would_outrun):
            remnant.mix(keeps_energy=False, unmixed=kept)
        share = -largest(-_bearable_share(remnant.rho, remnant.momenta, push))[0]
        remnant.push(share * push)
        energy = remnant.finish()
        return Outcome(Regime.FIXED, self._keys.radius, n, share * momentum, share < 1, energy)


def _excess(rho: np.ndarray, momenta: np.ndarray) -> np.ndarray:
    """The squared momentum density, less that of the same gas at EJECTA_SPEED."""
    return dot(momenta, momenta) - (EJECTA_SPEED * rho) ** 2


def _bearable_share(rho: np.ndarray, momenta: np.ndarray, push: np.ndarray) -> float:
    """The largest s <= 1 with |momenta + s push| <= rho EJECTA_SPEED in every cell.

    One factor for all cells keeps the remnant round, and without a net momentum. Gas that is
    already faster may keep its speed.
    """
    a, b = dot(push, push), dot(momenta, push)
    roots = np.sqrt(b**2 - a * np.minimum(_excess(rho, momenta), 0)) - b
    return max(0.0, float(np.min(roots[a > 0] / a[a > 0], initial=1.0)))
