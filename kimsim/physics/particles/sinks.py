"""Sink particles that form, accrete and merge (Kim & Ostriker 2017, section 2.2).

A sink's 27 cells are reset from the cells around them, and it takes the mass and the momentum that
they lose. The field is left alone. Every rank gets the cells, and does the same arithmetic on them.
"""

import math
from typing import Any

import numpy as np
from mpi4py import MPI

from kimsim.physics.feedback.supernovae import STAR_DTYPE
from kimsim.physics.gas import ENERGY, Primitives
from kimsim.physics.geometry import Shear
from kimsim.physics.mhd.field import MagneticField
from kimsim.physics.particles.merging import merge_within
from kimsim.physics.particles.table import PLACE, SINK, VELOCITY
from kimsim.physics.state import State

#: A collapse passes this times c^2 / (G dx^2) half a cell from its centre (Larson 1969).
_LARSON_PENSTON = 8.86 / math.pi
#: Sinks closer than so many cells are one.
_APART = 3
#: Myr between updates, for each pc of a cell's side: gas at 10 km/s moves a fiftieth of a cell.
_INTERVAL = 0.002

#: A block is the 125 cells around a sink. These are its steps along x, y and z, as [axis, cell].
_STEPS = np.indices((5, 5, 5)).reshape(3, -1) - 2
_MIDDLE, _STRIDES = 62, np.array([25, 5, 1])
_INNER = np.flatnonzero(abs(_STEPS).max(axis=0) <= 1)
#: For each axis, the nine cells that touch the inner ones from below, and those from above.
_LAYERS = np.array(
    [[_INNER[_STEPS[n, _INNER] == side] + side * _STRIDES[n] for side in (-1, 1)] for n in range(3)]
)
#: [inner cell, cell of the block]: each takes the mean of the outer cells that it touches.
_RESET = np.array([np.isin(np.arange(125), cell + _STEPS[:, cell] * _STRIDES) for cell in _INNER])
_RESET[:, _INNER] = False
_RESET[_INNER == _MIDDLE, _MIDDLE + 2 * np.concatenate([_STRIDES, -_STRIDES])] = True
_RESET = _RESET / _RESET.sum(axis=1, keepdims=True)


class Blocks:
    """The gas around some cells, on every rank. Blocks that overlap share their cells."""

    def __init__(self, state: State, forces: Any, centres: np.ndarray) -> None:
        """`centres` are indices in the whole box, as [block, axis]. Collective."""
        self._state, slab, gas = state, state.slab, state.gas
        i, j, k = centres.T[..., np.newaxis] + _STEPS[:, np.newaxis]
        j = (j + (i // slab.nx) * round(gas.edge.shift(state.time))) % slab.ny
        is_periodic = state.config.grid.z_boundary == "periodic"
        #: [block, cell]. Beyond an open boundary, a cell is only a copy of the last one inside.
        self.exists = is_periodic | ((k >= 0) & (k < slab.nz))
        k = k % slab.nz if is_periodic else k.clip(0, slab.nz - 1)
        shape = state.config.grid.shape
        unique, self._cells = np.unique(
            np.ravel_multi_index((k, j, i % slab.nx), shape), return_inverse=True
        )
        self._cells = self._cells.reshape(k.shape)
        k, j, i = np.unravel_index(unique, shape)
        self._is_own = own = (slab.start <= k) & (k < slab.stop)
        self._own = k[own] - slab.start, j[own], i[own]
        self._values = np.zeros((6, len(unique)))
        self._values[:5, own] = gas.conserved[:, *self._own]
        self._values[5, own] = forces.potential[1:, :, gas.grid.margin :][self._own]
        slab.comm.Allreduce(MPI.IN_PLACE, self._values)

    def conserved(self, block: int) -> np.ndarray:
        return self._values[:5, self._cells[block]]

    def potential(self, block: int) -> np.ndarray:
        return self._values[5, self._cells[block]]

    def change(self, block: int, cells: np.ndarray, conserved: np.ndarray) -> None:
        taken = self._values[ENERGY, self._cells[block, cells]] - conserved[ENERGY]
        self._state.gas.budget.book("energy_accreted", math.fsum(taken))
        self._values[:5, self._cells[block, cells]] = conserved

    def write_back(self) -> None:
        self._state.gas.conserved[:, *self._own] = self._values[:5, self._is_own]


class Sinks:
    def __init__(self, state: State, forces: Any, field: MagneticField | None) -> None:
        config, self._field = state.config, field
        self._state, self._stars, self._forces, self._config = state, state.stars, forces, config
        self.acts = config.physics.star_formation and config.star_formation.method == "sinks"
        self._dx, self._shear = config.grid.dx, Shear.from_config(config)
        self._threshold = _LARSON_PENSTON / (config.units.gravity * self._dx**2)
        self._cell_mass = config.units.density * self._dx**3
        self._middle = np.array(config.grid.shape[::-1]) / 2

    def is_due(self, start: float, end: float) -> bool:
        """Whether the step between these times, in Myr, ends with `grow`."""
        return self.acts and start // (_INTERVAL * self._dx) < end // (_INTERVAL * self._dx)

    def grow(self) -> np.ndarray:
        """Merge them, feed them, and make new ones. Returns those, as STAR_DTYPE. Collective."""
        merge_within(_APART * self._dx, self._stars, SINK, self._state.time)
        table, old = self._stars.table, len(self._stars.table)
        sinks = np.flatnonzero(table["kind"] == SINK)
        # Neighbours' blocks overlap, so they take turns by their places, and not by their ids.
        sinks = sinks[np.lexsort([table[name][sinks] for name in PLACE])]
        homes = np.array([table[name][sinks] for name in PLACE]).T / self._dx + self._middle
        candidates = self._candidates()
        centres = [*np.minimum(homes, 2 * self._middle - 1).astype(int), *candidates]
        if centres:
            blocks = Blocks(self._state, self._forces, np.array(centres))
            for block, centre in enumerate(centres):
                place = (np.add(centre, 0.5) - self._middle) * self._dx
                if block < len(sinks):
                    self._accrete(table[sinks[block]], blocks, block, place)
                elif self._outweighs_its_field(blocks.conserved(block)[0], candidates[centre]):
                    self._form(blocks, block, place)
            blocks.write_back()
        self._state.clock.lap("stars")
        return self._stars.table[old:][list(STAR_DTYPE.names or ())].astype(STAR_DTYPE)

    def _candidates(self) -> dict[tuple[int, int, int], np.ndarray]:
        """The cells where a sink may form, each with its field in code units."""
        state, config = self._state, self._config
        if not config.physics.self_gravity:
            return {}
        floor, own = config.units.theta_at(config.hydro.temperature_floor), {}
        for i, j, k in state.gas.kernels.collapsing_cells(self._forces, self._threshold, floor):
            parts = self._field.fields(slice(k, k + 1), j).values() if self._field else ()
            field = np.array([part[0, i] for part in parts]) / config.units.magnetic
            own[i, j, k + state.slab.start] = field
        return {cell: b for cells in state.slab.comm.allgather(own) for cell, b in cells.items()}

    def _form(self, blocks: Blocks, block: int, place: np.ndarray) -> None:
        conserved, potential = blocks.conserved(block), blocks.potential(block)
        velocity = conserved[1:4] / conserved[0]
        converges = all(
            v[_MIDDLE + n] < v[_MIDDLE - n] for v, n in zip(velocity, _STRIDES, strict=True)
        )
        if not converges or potential[_MIDDLE] > potential[_INNER].min() or len(self._near(place)):
            return
        cells, new, mass, momentum = self._reset(blocks, block, 0.0)
        # If the reset took hardly any mass, the sink would move faster than any of the gas.
        mean = velocity.mean(axis=1)
        spread = np.linalg.norm(velocity.T - mean, axis=1).max() + self._shear.omega * self._dx
        if mass > 0 and np.linalg.norm(momentum / mass - mean) <= spread:
            blocks.change(block, cells, new)
            motion = dict(zip((*PLACE, *VELOCITY), (*place, *momentum / mass), strict=True))
            self._stars.add(kind=SINK, mass=mass, **motion)

    def _accrete(self, sink: np.void, blocks: Blocks, block: int, centre: np.ndarray) -> None:
        conserved, velocity = blocks.conserved(block), np.array([sink[name] for name in VELOCITY])
        flux = conserved[1:4] - velocity[:, np.newaxis] * conserved[0]
        flux[1] += conserved[0] * self._shear.background(centre[0] - sink["x"])
        below, above = flux[np.arange(3).reshape(3, 1, 1), _LAYERS].sum(axis=2).T
        if below.min() <= 0 or above.max() >= 0:
            return
        cells, new, mass, momentum = self._reset(blocks, block, centre[0] - sink["x"])
        if mass > 0:
            blocks.change(block, cells, new)
            total = sink["mass"] + mass
            for name, value in zip(
                VELOCITY, (sink["mass"] * velocity + momentum) / total, strict=True
            ):
                sink[name] = value
            sink["age"], sink["mass"] = sink["age"] * sink["mass"] / total, total

    def _reset(
        self, blocks: Blocks, block: int, offset: float
    ) -> tuple[np.ndarray, np.ndarray, float, np.ndarray]:
        """The inner cells, their new state, and the mass and the momentum that they would lose.

        That momentum is relative to the shear at the sink, from which the block lies `offset` pc.
        """
        old, exists, x = blocks.conserved(block), blocks.exists[block, _INNER], np.zeros(1)
        outer = np.array([*old[:4], Primitives.of(old, x, self._config).pressure])
        rho, *momenta, pressure = (outer[:, np.newaxis] * _RESET[exists]).sum(axis=2)
        vx, vy, vz = np.array(momenta) / rho
        new = np.array(Primitives(rho, vx, vy, vz, pressure).conserved(x, self._config))
        new, cells = new.astype(self._state.gas.conserved.dtype), _INNER[exists]
        lost = self._cell_mass * (old[:4, cells] - new[:4])
        lost[2] += lost[0] * self._shear.background(offset + self._dx * _STEPS[0, cells])
        return cells, new, math.fsum(lost[0]), lost[1:].sum(axis=1)

    def _near(self, place: np.ndarray) -> np.ndarray:
        """The rows of the sinks that are too close to stay apart from one here."""
        stars = self._stars
        sinks = np.flatnonzero(stars.table["kind"] == SINK)
        offsets = stars.offsets(place, stars.table[sinks], self._state.time)
        return sinks[(offsets**2).sum(axis=0) < (_APART * self._dx) ** 2]

    def _outweighs_its_field(self, density: np.ndarray, field: np.ndarray) -> bool:
        """Whether the block's column along the field passes B / (2 pi sqrt G).

        A lighter flux tube cannot collapse, however cold it is (Nakano & Nakamura 1978).
        """
        if not (strength := float(np.linalg.norm(field))):
            return True
        along = np.outer(field / strength, np.arange(-2, 3))
        weights = np.maximum(1 - abs(_STEPS[..., np.newaxis] - along[:, np.newaxis]), 0).prod(
            axis=0
        )
        column = self._dx * (density * weights.sum(axis=1)).sum()
        # The code's B is the Gaussian one over sqrt(4 pi).
        return bool(column * math.sqrt(math.pi * self._config.units.gravity) > strength)
