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
    """A stored array, of which a slab of ``grid`` reads each row when it is asked for."""

    def __init__(self, whole: Any, stored: Grid, grid: Grid, start: int) -> None:
        self.whole, self._start = whole, start
        self._z_axis = whole.ndim - len(grid.shape)
        self._finer, self._coarser = grid.nz // stored.nz, stored.nz // grid.nz

    def __getitem__(self, index: tuple[slice, int]) -> np.ndarray:
        variables, row = index
        return self._row(row)[variables]

    def read_into(self, own: np.ndarray) -> None:
        """Fill this rank's part. On another grid, its values must be densities on the cells."""
        for row, values in enumerate(np.moveaxis(own, self._z_axis, 0)):
            values[...] = self._row(row)

    def _row(self, row: int) -> np.ndarray:
        z = self._start + row
        return self._refined(z) if self._finer else self._coarsened(z)

    def _refined(self, z: int) -> np.ndarray:
        values = row_of(self.whole, self._z_axis, z // self._finer)
        for axis in range(self._z_axis, values.ndim if self._finer > 1 else 0):
            values = values.repeat(self._finer, axis)
        return values

    def _coarsened(self, z: int) -> np.ndarray:
        factor, z_axis, shape = self._coarser, self._z_axis, self.whole.shape
        cells = [side // factor for side in shape[z_axis + 1 :]]
        nested = [*shape[:z_axis], *(count for side in cells for count in (side, factor))]
        inside = tuple(range(z_axis + 1, len(nested), 2))
        total = np.zeros((*shape[:z_axis], *cells))
        for fine in range(factor * z, factor * (z + 1)):
            total += row_of(self.whole, z_axis, fine).reshape(nested).mean(inside, dtype=float)
        return total / factor


def row_of(array: Any, z_axis: int, z: int | slice) -> np.ndarray:
    """All that an array or a dataset has at one height, or at some."""
    return array[(*[slice(None)] * z_axis, z)]
