"""Exchanging rows with the slabs below and above."""

import weakref

import numpy as np
from mpi4py import MPI

from kimsim.parallel.slab import Slab

_TAG, _LETTER = 2020, 2011  # Tags, unlikely to be those of a user's own messages.


def neighbours(slab: Slab, *, within_box: bool = False) -> tuple[int, int]:
    """The ranks below and above. There is none beyond an outflow boundary."""
    has_lower = not (slab.is_bottom if within_box else slab.open_bottom)
    has_upper = not (slab.is_top if within_box else slab.open_top)
    return (
        (slab.rank - 1) % slab.size if has_lower else MPI.PROC_NULL,
        (slab.rank + 1) % slab.size if has_upper else MPI.PROC_NULL,
    )


class GhostExchange:
    """Fills the first and last `depth` of some `rows` from the neighbouring slabs.

    Beyond an outflow boundary they copy the edge row. With `within_box`, those beyond the box's
    bottom and top are left alone, whatever the boundary. Each row must be contiguous.

    Call it, or else call `start` and `finish` around work that neither reads the ghosts nor writes
    to the rows beside them.
    """

    def __init__(
        self, slab: Slab, rows: np.ndarray, depth: int = 1, *, within_box: bool = False
    ) -> None:
        below, bottom = rows[:depth], rows[depth : 2 * depth]
        top, above = rows[-2 * depth : -depth], rows[-depth:]
        lower, upper = neighbours(slab, within_box=within_box)
        self._clock = slab.clock
        self._requests: list[MPI.Prequest] = []
        copies = []
        whole = [slice(0, depth)]
        for n in whole if rows.flags.c_contiguous else [slice(n, n + 1) for n in range(depth)]:
            # MPI may start requests in any order, so each of a pair has its own tag.
            tag = _TAG + 2 * len(self._requests)
            if slab.size > 1:
                self._requests += [
                    slab.comm.Recv_init(below[n], lower, tag),
                    slab.comm.Recv_init(above[n], upper, tag + 1),
                    slab.comm.Send_init(top[n], upper, tag),
                    slab.comm.Send_init(bottom[n], lower, tag + 1),
                ]
            elif lower != MPI.PROC_NULL:
                copies += [(below[n], top[n]), (above[n], bottom[n])]
        weakref.finalize(self, _free, self._requests).atexit = False
        if not within_box:
            copies += [(ghost, bottom[0]) for ghost in below if slab.open_bottom]
            copies += [(ghost, top[-1]) for ghost in above if slab.open_top]
        self._copies = [(_bytes(target), _bytes(source)) for target, source in copies]

    def __call__(self) -> None:
        self.start()
        self.finish()

    def start(self) -> None:
        for target, source in self._copies:
            target[:] = source
        if self._requests:
            MPI.Prequest.Startall(self._requests)
        self._clock.lap("waiting")

    def nudge(self) -> None:
        """Many MPI libraries move a large message only once its receiver has made a call."""
        if self._requests:
            MPI.Prequest.Testall(self._requests)
            self._clock.lap("waiting")

    def finish(self) -> None:
        if self._requests:
            MPI.Prequest.Waitall(self._requests)
            self._clock.lap("waiting")


class NeighbourMessages:
    """Swaps messages of any length up to `most_bytes` with the neighbouring slabs."""

    def __init__(self, slab: Slab, most_bytes: int) -> None:
        self._slab, self._neighbours = slab, neighbours(slab)
        self._inboxes = np.empty((2, most_bytes), np.uint8)  # Untouched pages take no memory.

    def swap(self, downward: bytes, upward: bytes) -> tuple[bytes, bytes]:
        """What came from below, and from above."""
        comm, (lower, upper) = self._slab.comm, self._neighbours
        if self._slab.size == 1:
            return (b"", b"") if lower == MPI.PROC_NULL else (upward, downward)
        requests = [
            comm.Irecv(self._inboxes[0], lower, _LETTER),
            comm.Irecv(self._inboxes[1], upper, _LETTER + 1),
            comm.Isend(upward, upper, _LETTER),
            comm.Isend(downward, lower, _LETTER + 1),
        ]
        statuses = [MPI.Status() for _ in requests]
        MPI.Request.Waitall(requests, statuses)
        self._slab.clock.lap("waiting")
        below, above = (self._inboxes[n, : statuses[n].Get_count()].tobytes() for n in range(2))
        return below, above


def _bytes(rows: np.ndarray) -> memoryview:
    return rows.data.cast("B")


def _free(requests: list[MPI.Prequest]) -> None:
    for request in requests:
        request.free()
