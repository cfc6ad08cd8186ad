"""Two ways to run a recursion along columns that the slabs cut. They give the same bits."""

import weakref
from collections.abc import Callable
from typing import Any

import numpy as np
from mpi4py import MPI
from mpi4py_fft.pencil import Transfer

from kimsim.parallel.slab import Slab, share

#: A relay starts each rank later than the last, and a transpose moves the whole spectrum twice.
MOST_RANKS_IN_A_RELAY = 4
#: The bands of wavenumbers that follow each other through a relay.
_BANDS = 4
_TAG = 2013

#: Makes a kernels' ColumnSolver for an array [z, k], and its range of k.
SolverFactory = Callable[[np.ndarray, range], Any]
#: A band's work in one direction, the row that it starts from, and the row that it hands on.
_Stage = tuple[Callable[[bool], None], np.ndarray, np.ndarray]


def column_solver(slab: Slab, spectrum: np.ndarray, make: SolverFactory) -> Any:
    """Something whose solve() turns this rank's rows of the spectrum into the potential's."""
    if slab.size == 1:
        return make(spectrum, range(spectrum.shape[1]))
    return (Relay if slab.size <= MOST_RANKS_IN_A_RELAY else Transposed)(slab, spectrum, make)


class Relay:
    """Each slab hands one row to the next, up the box and down again.

    The row goes in bands of wavenumbers, so that the next slab starts before this one has finished.
    """

    def __init__(self, slab: Slab, spectrum: np.ndarray, make: SolverFactory) -> None:
        self._slab = slab
        self._below = MPI.PROC_NULL if slab.is_bottom else slab.rank - 1
        self._above = MPI.PROC_NULL if slab.is_top else slab.rank + 1
        bands = filter(None, (share(spectrum.shape[1], _BANDS, n) for n in range(_BANDS)))
        parts = {modes: spectrum[:, modes.start : modes.stop] for modes in bands}
        solvers = [(make(part, modes), part) for modes, part in parts.items()]
        self._upward = [(solver.ascend, solver.carry, part[-1]) for solver, part in solvers]
        self._downward = [(solver.descend, solver.carry, part[0]) for solver, part in solvers]
        self._lowest_band = solvers[0][0]
        #: The k = 0 mode of all the box's rows, which travels with the bands.
        self._means = np.zeros(slab.nz, self._lowest_band.means.dtype)

    def solve(self) -> None:
        slab, means = self._slab, self._means
        self._relay(self._upward, self._below, self._above)
        means[slab.start : slab.stop] = self._lowest_band.means
        slab.comm.Recv(means[: slab.start], self._below, _TAG)
        slab.comm.Send(means[: slab.stop], self._above, _TAG)
        self._relay(self._downward, self._above, self._below)
        slab.comm.Recv(means[slab.stop :], self._above, _TAG)
        slab.comm.Send(means[slab.start :], self._below, _TAG)
        slab.clock.lap("waiting")
        self._lowest_band.solve_mean(means, slab.start)

    def _relay(self, stages: list[_Stage], source: int, target: int) -> None:
        comm, lap = self._slab.comm, self._slab.clock.lap
        for work, carry, last_row in stages:
            comm.Recv(carry, source, _TAG)
            lap("waiting")
            work(source != MPI.PROC_NULL)
            lap("gravity")
            comm.Send(last_row, target, _TAG)


class Transposed:
    """Each rank gets whole columns for some wavenumbers, and gives them back."""

    def __init__(self, slab: Slab, spectrum: np.ndarray, make: SolverFactory) -> None:
        self._clock, self._spectrum = slab.clock, spectrum
        shape = (slab.nz, spectrum.shape[1])
        modes = share(shape[1], slab.size, slab.rank)
        self._columns = columns = np.zeros((slab.nz, len(modes)), spectrum.dtype)
        self._solver = make(columns, modes)
        self._transfer = Transfer(
            slab.comm, shape, spectrum.dtype, spectrum.shape, 1, columns.shape, 0
        )
        weakref.finalize(self, _free, self._transfer).atexit = False

    def solve(self) -> None:
        self._transfer.forward(self._spectrum, self._columns)
        self._clock.lap("waiting")
        self._solver.solve()
        self._clock.lap("gravity")
        self._transfer.backward(self._columns, self._spectrum)
        self._clock.lap("waiting")


def _free(transfer: Transfer) -> None:
    if not MPI.Is_finalized():
        transfer.destroy()
