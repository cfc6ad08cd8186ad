"""The cells around a point, which may lie across the box's edges and on several ranks."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from mpi4py import MPI

from kimsim.parallel.slab import Slab
from kimsim.physics.geometry import Geometry

#: A centre is rounded to this part of a cell, so that one on a cell's centre or face is exactly so.
_GRAIN = 2.0**-32


class Cube:
    """The cells within `reach` cells of a place along each axis, as a [k, j, i] of their own."""

    def __init__(self, geometry: Geometry, place: Sequence[float], reach: float) -> None:
        self.geometry = geometry
        x = _rounded(place[0] / geometry.dx + (geometry.nx - 1) / 2)
        z = _rounded(place[2] / geometry.dx + (geometry.nz - 1) / 2)
        most = math.floor(reach + 0.5)
        #: From the cell that is nearest the place.
        self.steps = steps = np.arange(-most, most + 1)
        columns, planes = round(x) + steps, round(z) + steps
        y = _rounded(geometry.row_at(place[1], columns)) if geometry.is_3d else 0.0 * steps
        rows = np.rint(y).astype(int) + (steps[:, np.newaxis] if geometry.is_3d else [[0]])
        #: Their indices in the box. Beyond an open boundary, k is outside it.
        self.k = planes % geometry.nz if geometry.is_periodic_in_z else planes
        self.j, self.i = rows % geometry.ny, columns % geometry.nx
        #: From the place to their centres along x, y and z, in cells. They broadcast.
        self.offsets = columns - x, rows - y, (planes - z).reshape(-1, 1, 1)

    def squares(self) -> np.ndarray:
        """The distances of their centres, squared."""
        x, y, z = self.offsets
        return z**2 + (y**2 + x**2)


class Cells:
    """Some cells of the box. Each rank reads and writes its own."""

    def __init__(self, slab: Slab, k: np.ndarray, j: np.ndarray, i: np.ndarray) -> None:
        self._comm, self._is_own = slab.comm, (slab.start <= k) & (k < slab.stop)
        k, j, i = (index[self._is_own] for index in (k - slab.start, j, i))
        #: Indexes [..., this rank's cells], and gives [..., cell].
        self.own: tuple[Any, ...] = (..., k, j, i) if len(slab.shape) == 3 else (..., k, i)

    def gathered(self, own: np.ndarray) -> np.ndarray:
        """[variable, cell] of all the cells, on every rank, from each rank's own. Collective."""
        values = np.zeros((len(own), len(self._is_own)))
        values[:, self._is_own] = own
        self._comm.Allreduce(MPI.IN_PLACE, values)
        return values

    def scattered(self, values: np.ndarray) -> np.ndarray:
        """The inverse of `gathered`."""
        return values[:, self._is_own]


class Neighbourhood(Cells):
    """The cells of a cube that have a weight, as [k, j, i]. Each rank knows only its own."""

    def __init__(self, slab: Slab, cube: Cube, weights: np.ndarray) -> None:
        planes = np.flatnonzero((slab.start <= cube.k) & (cube.k < slab.stop))
        k, j, i = np.nonzero(weights[planes])
        self._in_cube, self._plane_count = (..., planes[k], j, i), len(cube.k)
        super().__init__(slab, cube.k[planes[k]], cube.j[j, i], cube.i[i])
        x, y, z = cube.offsets
        self.weights = self.select(weights).astype(float)
        #: From the place, in cells: as [axis, cell], and the length of that.
        self.offsets = np.array([x[i], y[j, i], z.ravel()[planes[k]]])
        self.distance = np.sqrt(self.offsets[2] ** 2 + (self.offsets[1] ** 2 + x[i] ** 2))

    @classmethod
    def sphere(
        cls, slab: Slab, geometry: Geometry, place: Sequence[float], radius: float
    ) -> "Neighbourhood":
        """The cells whose centres lie within `radius` cells."""
        cube = Cube(geometry, place, radius)
        return cls(slab, cube, cube.squares() < radius**2)

    def select(self, values: np.ndarray) -> np.ndarray:
        """[..., cell], from [..., k, j, i] on the cube."""
        return values[self._in_cube]

    def sums(self, *values: np.ndarray) -> np.ndarray:
        """The sum of each over all the cells. Collective."""
        return self.binned_sums(values, 0, 1)[:, 0]

    def binned_sums(
        self, values: Sequence[np.ndarray], bins: np.ndarray | int, count: int
    ) -> np.ndarray:
        """[value, bin], where each cell lies in one of `count` bins. Collective.

        One rank adds up each plane, and all add the planes in order: the same bits on any slabs.
        """
        slots = self._in_cube[1] * count + bins
        sums = np.array([np.bincount(slots, v, self._plane_count * count) for v in values], float)
        self._comm.Allreduce(MPI.IN_PLACE, sums)
        return sums.reshape(len(values), -1, count).sum(axis=1)


def _rounded(place: Any) -> Any:
    return _GRAIN * np.rint(place / _GRAIN)
