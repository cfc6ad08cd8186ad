"""Sink particles that form, accrete and merge (Kim & Ostriker 2017, section 2.2).

A sink's 27 cells are reset from the cells around them, and it takes the mass and the momentum that
they lose, with the user's scalars. The field is left alone. Every rank gets the cells, and does the
same arithmetic on them.
"""

import math
from typing import Any

import numpy as np

from kimsim.physics.gas import DENSITY, ENERGY, Gas, Primitives
from kimsim.physics.mhd.field import MagneticField
from kimsim.physics.neighbourhood import Cells
from kimsim.physics.particles.merging import merge_within
from kimsim.physics.particles.table import (
    PLACE,
    SINK,
    VELOCITY,
    Particles,
    mean_fractions,
    places_of,
)
from kimsim.physics.process import Process, Step
from kimsim.physics.scalars.scalars import Scalars
from kimsim.physics.stars.formation import STAR_DTYPE

#: A collapse passes this times c^2 / (G dx^2) half a cell from its centre (Larson 1969).
_LARSON_PENSTON = 8.86 / math.pi
#: Sinks closer than so many cells are one.
_APART = 3
#: Myr between updates, for each pc of a cell's side: gas at 10 km/s moves a fiftieth of a cell.
_INTERVAL = 0.002

#: A block is the 125 cells around a sink. These are its steps along x, y and z, as [axis, cell].
_STEPS = np.indices((5, 5, 5)).reshape(3, -1) - 2
_STRIDES = np.array([25, 5, 1])
_MIDDLE = int(np.flatnonzero(~_STEPS.any(axis=0))[0])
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

    def __init__(
        self, gas: Gas, scalars: np.ndarray, potential: np.ndarray, centres: np.ndarray
    ) -> None:
        """`centres` are cells of the whole box, as [block, k or j or i]. Collective."""
        self._gas, self._scalars, geometry = gas, scalars, gas.geometry
        k, j, i = centres.T[..., np.newaxis] + _STEPS[::-1, np.newaxis]
        j = (j + (i // geometry.nx) * int(geometry.offset)) % geometry.ny
        #: [block, cell]. Beyond an open boundary, a cell is only a copy of the last one inside.
        self.exists = geometry.is_periodic_in_z | ((k >= 0) & (k < geometry.nz))
        k = k % geometry.nz if geometry.is_periodic_in_z else k.clip(0, geometry.nz - 1)
        numbers = np.ravel_multi_index((k, j, i % geometry.nx), geometry.shape)
        unique, places = np.unique(numbers, return_inverse=True)
        self._cells = places.reshape(k.shape)
        self._all = cells = Cells(gas.slab, *np.unravel_index(unique, geometry.shape))
        own = [array[cells.own] for array in (gas.conserved, potential, scalars)]
        self._values = cells.gathered(np.vstack(own))
        self._fractions = self._values[6:].T

    def conserved(self, block: int) -> np.ndarray:
        return self._values[:5, self._cells[block]]

    def potential(self, block: int) -> np.ndarray:
        return self._values[5, self._cells[block]]

    def change(self, block: int, cells: np.ndarray, conserved: np.ndarray) -> np.ndarray:
        """Returns the scalars of the gas that cells lose. Cells that gain some get those too."""
        cells = self._cells[block, cells]
        taken = self._values[:5, cells] - conserved
        self._gas.budget.book("energy_accreted", math.fsum(taken[ENERGY]))
        self._values[:5, cells] = conserved
        old, lost = self._fractions[cells], taken[DENSITY]
        mean = mean_fractions(lost[lost > 0], old[lost > 0])
        gained = np.maximum(-lost, 0) / conserved[DENSITY]
        self._fractions[cells] = old + gained[:, np.newaxis] * (mean - old)
        return mean

    def write_back(self) -> None:
        self._gas.conserved[self._all.own] = self._all.scattered(self._values[:5])
        self._scalars[self._all.own] = self._all.scattered(self._fractions.T)


class Sinks(Process):
    def __init__(
        self, floor: float, gas: Gas, stars: Particles, forces: Any, field: MagneticField | None
    ) -> None:
        """`floor` is the least temperature in K. With no self-gravity's `forces`, none form."""
        self._gas, self._stars, self._forces, self._field = gas, stars, forces, field
        self._geometry, self._dx, self._shear = gas.geometry, gas.geometry.dx, gas.geometry.shear
        self._theta_floor = gas.equation_of_state.pressure(floor)
        self._threshold = _LARSON_PENSTON / (gas.units.gravity * self._dx**2)
        scalars = next(store for store in gas.stores if isinstance(store, Scalars))
        self._scalars = scalars.values[: len(scalars.passive)]
        stars.carry({name: keys.initial for name, keys in scalars.passive.items()})

    def is_due(self, step: Step) -> bool:
        """Whether this step ends with `grow`."""
        return step.passes(_INTERVAL * self._dx)

    def grow(self) -> np.ndarray:
        """Merge them, feed them, and make new ones. Returns those, as STAR_DTYPE. Collective."""
        gas, geometry = self._gas, self._geometry
        merge_within(_APART * self._dx, self._stars, SINK, geometry)
        table, old = self._stars.table, len(self._stars.table)
        sinks = np.flatnonzero(table["kind"] == SINK)
        # Neighbours' blocks overlap, so they take turns by their places, and not by their ids.
        sinks = sinks[np.lexsort(places_of(table[sinks]))]
        candidates = self._candidates()
        if centres := [*geometry.cell_holding(*places_of(table[sinks])).T, *candidates]:
            potential = (
                self._forces.potential[1:, :, gas.grid.margin :] if candidates else gas.density
            )
            blocks = Blocks(gas, self._scalars, potential, np.array(centres))
            for block, centre in enumerate(centres):
                if block < len(sinks):
                    self._accrete(sinks[block], blocks, block, geometry.centre(*centre))
                elif self._outweighs_its_field(blocks.conserved(block)[0], candidates[centre]):
                    self._form(blocks, block, geometry.centre(*centre))
            blocks.write_back()
        gas.slab.clock.lap("stars")
        return self._stars.table[old:][list(STAR_DTYPE.names or ())].astype(STAR_DTYPE)

    def _candidates(self) -> dict[tuple[int, int, int], np.ndarray]:
        """The cells where a sink may form, each with its field in code units."""
        if self._forces is None:
            return {}
        gas, own = self._gas, {}
        for k, j, i in gas.kernels.collapsing_cells(
            self._forces, self._threshold, self._theta_floor
        ):
            parts = self._field.fields((k, j, i)).values() if self._field else ()
            own[k + gas.slab.start, j, i] = np.array([*parts]) / gas.units.magnetic
        return {cell: b for cells in gas.slab.comm.allgather(own) for cell, b in cells.items()}

    def _form(self, blocks: Blocks, block: int, place: np.ndarray) -> None:
        conserved, potential = blocks.conserved(block), blocks.potential(block)
        velocity = conserved[1:4] / conserved[0]
        converges = all(
            v[_MIDDLE + n] < v[_MIDDLE - n]
            for v, n in zip(self._across_faces(velocity), _STRIDES, strict=True)
        )
        if (
            not converges
            or potential[_MIDDLE] > potential[_INNER].min()
            or self._has_sink_near(place)
        ):
            return
        cells, new, mass, momentum = self._reset(blocks, block, 0.0)
        # If the reset took hardly any mass, the sink would move faster than any of the gas.
        mean = velocity.mean(axis=1)
        spread = np.linalg.norm(velocity.T - mean, axis=1).max() + self._shear.omega * self._dx
        if mass > 0 and np.linalg.norm(momentum / mass - mean) <= spread:
            motion = dict(zip((*PLACE, *VELOCITY), (*place, *momentum / mass), strict=True))
            self._stars.add(kind=SINK, mass=mass, **motion)
            self._stars.fractions[-1] = blocks.change(block, cells, new)

    def _accrete(self, row: int, blocks: Blocks, block: int, centre: np.ndarray) -> None:
        sink, fractions = self._stars.table[row], self._stars.fractions
        conserved, velocity = blocks.conserved(block), np.array([sink[name] for name in VELOCITY])
        flux = conserved[1:4] - velocity[:, np.newaxis] * conserved[0]
        flux[1] += conserved[0] * self._shear.background(centre[0] - sink["x"])
        below, above = (
            self._across_faces(flux)[np.arange(3).reshape(3, 1, 1), _LAYERS].sum(axis=2).T
        )
        if below.min() <= 0 or above.max() >= 0:
            return
        cells, new, mass, momentum = self._reset(blocks, block, centre[0] - sink["x"])
        if mass > 0:
            parts = np.array([fractions[row], blocks.change(block, cells, new)])
            fractions[row] = mean_fractions(np.array([sink["mass"], mass]), parts)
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
        old, exists, gamma = blocks.conserved(block), blocks.exists[block, _INNER], self._gas.gamma
        outer = np.array([*old[:4], Primitives.of(old, 0.0, gamma).pressure])
        rho, *momenta, pressure = (outer[:, np.newaxis] * _RESET[exists]).sum(axis=2)
        vx, vy, vz = np.array(momenta) / rho
        new = np.array(Primitives(rho, vx, vy, vz, pressure).conserved(0.0, gamma))
        new, cells = new.astype(self._gas.conserved.dtype), _INNER[exists]
        lost = self._gas.cell_mass * (old[:4, cells] - new[:4])
        lost[2] += lost[0] * self._shear.background(offset + self._dx * _STEPS[0, cells])
        return cells, new, math.fsum(lost[0]), lost[1:].sum(axis=1)

    def _across_faces(self, vector: np.ndarray) -> np.ndarray:
        """What crosses the faces of the tilted cells, of a vector as [axis, ...]."""
        x, y, z = vector
        return np.array([x, y + self._geometry.tilt * x, z])

    def _has_sink_near(self, place: np.ndarray) -> bool:
        table = self._stars.table
        offsets = self._geometry.offsets(place, places_of(table[table["kind"] == SINK]))
        return bool(((offsets**2).sum(axis=0) < (_APART * self._dx) ** 2).any())

    def _outweighs_its_field(self, density: np.ndarray, field: np.ndarray) -> bool:
        """Whether the block's column along the field passes B / (2 pi sqrt G).

        A lighter flux tube cannot collapse, however cold it is (Nakano & Nakamura 1978).
        """
        if not (strength := float(np.linalg.norm(field))):
            return True
        along = np.outer(self._across_faces(field) / strength, np.arange(-2, 3))
        weights = np.maximum(1 - abs(_STEPS[..., np.newaxis] - along[:, np.newaxis]), 0).prod(
            axis=0
        )
        column = self._dx * (density * weights.sum(axis=1)).sum()
        # The code's B is the Gaussian one over sqrt(4 pi).
        return bool(column * math.sqrt(math.pi * self._gas.units.gravity) > strength)
