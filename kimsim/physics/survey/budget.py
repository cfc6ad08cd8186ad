"""The mass and the energy that have entered and left the gas."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from kimsim.arguments import number_in
from kimsim.measurements.quantities import BUDGET_TOTALS
from kimsim.physics.geometry import Geometry
from kimsim.physics.process import Measured, Phases, Process, Saved
from kimsim.units import PARSEC_CM, PC_PER_KPC, Units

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


class Budget(Process):
    """The kernels keep a sum for each height, so the totals do not depend on the ranks."""

    def __init__(self, geometry: Geometry, units: Units, slab: Slab) -> None:
        self._geometry, self._units, self._slab = geometry, units, slab
        #: [this rank's planes, entry]: the kernels' sums of the cells' densities.
        self.by_plane = np.zeros((slab.planes, len(_ENTRIES)))
        #: The rest of each total, in the history's units.
        self._reported = dict.fromkeys(BUDGET_TOTALS, 0.0)

    def add(self, mass: float) -> None:
        """Report M_sun that a process has brought into the box. Every rank gives the same."""
        self._reported["mass_added"] += number_in("the mass", mass, "M_sun") / self._geometry.area

    def lose(self, mass: float) -> None:
        """Report M_sun that a process has taken out of the box. Every rank gives the same."""
        self._reported["mass_lost"] += number_in("the mass", mass, "M_sun") / self._geometry.area

    def book(self, name: str, densities: float) -> None:
        """Add a sum of the cells' densities, in code units, to a total. All ranks give the same."""
        self._reported[name] += densities * self.per_area(name)

    def save(self) -> dict[str, np.ndarray]:
        by_plane, reported = self._slab.all_planes(self.by_plane), list(self._reported.values())
        return {"budget/by_row": by_plane.copy(), "budget/reported": np.array(reported)}

    def load(self, saved: Saved) -> None:
        """A total that the stored run did not keep starts now."""
        self.by_plane[...], self._reported = 0, dict.fromkeys(BUDGET_TOTALS, 0.0)
        if not (stored := saved.group("budget")):
            return
        self._reported |= zip(BUDGET_TOTALS, stored["reported"].tolist(), strict=False)
        by_plane = stored["by_row"]
        if saved.config.grid.shape == self._geometry.shape:
            self.by_plane[:, : by_plane.shape[1]] = by_plane[self._slab.start : self._slab.stop]
        else:
            cells = len(by_plane) / self._geometry.nz  # of the stored grid, along a side of ours
            self._reported = self._totals(by_plane / cells ** len(self._geometry.shape))

    def measure(self, phases: Phases) -> Measured:
        return Measured(self._totals(self._slab.all_planes(self.by_plane)), {})

    def per_area(self, name: str) -> float:
        """From a sum of the cells' densities to the history's unit of a "mass" or an "energy"."""
        erg = self._units.pressure_cgs * PARSEC_CM**3 * PC_PER_KPC**2
        unit = self._units.density if name.startswith("mass") else erg
        return unit * self._geometry.cell_volume / self._geometry.area

    def _totals(self, by_plane: np.ndarray) -> dict[str, float]:
        totals = self._reported.copy()
        for names, column in zip(_ENTRIES, by_plane.T.tolist(), strict=False):
            for name in names:
                totals[name] += math.fsum(column) * self.per_area(name)
        return totals
