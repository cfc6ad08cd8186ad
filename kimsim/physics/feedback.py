"""Placing supernovae, and setting them off (KKO11 section 3.2.1)."""

from collections.abc import Iterable

import numpy as np

from kimsim.physics.remnants import Remnants
from kimsim.physics.sites import Site
from kimsim.physics.star_formation import Star
from kimsim.physics.state import State
from kimsim.physics.supernovae import SupernovaRecord


class Feedback:
    """Supernovae go off at the state's present time. Every method is collective."""

    def __init__(self, state: State) -> None:
        self._state = state
        self.remnants = Remnants(state.config, state.gas)
        self.supernovae = SupernovaRecord()

    def set_off(self, own_stars: list[Star], requested: Iterable[Site]) -> None:
        """Explode every rank's stars, in the order of their cells, and then the requested sites."""
        for stars in self._state.slab.comm.allgather(own_stars):
            for star in stars:
                self.explode(self._site_of(star), star.density)
        for site in requested:
            self.explode(site)
        self._state.clock.lap("stars")

    def explode(self, site: Site, density: float | None = None) -> None:
        """Make a remnant and record it, with its star's `density` or else its cell's."""
        state, slab = self._state, self._state.slab
        row, lane, column, y_offset = site
        found = self.remnants.explode(row, column, y_offset, lane=lane, time=state.time)
        self.supernovae.add(
            time=state.time,
            step=state.steps,
            x=slab.x[column],
            y=slab.y[lane],
            z=slab.z[row],
            y_offset=y_offset,
            n=found if density is None else density,
        )

    def _site_of(self, star: Star) -> Site:
        config, slab = self._state.config, self._state.slab
        row, lane, column = np.unravel_index(star.cell, (slab.nz, slab.ny, slab.nx))
        y_offset = 0.0 if config.grid.is_3d else (2 * star.lot - 1) * config.feedback.radius
        return Site(int(row), int(lane), int(column), y_offset)
