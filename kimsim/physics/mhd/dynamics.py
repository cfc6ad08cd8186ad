"""Ideal MHD in the shearing box, in place of physics/hydro.py (Kim & Ostriker 2015)."""

import math

import numpy as np

from kimsim import units
from kimsim.config import Config
from kimsim.parallel.ghosts import GhostExchange, NeighbourMessages
from kimsim.physics.gas import Gas
from kimsim.physics.geometry import Shear
from kimsim.physics.hydro.dynamics import (
    apply_repairs,
    boundaries_and_floor,
    count_repairs,
    make_forces,
    make_repairs,
    theta_of_floored_gas,
)
from kimsim.physics.mhd.field import MagneticField
from kimsim.physics.process import Process, Saved

#: At each end of a slab, the planes that the predictor sweeps first, for the neighbours' sake.
_END = 3
#: The Alfven limit may add this share of the gas at once, and this much more in each orbit. It is
#: shared among the planes as z^2, so only thin gas high up is raised, and none feeds a star.
_ALLOWANCE, _ALLOWANCE_PER_ORBIT = 0.005, 0.001


class Mhd(Process):
    """Takes a slab's planes through both stages in one pass, so that they stay in the cache."""

    def __init__(self, config: Config, gas: Gas, field: MagneticField) -> None:
        slab, kernels, grid = gas.slab, field.kernels, field.grid
        self._field, self._edge, self._lap, self._rows = field, gas.edge, slab.clock.lap, slab.rows
        self._gas, self._config = gas, config
        self._floors = config.hydro.density_floor, theta_of_floored_gas(config)
        self._fastest_alfven = config.magnetic.max_alfven_speed or math.inf
        #: The box's n_H at its first step, which the allowance is a share of.
        self.mean_density: float | None = None
        self._shares = slab.own_z.ravel() ** 2 / np.mean(slab.z**2)
        self._raised, self._allowance = 0, 0.0
        self.forces = make_forces(config, slab, gas.kernels, gas.grid)
        forces = make_forces(config, slab, kernels, grid, self.forces.potential)
        self._repairs = make_repairs(config, kernels, grid)
        face_shear = Shear.from_config(config).background(slab.places("x")[0].ravel())
        settings = {**boundaries_and_floor(config, slab), "face_shear": face_shear}
        self._predictor = kernels.Predictor(self._repairs, forces, field.planes, **settings)
        del settings["theta_floor"]
        self._corrector = kernels.Corrector(self._predictor, **settings)
        self._share_start = GhostExchange(slab, self._predictor.start.memory)
        self._share_half = GhostExchange(slab, self._predictor.half.memory, depth=2)
        self._share_first_edges = GhostExchange(slab, self._predictor.edges.levels.memory)
        self._share_edges = GhostExchange(slab, self._corrector.edges.levels.memory)
        self._messages = NeighbourMessages(slab, self._repairs.most_bytes)

    def advance(self, dt: float, time: float = 0.0) -> None:
        """One step from `time` Myr. Needs the potential half a step ahead."""
        config = self._config
        if self.mean_density is None:
            self.mean_density = self._gas.surface_density() / config.units.density / config.grid.lz
        orbits = time / config.orbital_period
        self._allowance = self.mean_density * (_ALLOWANCE + _ALLOWANCE_PER_ORBIT * orbits)
        half_shift = self._edge.shift(time + units.TIME_MYR * dt / 2)
        self._predictor.begin(dt, self._edge.shift(time), half_shift)
        self._corrector.begin(dt, half_shift)
        self._predict_ends()
        self._correct()
        apply_repairs(self._repairs, self._messages)
        self._lap("hydro")

    def fastest_signal(self) -> float:
        """This rank's."""
        return self._field.kernels.survey(self._field.grid, self._field.planes)[0]

    def apply_floors(self, fastest: float) -> float:
        """Add mass where the gas is too thin for its field. Returns the fastest signal then."""
        field, allowances = self._field, (self._allowance * self._shares).tolist()
        with_field, raised = field.kernels.survey(
            field.grid, field.planes, *self._floors, self._fastest_alfven, allowances
        )
        self._raised += raised
        self._lap("hydro")
        return with_field if math.isfinite(fastest) else fastest

    def counts(self) -> dict[str, int]:
        """This rank's interventions so far."""
        return count_repairs(self._repairs, self._raised)

    def save(self) -> dict[str, np.ndarray]:
        return {} if self.mean_density is None else {"mean_density": np.array(self.mean_density)}

    def load(self, saved: Saved) -> None:
        is_alike = saved.config.disk.surface_density == self._config.disk.surface_density
        stored = saved.arrays.get("mean_density") if is_alike else None
        self.mean_density = None if stored is None else float(stored)

    def _predict_ends(self) -> None:
        """The half step of the two planes at each end, which the neighbouring slabs need."""
        predictor, top = self._predictor, self._rows - 1
        predictor.load(0)
        predictor.load(top)
        self._start(self._share_start)
        for j in sorted({*range(1, _END + 1), *range(top - _END, top)} - {0, top}):
            predictor.load(j)
        self._wait(self._share_start)
        # The bottom comes last, since the sweep goes on from there.
        ends = [*range(top + 1 - _END, top + 1), *range(_END)]
        for j in ends if self._rows > 2 * _END else range(self._rows):
            predictor.sweep(j)
        self._start(self._share_first_edges)
        predictor.finish(1)
        predictor.finish(top - 1)
        self._wait(self._share_first_edges)
        predictor.finish(0)
        predictor.finish(top)
        self._start(self._share_half)

    def _predict(self, j: int) -> None:
        """The half step of the next plane between the ends, if there is one."""
        if j + 2 < self._rows - _END - 1:
            self._predictor.load(j + 2)
        if j + 1 < self._rows - _END:
            self._predictor.sweep(j + 1)
        if j < self._rows - 2:
            self._predictor.finish(j)

    def _correct(self) -> None:
        corrector, top = self._corrector, self._rows - 1
        lead = 4  # planes that fit in the predictor's rings, and cover the ends' journey
        for j in range(2, 2 + lead):
            self._predict(j)
            self._lap("hydro")
            self._share_half.nudge()
        self._wait(self._share_half)
        for j in range(self._rows):
            if j >= lead:
                self._predict(j + 2)
            corrector.sweep(j)
            if j == top:
                self._start(self._share_edges)
            if j > 1:
                corrector.finish(j - 1)
        self._wait(self._share_edges)
        corrector.finish(top)
        corrector.finish(0)

    def _start(self, exchange: GhostExchange) -> None:
        self._lap("hydro")
        exchange.start()
        exchange.nudge()

    def _wait(self, exchange: GhostExchange) -> None:
        self._lap("hydro")
        exchange.finish()
