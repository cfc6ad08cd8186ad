"""Two ways to run a recursion along columns that the slabs cut. They give the same bits."""

import weakref
from collections.abc import Callable
from typing import Any

import numpy as np
from mpi4py import MPI
from mpi4py_fft.pencil import Transfer

from kimsim.parallel.slab import Slab, share

#: A relay keeps all ranks but one idle, and a transpose moves the whole spectrum twice.
MOST_RANKS_IN_A_RELAY = 4
_TAG = 2013

#: Makes a kernels' ColumnSolver for an array [z, k], and its range of k.
SolverFactory = Callable[[np.ndarray, range], Any]


def column_solver(slab: Slab, spectrum: np.ndarray, make: SolverFactory) -> Any:
    """Something whose solve() turns this rank's rows of the spectrum into the potential's."""
    if slab.size == 1:
        return make(spectrum, range(spectrum.shape[1]))
    return (Relay if slab.size <= MOST_RANKS_IN_A_RELAY else Transposed)(slab, spectrum, make)


class Relay:
    """Each slab hands one row to the next, up the box and down again."""

    def __init__(self, slab: Slab, spectrum: np.ndarray, make: SolverFactory) -> None:
        self._slab, self._spectrum = slab, spectrum
        self._solver = make(spectrum, range(spectrum.shape[1]))
        self._below = MPI.PROC_NULL if slab.is_bottom else slab.rank - 1
        self._above = MPI.PROC_NULL if slab.is_top else slab.rank + 1

    def solve(self) -> None:
        solver, slab = self._solver, self._slab
        self._take_turn(solver.ascend, self._below, self._spectrum[-1], self._above)
        self._take_turn(solver.descend, self._above, self._spectrum[0], self._below)
        means = slab.all_rows(solver.means)
        slab.clock.lap("waiting")
        solver.solve_mean(means, slab.start)

    def _take_turn(
        self, stage: Callable[[bool], None], source: int, last_row: np.ndarray, target: int
    ) -> None:
        comm, lap = self._slab.comm, self._slab.clock.lap
        comm.Recv(self._solver.carry, source, _TAG)
        lap("waiting")
        stage(source != MPI.PROC_NULL)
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
