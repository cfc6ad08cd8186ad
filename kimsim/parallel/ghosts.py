"""Exchanging rows with the slabs below and above."""

import weakref

import numpy as np
from mpi4py import MPI

from kimsim.parallel.slab import Slab

_UPWARD, _DOWNWARD = 2011, 2012  # Tags, unlikely to be those of a user's own messages.


class GhostExchange:
    """Fills the first and last `depth` of some contiguous `rows` from the neighbouring slabs.

    Beyond an outflow boundary they copy the edge row. With `within_box`, those beyond the box's
    bottom and top are left alone, whatever the boundary.
    """

    def __init__(
        self, slab: Slab, rows: np.ndarray, depth: int = 1, *, within_box: bool = False
    ) -> None:
        below, bottom = rows[:depth], rows[depth : 2 * depth]
        top, above = rows[-2 * depth : -depth], rows[-depth:]
        has_lower = not (slab.is_bottom if within_box else slab.open_bottom)
        has_upper = not (slab.is_top if within_box else slab.open_top)
        self._clock = slab.clock
        self._requests: list[MPI.Prequest] = []
        copies = []
        if slab.size > 1:
            lower = (slab.rank - 1) % slab.size if has_lower else MPI.PROC_NULL
            upper = (slab.rank + 1) % slab.size if has_upper else MPI.PROC_NULL
            self._requests = [
                slab.comm.Recv_init(below, lower, _UPWARD),
                slab.comm.Recv_init(above, upper, _DOWNWARD),
                slab.comm.Send_init(top, upper, _UPWARD),
                slab.comm.Send_init(bottom, lower, _DOWNWARD),
            ]
            weakref.finalize(self, _free, self._requests).atexit = False
        elif has_lower:
            copies += [(below, top), (above, bottom)]
        if not within_box:
            copies += [(ghost, bottom[0]) for ghost in below if slab.open_bottom]
            copies += [(ghost, top[-1]) for ghost in above if slab.open_top]
        self._copies = [(_bytes(target), _bytes(source)) for target, source in copies]

    def __call__(self) -> None:
        for target, source in self._copies:
            target[:] = source
        if self._requests:
            MPI.Prequest.Startall(self._requests)
            MPI.Prequest.Waitall(self._requests)
            self._clock.lap("waiting")


def _bytes(rows: np.ndarray) -> memoryview:
    return rows.data.cast("B")


def _free(requests: list[MPI.Prequest]) -> None:
    for request in requests:
        request.free()
