"""The mass and the energy that have entered and left the gas."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from kimsim.arguments import number_in
from kimsim.config import Config
from kimsim.measurements.quantities import BUDGET_TOTALS
from kimsim.physics.process import Measured, Phases, Process, Saved
from kimsim.units import PARSEC_CM, PC_PER_KPC

if TYPE_CHECKING:
    from kimsim.parallel.slab import Slab

#: The totals that each of the kernels' entries counts towards, as kernels/vectors/grid.pxi orders.
_ENTRIES = (
    ("mass_added", "mass_floors"),
    ("mass_lost",),
    ("energy_added",),
    ("energy_lost",),
    ("energy_capped",),
    ("energy_radiated",),
    ("energy_radiated",),
)


def per_area(config: Config, name: str) -> float:
    """From a sum of the cells' densities to the unit of a "mass" or an "energy" in the history."""
    grid, units = config.grid, config.units
    erg = units.pressure_cgs * PARSEC_CM**3 * PC_PER_KPC**2
    return (units.density if name.startswith("mass") else erg) * grid.dx / (grid.nx * grid.ny)


class Budget(Process):
    """The kernels keep a sum for each height, so the totals do not depend on the ranks."""

    def __init__(self, config: Config, slab: Slab) -> None:
        self._config, self._slab = config, slab
        #: [this rank's rows, entry]: the kernels' sums of the cells' densities.
        self.by_row = np.zeros((slab.rows, len(_ENTRIES)))
        #: The rest of each total, in the history's units.
        self._reported = dict.fromkeys(BUDGET_TOTALS, 0.0)

    def add(self, mass: float) -> None:
        """Report M_sun that a process has brought into the box. Every rank gives the same."""
        self._reported["mass_added"] += number_in("the mass", mass, "M_sun") / self._area

    def lose(self, mass: float) -> None:
        """Report M_sun that a process has taken out of the box. Every rank gives the same."""
        self._reported["mass_lost"] += number_in("the mass", mass, "M_sun") / self._area

    def book(self, name: str, densities: float) -> None:
        """Add a sum of the cells' densities, in code units, to a total. All ranks give the same."""
        self._reported[name] += densities * per_area(self._config, name)

    def save(self) -> dict[str, np.ndarray]:
        by_row, reported = self._slab.all_rows(self.by_row), list(self._reported.values())
        return {"budget/by_row": by_row.copy(), "budget/reported": np.array(reported)}

    def load(self, saved: Saved) -> None:
        """A total that the stored run did not keep starts now."""
        self.by_row[...], self._reported = 0, dict.fromkeys(BUDGET_TOTALS, 0.0)
        if not (stored := saved.group("budget")):
            return
        self._reported |= zip(BUDGET_TOTALS, stored["reported"].tolist(), strict=False)
        by_row = stored["by_row"]
        if saved.config.grid.shape == self._config.grid.shape:
            self.by_row[:, : by_row.shape[1]] = by_row[self._slab.start : self._slab.stop]
        else:
            self._reported = self._totals(by_row, saved.config)

    def measure(self, phases: Phases) -> Measured:
        return Measured(self._totals(self._slab.all_rows(self.by_row), self._config), {})

    def _totals(self, by_row: np.ndarray, config: Config) -> dict[str, float]:
        totals = self._reported.copy()
        for names, column in zip(_ENTRIES, by_row.T.tolist(), strict=False):
            for name in names:
                totals[name] += math.fsum(column) * per_area(config, name)
        return totals

    @property
    def _area(self) -> float:
        """A slice is as thick as a remnant is wide."""
        grid = self._config.grid
        return grid.lx * (grid.ly or 2 * self._config.feedback.radius)
