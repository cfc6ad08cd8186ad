"""The decomposition: each rank owns a slab of whole planes.

A plane is all the cells at one height. In 2D it is one row along x.
"""

from __future__ import annotations

from array import array
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from mpi4py import MPI

from kimsim.config.box import MIN_CELLS
from kimsim.errors import InputError
from kimsim.parallel.clock import Clock

if TYPE_CHECKING:
    from kimsim.config import Config


def share(count: int, ranks: int, rank: int) -> range:
    """A rank's part of `count` things. The first ranks take what is left over, as in mpi4py-fft."""
    each, left_over = divmod(count, ranks)
    start = rank * each + min(rank, left_over)
    return range(start, start + each + (rank < left_over))


@dataclass
class Poll:
    """A number that travels with every `Slab.largest`, and so costs no message of its own."""

    own: int = 0
    #: The largest of the ranks' `own`, as of the last such call.
    largest: int = 0


class Slab:
    """This rank's planes, `start` to `stop`, and the collective operations over all slabs."""

    def __init__(self, config: Config, comm: MPI.Intracomm, clock: Clock) -> None:
        grid = config.grid
        if comm.size > (most := config.max_ranks):
            rows = f"{MIN_CELLS} {'planes' if grid.is_3d else 'rows'}"
            need = rows if most == grid.nz // MIN_CELLS else "a horizontal wavenumber"
            raise InputError(
                f"{comm.size} ranks are too many for {grid.size_text} cells, since each "
                f"needs {need}; use at most {most}"
            )
        self.comm, self.rank, self.size, self.clock = comm, comm.rank, comm.size, clock
        self.nx, self.ny, self.nz = grid.nx, grid.ny, grid.nz
        own = share(self.nz, self.size, self.rank)
        self.start, self.stop, self.planes = own.start, own.stop, len(own)
        #: Of a field on this rank: (planes, ny, nx), or (planes, nx) in 2D.
        self.shape = (self.planes, *grid.shape[1:])
        #: Centres of the box's Cartesian cells along each axis, in pc. In 2D, y is [0].
        self.x, self.y, self.z = (
            (np.arange(n) + 0.5 - n / 2) * grid.dx for n in (self.nx, self.ny, self.nz)
        )
        is_open = grid.z_boundary == "outflow"
        #: Whether the slab touches the box's bottom or top, and whether gas leaves there.
        self.is_bottom, self.is_top = self.start == 0, self.stop == self.nz
        self.open_bottom, self.open_top = self.is_bottom and is_open, self.is_top and is_open
        self.poll = Poll()
        self._plane_counts = np.array([len(share(self.nz, self.size, n)) for n in range(self.size)])
        #: Where each rank's planes start, and where the last one's stop.
        self.edges = np.cumsum([0, *self._plane_counts])

    @property
    def own_z(self) -> np.ndarray:
        """Centres of this rank's planes, shaped to broadcast against a field."""
        return self.z[self.start : self.stop].reshape(-1, *[1] * (len(self.shape) - 1))

    def all_planes(self, own: np.ndarray) -> np.ndarray:
        """Join every rank's [z, ...] on all ranks. Sums of the result ignore the rank count."""
        if self.size == 1:
            return own
        whole = np.empty((self.nz, *own.shape[1:]), own.dtype)
        self.comm.Allgatherv(np.ascontiguousarray(own), (whole, self._plane_counts * own[0].size))
        return whole

    def gather_planes(self, own: np.ndarray) -> np.ndarray | None:
        """Join every rank's [z, ...] on rank 0; the others get None."""
        if self.rank:
            self.comm.Gatherv(np.ascontiguousarray(own), None)
            return None
        whole = np.empty((self.nz, *own.shape[1:]), own.dtype)
        self.comm.Gatherv(np.ascontiguousarray(own), (whole, self._plane_counts * own[0].size))
        return whole

    def largest(self, *values: float) -> list[float] | tuple[float, ...]:
        """The largest of each value over all ranks."""
        if self.size == 1:
            self.poll.largest = self.poll.own
            return values
        # Lighter than numpy, whose code a sweep drives from the cache.
        buffer = array("d", (*values, self.poll.own))
        self.comm.Allreduce(MPI.IN_PLACE, buffer, MPI.MAX)
        self.clock.lap("waiting")
        self.poll.largest = int(buffer.pop())
        return buffer.tolist()

    def ranks_on_this_node(self) -> int:
        """How many ranks share this one's memory. Collective."""
        node = self.comm.Split_type(MPI.COMM_TYPE_SHARED)
        count = node.size
        node.Free()
        return count
