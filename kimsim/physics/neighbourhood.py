"""A sphere of cells around any point of a 3D box. Each rank knows only its own cells."""

import math
from collections.abc import Sequence

import numpy as np
from mpi4py import MPI

from kimsim.config import Config
from kimsim.physics.gas import Gas

#: A centre is rounded to this part of a cell, so that one on a cell's centre or face is exactly so.
_GRAIN = 2.0**-32


def widest_radius(config: Config) -> float:
    """That of the largest sphere that takes no cell twice, in cells."""
    grid = config.grid
    return min(grid.nx, grid.ny, grid.nz if grid.z_boundary == "periodic" else math.inf) / 2


def distances(gas: Gas, place: Sequence[float], others: np.ndarray, time: float) -> np.ndarray:
    """From a place to the nearest image of each of `others`, which have x, y and z. All in pc."""
    grid = gas.config.grid
    lx, ly, lz = (grid.dx * cells for cells in (grid.nx, grid.ny, grid.nz))
    x, y, z = (others[axis] - start for axis, start in zip("xyz", place, strict=True))
    wraps = np.array([[-1], [0], [1]])
    x, y = x + wraps * lx, y - wraps * gas.edge.shift(time) * grid.dx
    y -= ly * np.rint(y / ly)
    if grid.z_boundary == "periodic":
        z -= lz * np.rint(z / lz)
    return np.sqrt((x * x + y * y).min(axis=0) + z * z)


class Sphere:
    """The cells whose centres lie within `radius` cells of `place`, which is in pc.

    It goes on across the sheared edge as that stands at `time`, and ends at an open boundary.
    """

    def __init__(self, gas: Gas, place: Sequence[float], radius: float, time: float) -> None:
        grid, slab = gas.config.grid, gas.slab
        x, y, z = (
            _GRAIN * round((along / grid.dx + (cells - 1) / 2) / _GRAIN)
            for along, cells in zip(place, (slab.nx, slab.ny, slab.nz), strict=True)
        )
        steps = np.arange(1 - math.ceil(radius), 1 + math.ceil(radius))
        columns, planes = math.floor(x) + steps, math.floor(z) + steps
        stored_y = y + (columns // slab.nx) * gas.edge.shift(time)
        lines = np.floor(stored_y).astype(int) + steps[:, np.newaxis]
        rows = (planes % slab.nz if grid.z_boundary == "periodic" else planes) - slab.start
        own = np.flatnonzero((rows >= 0) & (rows < slab.rows))

        across, along, up = columns - x, lines - stored_y, planes - z
        squares = (up[own] ** 2)[:, np.newaxis, np.newaxis] + (along**2 + across**2)
        inside = squares < radius**2
        k, j, i = np.nonzero(inside)
        self._planes, self._plane_count, self._comm = own[k], len(steps), slab.comm
        #: Indexes [..., this rank's cells], and gives [..., cell].
        self.cells = (..., rows[self._planes], (lines % slab.ny)[j, i], (columns % slab.nx)[i])
        #: From the centre, in cells: as [axis, cell], and the length of that.
        self.offsets = np.array([across[i], along[j, i], up[self._planes]])
        self.distance = np.sqrt(squares[inside])
        self.radius = radius

    def sums(self, *values: np.ndarray) -> np.ndarray:
        """The sum of each over the whole sphere. Collective."""
        return self.binned_sums(values, 0, 1)[:, 0]

    def binned_sums(
        self, values: Sequence[np.ndarray], bins: np.ndarray | int, count: int
    ) -> np.ndarray:
        """[value, bin], where each cell lies in one of `count` bins. Collective.

        One rank adds up each plane, and all add the planes in order: the same bits on any slabs.
        """
        slots = self._planes * count + bins
        sums = np.array([np.bincount(slots, v, self._plane_count * count) for v in values], float)
        self._comm.Allreduce(MPI.IN_PLACE, sums)
        return sums.reshape(len(values), -1, count).sum(axis=1)
