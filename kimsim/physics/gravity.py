"""The gas's own gravity (KKO11 eq:poisson): periodic in x, with vacuum above and below."""

import math
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np
from mpi4py import MPI
from mpi4py_fft import fftw
from mpi4py_fft.pencil import Transfer

from kimsim.config import Config
from kimsim.parallel.ghosts import GhostExchange
from kimsim.parallel.slab import share
from kimsim.physics.gas import Gas


def decay_per_row(mode: np.ndarray, nx: int) -> np.ndarray:
    """The factor by which a mode of the five-point Laplacian's potential falls off in vacuum."""
    excess = 2 * np.sin(math.pi * mode / nx) ** 2
    return 1 / (1 + excess + np.sqrt(excess * (2 + excess)))


class SelfGravity:
    """Transforms each row, transposes so that a rank has whole columns, solves those, and back."""

    def __init__(self, config: Config, gas: Gas, forces: Any) -> None:
        self._slab = slab = gas.slab
        self._source = 4 * math.pi * config.units.gravity * config.grid.dx**2
        self._rows = gas.kernels.RowTransforms(gas.grid, forces)
        self._forward, self._backward = _plans(self._rows)
        self._spectrum = self._columns = spectrum = self._rows.spectrum
        count = spectrum.shape[1]
        modes = share(count, slab.size, slab.rank)
        self._transfer = None
        if slab.size > 1:
            self._columns = np.zeros((slab.nz, len(modes)), spectrum.dtype)
            self._transfer = Transfer(
                slab.comm, (slab.nz, count), spectrum.dtype, spectrum.shape, 1,
                self._columns.shape, 0,
            )  # fmt: skip
            weakref.finalize(self, _free, self._transfer).atexit = False
        self._solver = gas.kernels.ColumnSolver(
            self._columns,
            decay_per_row(np.arange(count), slab.nx)[modes.start : modes.stop],
            -self._source / self._rows.tile.shape[1],  # FFTW leaves the normalisation to us
        )
        potential = forces.potential  # kernels/forces.pxi describes its rows
        self._exchange = GhostExchange(
            slab,
            below=potential[:4],
            bottom=potential[4:8],
            top=potential[-8:-4],
            above=potential[-4:],
        )
        #: The slab's edge rows that face vacuum, with the direction out of the box.
        self._box_edges = [(0, -1)] * slab.is_bottom + [(slab.rows - 1, 1)] * slab.is_top
        # At an edge inside the box, the slab's block and the ghosts' each end on the other's row.
        pairs = [(4, 2), (3, 5)] * (not slab.is_bottom) + [(-5, -3), (-4, -6)] * (not slab.is_top)
        self._overlaps = [(potential[target], potential[source]) for target, source in pairs]

    def solve(self, ahead: float) -> None:
        """The potential of the density a time `ahead` on. Needs one ghost row."""
        lap = self._slab.clock.lap
        self._rows.transform_density(ahead, self._forward)
        if self._transfer:
            lap("gravity")
            self._transfer.forward(self._spectrum, self._columns)
            lap("waiting")
        self._solver.solve()
        if self._transfer:
            lap("gravity")
            self._transfer.backward(self._columns, self._spectrum)
            lap("waiting")
        self._rows.restore_potential(self._backward)
        for row, outward in self._box_edges:
            self._rows.extend_into_vacuum(row, outward, ahead, self._source)
        lap("gravity")
        self._exchange()
        for target, source in self._overlaps:
            target[:] = source


def _plans(rows: Any) -> tuple[Callable[[], None], Callable[[], None]]:
    """Transforms of a tile. FFTW's timed planning would change the bits from run to run."""
    forward, backward = (fftw.fftn, fftw.ifftn) if rows.packed else (fftw.rfftn, fftw.irfftn)
    options = {"s": rows.tile.shape[1:], "axes": (1,), "flags": (fftw.FFTW_ESTIMATE,)}
    return (
        forward(rows.tile, output_array=rows.tile_modes, **options),
        backward(rows.tile_modes, output_array=rows.tile, **options),
    )


def _free(transfer: Transfer) -> None:
    if not MPI.Is_finalized():
        transfer.destroy()
