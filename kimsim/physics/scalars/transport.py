"""Carrying mass fractions with the gas. The method is in kernels/scalars."""

import math
from typing import NamedTuple

import numpy as np

from kimsim.parallel.ghosts import GhostExchange
from kimsim.physics.gas import Gas

#: A chain of overdrawn cells takes as many rounds as it has cells. Only a ring would take more.
_MOST_ROUNDS = 1000


class _Overdrawn(NamedTuple):
    """A cell that passed on more gas in a step than it held. Masses are per cell volume."""

    #: In the whole box, along x, then y, then z.
    number: int
    inflow: float
    #: Each scalar's old value, and how far the mean of the inflow exceeds that.
    old: np.ndarray
    change: np.ndarray
    #: The number of each cell that it fed, and the part of that mass which it had not held.
    passed_on: list[tuple[int, float]]


class Transport:
    """From its making on, the gas dynamics records its mass fluxes in `mass_fluxes`."""

    def __init__(self, gas: Gas, count: int) -> None:
        slab, grid = gas.slab, gas.grid
        self._gas, self._slab = gas, slab
        self._is_periodic = gas.geometry.is_periodic_in_z
        self._first = slab.start * slab.ny * slab.nx
        self.mass_fluxes = grid.new_mass_fluxes()
        for each in gas.grids:
            each.record_mass_fluxes(self.mass_fluxes)
        shape = (slab.planes + 2, count, *slab.shape[1:-1], grid.pitch)
        memory = gas.kernels.aligned(shape)
        #: [scalar, this rank's cells]: a view that may be written to.
        self.values = memory[1:-1, ..., grid.margin :][..., : slab.nx].swapaxes(0, 1)
        self._kernel = gas.kernels.ScalarSweep(grid, memory)
        self.sums = gas.kernels.ScalarSums(self._kernel)
        self._fill_ghosts = GhostExchange(slab, memory)
        # Nothing comes in through an outflow boundary.
        self._share_ends = GhostExchange(slab, self._kernel.ends, within_box=not self._is_periodic)

    def advance(self) -> None:
        """Follow the gas's last step."""
        kernel, slab = self._kernel, self._slab
        self._fill_ghosts()
        kernel.sweep()
        slab.clock.lap("scalars")
        self._share_ends()
        kernel.finish_ends()
        slab.clock.lap("scalars")
        if slab.largest(len(kernel.overdrawn))[0]:
            own = [self._described(*listed) for listed in kernel.overdrawn]
            self._correct([cell for each in slab.comm.allgather(own) for cell in each])
            slab.clock.lap("scalars")

    def _described(
        self, number: int, lacked: float, old: list[float], fed: list[tuple[int, float]]
    ) -> _Overdrawn:
        index = np.unravel_index(number, self._slab.shape)
        density = float(self._gas.density[index])
        inflow, share = density + lacked, min(1.0, lacked / sum(mass for _, mass in fed))
        change = (self.values[:, *index] - np.array(old)) * density / inflow
        passed_on = [(self._first + taker, share * mass) for taker, mass in fed]
        if self._is_periodic:
            cells = math.prod(self._gas.geometry.shape)
            passed_on = [(taker % cells, mass) for taker, mass in passed_on]
        return _Overdrawn(self._first + number, inflow, np.array(old), change, passed_on)

    def _correct(self, overdrawn: list[_Overdrawn]) -> None:
        """Give such a cell, and the gas that passed through it, the mean of what came in.

        They are few, but may feed each other across slabs, so every rank solves for all of them.
        """
        changes = _settled_changes(overdrawn)
        for cell, change in zip(overdrawn, changes, strict=True):
            for taker, mass in cell.passed_on:
                if index := self._own_index(taker):
                    gain = change * mass / self._gas.density[index]
                    self._set(index, self.values[:, *index] + gain)
        for cell, change in zip(overdrawn, changes, strict=True):
            if index := self._own_index(cell.number):
                self._set(index, cell.old + change)

    def _own_index(self, number: int) -> tuple[np.intp, ...] | None:
        is_own = 0 <= number - self._first < self._gas.density.size
        return np.unravel_index(number - self._first, self._slab.shape) if is_own else None

    def _set(self, index: tuple[np.intp, ...], new: np.ndarray) -> None:
        """Rounding must not take a fraction below 0 or above 1."""
        fraction, rounding = np.clip(new, 0, 1), 16 * np.finfo(self.values.dtype).eps
        self.values[:, *index] = np.where(abs(new - fraction) <= rounding, fraction, new)


def _settled_changes(overdrawn: list[_Overdrawn]) -> np.ndarray:
    """Each one's `change`, once the gas from the others has its right values too."""
    place = {cell.number: n for n, cell in enumerate(overdrawn)}
    links = [
        (donor, place[taker], mass / overdrawn[place[taker]].inflow)
        for donor, cell in enumerate(overdrawn)
        for taker, mass in cell.passed_on
        if taker in place
    ]
    changes = start = np.array([cell.change for cell in overdrawn])
    for _ in range(_MOST_ROUNDS):
        last, changes = changes, start.copy()
        for donor, taker, weight in links:
            changes[taker] += weight * last[donor]
        if np.array_equal(changes, last, equal_nan=True):
            break
    return changes
