"""The gas's own gravity (KKO11 eq:poisson): periodic in x, with vacuum above and below."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from mpi4py_fft import fftw

from kimsim.config import Config
from kimsim.parallel.ghosts import GhostExchange
from kimsim.parallel.recursion import column_solver
from kimsim.physics.gas import Gas


def decay_per_row(mode: np.ndarray, nx: int) -> np.ndarray:
    """The factor by which a mode of the five-point Laplacian's potential falls off in vacuum."""
    excess = 2 * np.sin(math.pi * mode / nx) ** 2
    return 1 / (1 + excess + np.sqrt(excess * (2 + excess)))


class SelfGravity:
    """Transforms each row, solves along each column of the spectrum, and transforms back."""

    def __init__(self, config: Config, gas: Gas, forces: Any) -> None:
        self._slab = slab = gas.slab
        self._source = 4 * math.pi * config.units.gravity * config.grid.dx**2
        self._rows = gas.kernels.RowTransforms(gas.grid, forces)
        self._forward, self._backward = _plans(self._rows)
        spectrum = self._rows.spectrum
        decay = decay_per_row(np.arange(spectrum.shape[1]), slab.nx)
        gain = -self._source / self._rows.tile.shape[1]  # FFTW leaves the normalisation to us
        self._columns = column_solver(
            slab, spectrum, lambda part, modes: gas.kernels.ColumnSolver(part, decay[modes], gain)
        )
        self._exchange = GhostExchange(slab, forces.potential, within_box=True)
        #: The slab's edge rows that face vacuum, with the direction out of the box.
        self._box_edges = [(0, -1)] * slab.is_bottom + [(slab.rows - 1, 1)] * slab.is_top

    def solve(self, ahead: float) -> None:
        """The potential of the density a time `ahead` on. Needs the ghost rows."""
        lap = self._slab.clock.lap
        self._rows.transform_density(ahead, self._forward)
        lap("gravity")
        self._columns.solve()
        self._rows.restore_potential(self._backward)
        for row, outward in self._box_edges:
            self._rows.extend_into_vacuum(row, outward, ahead, self._source)
        lap("gravity")
        self._exchange()


def _plans(rows: Any) -> tuple[Callable[[], None], Callable[[], None]]:
    """Transforms of a tile. FFTW's timed planning would change the bits from run to run."""
    forward, backward = (fftw.fftn, fftw.ifftn) if rows.packed else (fftw.rfftn, fftw.irfftn)
    options = {"s": rows.tile.shape[1:], "axes": (1,), "flags": (fftw.FFTW_ESTIMATE,)}
    return (
        forward(rows.tile, output_array=rows.tile_modes, **options),
        backward(rows.tile_modes, output_array=rows.tile, **options),
    )
