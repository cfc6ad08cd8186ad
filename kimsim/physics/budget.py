"""The mass that has left the box, and that has been added to it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from kimsim.config import Config
from kimsim.config.contents import is_three_phase
from kimsim.physics.process import Measured, Phases, Process, Saved

if TYPE_CHECKING:
    from kimsim.parallel.slab import Slab

_ADDED, _LOST = range(2)


class MassBudget(Process):
    """The kernels keep a sum for each height, so the totals do not depend on the ranks."""

    def __init__(self, config: Config, slab: Slab) -> None:
        self._config, self._slab = config, slab
        self._is_kept = is_three_phase(config)
        #: [this rank's rows, added or lost]: the kernels' sums of the cells' densities.
        self.by_row = np.zeros((slab.rows, 2))
        self._reported = np.zeros(2)  # M_sun/pc^2

    def add(self, mass: float) -> None:
        """Report M_sun that a process has brought into the box. Every rank gives the same."""
        self._reported[_ADDED] += mass / self._area

    def lose(self, mass: float) -> None:
        """Report M_sun that a process has taken out of the box. Every rank gives the same."""
        self._reported[_LOST] += mass / self._area

    def save(self) -> dict[str, np.ndarray]:
        if not self._is_kept:
            return {}
        by_row = self._slab.all_rows(self.by_row)
        return {"budget/by_row": by_row.copy(), "budget/reported": self._reported.copy()}

    def load(self, saved: Saved) -> None:
        """The budget of a run that kept none starts now."""
        self.by_row[...], self._reported[...] = 0, 0
        if not (stored := saved.group("budget")):
            return
        self._reported += stored["reported"]
        if saved.config.grid.shape == self._config.grid.shape:
            self.by_row += stored["by_row"][self._slab.start : self._slab.stop]
        else:
            self._reported += _per_area(stored["by_row"], saved.config)

    def measure(self, phases: Phases) -> Measured:
        if not self._is_kept:
            return Measured({}, {})
        totals = self._reported + _per_area(self._slab.all_rows(self.by_row), self._config)
        added, lost = totals.tolist()
        return Measured({"mass_lost": lost, "mass_added": added}, {})

    @property
    def _area(self) -> float:
        """A slice is as thick as a remnant is wide."""
        grid = self._config.grid
        return grid.lx * (grid.ly or 2 * self._config.feedback.radius)


def _per_area(by_row: np.ndarray, config: Config) -> np.ndarray:
    """The sums over all heights, in M_sun/pc^2."""
    grid = config.grid
    per_cell = config.units.density * grid.dx / (grid.nx * grid.ny)
    return per_cell * np.array([math.fsum(column) for column in by_row.T])
