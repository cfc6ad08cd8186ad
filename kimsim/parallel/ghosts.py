"""Exchanging rows with the slabs below and above."""

import weakref

import numpy as np
from mpi4py import MPI

from kimsim.parallel.slab import Slab

_UPWARD, _DOWNWARD = 2011, 2012  # Tags, unlikely to be those of a user's own messages.


class GhostExchange:
    """Fills `below` from the lower slab's `top`, and `above` from the upper slab's `bottom`.

    The four are views of contiguous memory. Beyond an outflow boundary nothing is filled.
    """

    def __init__(
        self,
        slab: Slab,
        *,
        below: np.ndarray,
        bottom: np.ndarray,
        top: np.ndarray,
        above: np.ndarray,
    ) -> None:
        self._clock = slab.clock
        self._copies: list[tuple[memoryview, memoryview]] = []
        self._requests: list[MPI.Prequest] = []
        if slab.size > 1:
            lower = MPI.PROC_NULL if slab.open_bottom else (slab.rank - 1) % slab.size
            upper = MPI.PROC_NULL if slab.open_top else (slab.rank + 1) % slab.size
            self._requests = [
                slab.comm.Recv_init(below, lower, _UPWARD),
                slab.comm.Recv_init(above, upper, _DOWNWARD),
                slab.comm.Send_init(top, upper, _UPWARD),
                slab.comm.Send_init(bottom, lower, _DOWNWARD),
            ]
            weakref.finalize(self, _free, self._requests).atexit = False
        elif not slab.open_bottom:
            self._copies = [(_bytes(below), _bytes(top)), (_bytes(above), _bytes(bottom))]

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
