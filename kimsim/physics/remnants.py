"""Supernova remnants: the gas within one is mixed, and pushed outward."""

import math

import numpy as np
from mpi4py import MPI

from kimsim.config import Config
from kimsim.physics import stencils
from kimsim.physics.gas import Gas, Primitives


class Remnants:
    def __init__(self, config: Config, gas: Gas) -> None:
        self._config, self._gas = config, gas

    def explode(
        self, row: int, column: int, y_offset: float = 0.0, *, lane: int = 0, time: float = 0.0
    ) -> float:
        """Set one off at `time` Myr, and return the density that its cell had. Collective.

        The cell is the whole box's `row` along z, `lane` along y and `column` along x.
        """
        config, gas, slab = self._config, self._gas, self._gas.slab
        if config.grid.is_3d:
            stencil = stencils.sphere(config, column, gas.edge.shift(time))
        else:
            stencil = stencils.circle(config, y_offset)
        if config.grid.z_boundary == "outflow":
            within = (row + stencil.steps[2] >= 0) & (row + stencil.steps[2] < slab.nz)
            stencil = stencils.Stencil(*(values[..., within] for values in stencil))
        centre = np.array([[column], [lane], [row]])
        columns, lanes, rows = (centre + stencil.steps) % [[slab.nx], [slab.ny], [slab.nz]]
        own = (slab.start <= rows) & (rows < slab.stop)
        in_row = (lanes[own], columns[own]) if config.grid.is_3d else (columns[own],)
        own_cells = (slice(None), rows[own] - slab.start, *in_row)

        # Every rank gets all the cells, so that all do the same arithmetic on any decomposition.
        cells = np.zeros((len(gas.conserved), len(rows)))
        cells[:, own] = gas.conserved[own_cells]
        slab.comm.Allreduce(MPI.IN_PLACE, cells)
        old = Primitives.of(cells, slab.x[columns], config)
        new = _mixed_and_pushed(old, stencil)
        gas.conserved[own_cells] = np.array(new.conserved(slab.x[columns], config))[:, own]
        return float(old.rho[~stencil.steps.any(axis=0)].sum())


def _mixed_and_pushed(old: Primitives, stencil: stencils.Stencil) -> Primitives:
    """Mass, momentum and thermal energy move towards their means, each cell by its weight."""
    weights, volume = stencil.weights, math.fsum(stencil.weights) or 1.0
    rho, *momenta, pressure = (
        weights * (math.fsum(weights * values) / volume) + (1 - weights) * values
        for values in (old.rho, *(old.rho * v for v in (old.vx, old.vy, old.vz)), old.pressure)
    )
    vx, vy, vz = (momenta + stencil.push) / rho
    return Primitives(rho, vx, vy, vz, pressure)
