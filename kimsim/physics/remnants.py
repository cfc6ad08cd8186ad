"""Supernova remnants: momentum injected where the sphere cuts the plane (KKO11 eq:snmom)."""

import math

import numpy as np
from mpi4py import MPI

from kimsim.config import Config
from kimsim.physics.gas import Gas, Primitives
from kimsim.physics.star_formation import slice_thickness


def peak_momentum_density(config: Config) -> float:
    """p_max in code units, such that remnants give p_*/2 along z on this very grid.

    On a continuum this is the paper's 15 p_* / (32 r^3).
    """
    radius, dx = config.feedback.radius, config.grid.dx
    x = _offsets(radius / dx) * dx / radius
    vertical = 0.0
    for z in x:
        distance = np.hypot(x, z)
        chance_of_cover = np.sqrt(np.maximum(1 - distance**2, 0))
        vertical += math.fsum(chance_of_cover * distance * abs(z)) * dx**2 * slice_thickness(config)
    return config.feedback.momentum / config.units.density / (2 * vertical)


class Remnants:
    def __init__(self, config: Config, gas: Gas) -> None:
        self._config, self._gas = config, gas
        self._peak: float | None = None

    def explode(self, row: int, column: int, y_offset: float) -> None:
        """Mix the gas around a global cell, and push it outward. Collective."""
        config, gas, slab = self._config, self._gas, self._gas.slab
        if self._peak is None:
            self._peak = peak_momentum_density(config)
        rows, columns, x, z = self._cells(row, column, y_offset)
        own = (slab.start <= rows) & (rows < slab.stop)
        own_cells = (slice(None), rows[own] - slab.start, columns[own])

        # Every rank gets all the cells, so that all do the same arithmetic on any decomposition.
        cells = np.zeros((len(gas.conserved), len(rows)))
        cells[:, own] = gas.conserved[own_cells]
        slab.comm.Allreduce(MPI.IN_PLACE, cells)
        old = Primitives.of(cells, slab.x[columns], config)
        rho, mx, my, mz, pressure = (
            math.fsum(values) / len(rows)
            for values in (old.rho, *(old.rho * v for v in (old.vx, old.vy, old.vz)), old.pressure)
        )
        push = self._peak * np.hypot(x, z) / config.feedback.radius**2
        new = Primitives(rho, (mx + push * x) / rho, my / rho, (mz + push * z) / rho, pressure)
        cells = np.array(np.broadcast_arrays(*new.conserved(slab.x[columns], config)))
        gas.conserved[own_cells] = cells[:, own]

    def _cells(self, row: int, column: int, y_offset: float) -> tuple[np.ndarray, ...]:
        """The rows and columns that a remnant covers, and their x and z from its centre."""
        grid, radius = self._config.grid, self._config.feedback.radius
        # In a box smaller than the remnant, no cell is covered twice.
        up, across = np.meshgrid(
            *(_offsets(min(radius / grid.dx, (cells - 1) // 2)) for cells in (grid.nz, grid.nx)),
            indexing="ij",
        )
        covered = (up**2 + across**2) * grid.dx**2 <= radius**2 - y_offset**2
        if grid.z_boundary == "outflow":
            covered &= (row + up >= 0) & (row + up < grid.nz)
        up, across = up[covered], across[covered]
        return (row + up) % grid.nz, (column + across) % grid.nx, across * grid.dx, up * grid.dx


def _offsets(reach: float) -> np.ndarray:
    return np.arange(-int(reach), int(reach) + 1)
