"""Every rank's copy of some planes, through which it traces its share of the rays."""

from typing import Any

import numpy as np
from mpi4py import MPI

from kimsim.parallel.slab import Slab

#: Values in a cache line.
_LINE = 16


class Layer:
    """The disk's planes, or a part of the halo's. One memory serves each in turn."""

    def __init__(self, slab: Slab, absorber: Any) -> None:
        self._slab, self._absorber, self._memory = slab, absorber, np.empty(0, np.int32)

    def open(self, planes: range, values: tuple[int, int]) -> None:
        """Fetch the opacities of these planes, and clear their deposits. Collective."""
        slab, self.planes = self._slab, planes
        shape = len(planes), slab.ny, slab.nx
        opacities, deposits = (count * int(np.prod(shape)) for count in values)
        if len(self._memory) < opacities + deposits + _LINE:
            self._memory = np.empty(opacities + deposits + _LINE, np.int32)
        memory = self._memory[-self._memory.ctypes.data // 4 % _LINE :]
        self.deposits = memory[:deposits].reshape(*shape, -1)
        self.opacities = memory[deposits:][:opacities].view(np.float32).reshape(*shape, -1)
        edges = (slab.edges - planes.start).clip(0, len(planes))
        self._counts, self._own = np.diff(edges), slice(*edges[slab.rank :][:2])
        self._absorber.offer(self.opacities[self._own], self._first_own)
        slab.clock.lap("rays")
        slab.comm.Allgatherv(MPI.IN_PLACE, (self.opacities, self._counts * self.opacities[0].size))
        slab.clock.lap("waiting")
        self.deposits[...] = 0

    def close(self, scales: dict[str, float]) -> np.ndarray:
        """Give all ranks' deposits to the gas. Returns what it absorbed of them. Collective."""
        slab, counts = self._slab, self._counts
        slab.clock.lap("rays")
        slab.comm.Reduce_scatter(MPI.IN_PLACE, self.deposits, counts * self.deposits[0].size)
        slab.clock.lap("waiting")
        own = self._absorber.take(self.deposits[: counts[slab.rank]], self._first_own, scales)
        by_plane = np.zeros((slab.planes, own.shape[1]))
        by_plane[self._first_own :][: len(own)] = own
        return slab.all_planes(by_plane).sum(axis=0)

    @property
    def _first_own(self) -> int:
        """Among this rank's planes."""
        return max(0, self.planes.start - self._slab.start)
