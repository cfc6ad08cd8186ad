"""A stored state on a grid whose cells are the same, or finer or coarser by a whole factor.

A finer cell takes the densities of mass, momentum and energy of the cell that it lies in, and a
coarser one takes their means. Both conserve all three, and keep the pressure positive: motion
that a coarser cell cannot resolve becomes heat.
"""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from kimsim.errors import InputError

if TYPE_CHECKING:
    from kimsim.config.schema import Grid


def check_grid(path: Path, stored: Grid, wanted: Grid) -> None:
    """Refuse another box than that of the checkpoint ``path``, or cells that do not nest."""
    sides = {name: getattr(stored, name) for name in ("lx", "ly", "lz")}
    needed = [
        f"grid.{name}={'null' if side is None else side}"
        for name, side in sides.items()
        if not math.isclose(side or 0, getattr(wanted, name) or 0)
    ]
    if needed:
        raise InputError(f"{path} is for another box; add {' '.join(needed)}")
    if max(stored.nz, wanted.nz) % min(stored.nz, wanted.nz):
        raise InputError(
            f"{path} has cells of {stored.dx:g} pc, and grid.dx = {wanted.dx:g} is not finer or "
            f"coarser by a whole factor; use grid.dx={stored.dx:g}, or such as {stored.dx / 2:g}"
        )


class StoredRows:
    """The rows ``start`` to ``stop`` of ``grid``, each read from ``state`` when it is asked for."""

    def __init__(self, state: Any, grid: Grid, start: int, stop: int) -> None:
        self._state, self._start = state, start
        self._finer, self._coarser = grid.nz // state.shape[1], state.shape[1] // grid.nz
        self.shape = (state.shape[0], stop - start, *grid.shape[1:])

    def __getitem__(self, index: tuple[slice, int]) -> np.ndarray:
        variables, row = index
        z = self._start + row
        return (self._refined(z) if self._finer else self._coarsened(z))[variables]

    def _refined(self, z: int) -> np.ndarray:
        values = self._state[:, z // self._finer]
        for axis in range(1, values.ndim if self._finer > 1 else 0):
            values = values.repeat(self._finer, axis)
        return values

    def _coarsened(self, z: int) -> np.ndarray:
        factor, (variables, _, *cells) = self._coarser, self.shape
        nested = [variables, *(count for side in cells for count in (side, factor))]
        inside = tuple(range(2, len(nested), 2))
        total = np.zeros((variables, *cells))
        for fine in range(factor * z, factor * (z + 1)):
            total += self._state[:, fine].reshape(nested).mean(inside, dtype=float)
        return total / factor
