"""The gas's own gravity: periodic or sheared in the plane, with vacuum above and below."""

import math
from collections.abc import Callable, Sized
from typing import Any

import numpy as np
from mpi4py import MPI
from mpi4py_fft import fftw

from kimsim.parallel.ghosts import GhostExchange
from kimsim.parallel.recursion import column_solver
from kimsim.physics.gas import Gas
from kimsim.units import TIME_MYR

Transform = Callable[[], None]


class SelfGravity:
    """Transforms each row, solves along each column of the spectrum, and transforms back."""

    def __init__(self, gas: Gas, forces: Any) -> None:
        self._gas, slab = gas, gas.slab
        source = 4 * math.pi * gas.units.gravity * gas.geometry.dx**2
        self._rows = rows = (_Planes if gas.geometry.is_3d else _Lines)(gas, forces, source)
        self._particles = 0
        self._solvers: list[tuple[Any, range]] = []

        def solver_for(part: np.ndarray, modes: range) -> Any:
            excess = rows.kernel.excess(modes.start, modes.stop)
            solver = gas.kernels.ColumnSolver(part, excess, -source / rows.normalisation)
            self._solvers.append((solver, modes))
            return solver

        self._columns = column_solver(slab, rows.kernel.spectrum, solver_for)
        self._exchange = GhostExchange(slab, forces.potential, within_box=True)
        #: The slab's edge rows that face vacuum, with the direction out of the box.
        self._box_edges = [(0, -1)] * slab.is_bottom + [(slab.planes - 1, 1)] * slab.is_top

    def solve(self, ahead: float, particles: Sized = ()) -> None:
        """The potential of the density a span `ahead`, in the code's unit. Fills the gas's ghosts.

        `particles` is their table at that later moment.
        """
        rows, lap, geometry = self._rows, self._gas.slab.clock.lap, self._gas.geometry
        tilt = geometry.tilt_at(geometry.time + TIME_MYR * ahead)
        if len(particles) or self._particles:
            self._particles = len(particles)
            rows.kernel.mesh.place(particles, tilt, geometry.origin)
            lap("stars")
        rows.transform(ahead, tilt)
        if isinstance(rows, _Planes):
            for solver, modes in self._solvers:
                solver.set_waves(rows.kernel.excess(modes.start, modes.stop))
        lap("gravity")
        self._columns.solve()
        rows.restore(self._exchange)
        for row, outward in self._box_edges:
            rows.extend_into_vacuum(row, outward)
        lap("gravity")

    def pull(self) -> np.ndarray:
        """[particle, axis]: the acceleration of those of the last `solve`. Collective."""
        parts = self._rows.kernel.mesh.pulls(self._particles)
        # Each part is from one plane, and so from one rank: this sum only adds zeros.
        self._gas.slab.comm.Allreduce(MPI.IN_PLACE, parts)
        return parts[0] + parts[1] + parts[2]


class _Lines:
    """The transforms in 2D, along x."""

    def __init__(self, gas: Gas, forces: Any, source: float) -> None:
        self._gas, self._source, self._ahead = gas, source, 0.0
        self.kernel = kernel = gas.kernels.RowTransforms(gas.grid, forces)
        self._forward, self._backward = _plans(kernel.tile, kernel.tile_modes, axis=1)
        #: What FFTW's transform there and back multiplies by.
        self.normalisation = kernel.tile.shape[1]

    def transform(self, ahead: float, tilt: float) -> None:
        self._ahead = ahead
        self._gas.fill_ghosts()
        self.kernel.transform_density(ahead, self._forward)

    def restore(self, exchange: GhostExchange) -> None:
        self.kernel.restore_potential(self._backward)
        self._gas.slab.clock.lap("gravity")
        exchange()

    def extend_into_vacuum(self, row: int, outward: int) -> None:
        self.kernel.extend_into_vacuum(row, outward, self._ahead, self._source)


class _Planes:
    """The transforms in 3D. Ghosts travel while the planes that need none are transformed."""

    def __init__(self, gas: Gas, forces: Any, source: float) -> None:
        self._gas, self._source, slab = gas, source, gas.slab
        mesh = gas.kernels.ParticleMesh(forces, slab.start, slab.nz, 1 / gas.cell_mass)
        self.kernel = kernel = gas.kernels.PlaneTransforms(gas.grid, forces, mesh)
        self._along_y, self._back_along_y = _plans(kernel.tile, kernel.tile_modes, axis=0)
        self._along_x, self._back_along_x = _plans(kernel.unsheared, kernel.plane_modes, axis=1)
        self.normalisation = 2 * slab.nx * slab.ny
        self._within, self._ends = range(slab.planes - 2, 0, -1), (slab.planes - 1, 0)

    def transform(self, ahead: float, tilt: float) -> None:
        ghosts = self._gas.fill_ghosts
        ghosts.start()
        ghosts.nudge()
        self.kernel.begin(ahead, tilt)
        self.kernel.transform_density(self._within, self._along_y, self._along_x)
        self._gas.slab.clock.lap("gravity")
        ghosts.finish()
        self.kernel.transform_density(self._ends, self._along_y, self._along_x)

    def restore(self, exchange: GhostExchange) -> None:
        lap, plans = self._gas.slab.clock.lap, (self._back_along_x, self._back_along_y)
        self.kernel.restore_potential(self._ends, *plans)
        lap("gravity")
        exchange.start()
        exchange.nudge()
        self.kernel.restore_potential(self._within, *plans)
        lap("gravity")
        exchange.finish()

    def extend_into_vacuum(self, row: int, outward: int) -> None:
        self.kernel.extend_into_vacuum(row, outward, self._source)


def _plans(cells: np.ndarray, modes: np.ndarray, axis: int) -> tuple[Transform, Transform]:
    """There and back. FFTW's timed planning would change the bits from run to run."""
    is_real = cells.dtype.kind == "f"
    forward, backward = (fftw.rfftn, fftw.irfftn) if is_real else (fftw.fftn, fftw.ifftn)
    options = {"s": (cells.shape[axis],), "axes": (axis,), "flags": (fftw.FFTW_ESTIMATE,)}
    return (
        forward(cells, output_array=modes, **options),
        backward(modes, output_array=cells, **options),
    )
