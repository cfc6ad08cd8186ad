"""Ideal MHD in the shearing box (Kim & Ostriker 2015)."""

from kimsim.config.schema import HydroKeys
from kimsim.parallel.ghosts import GhostExchange
from kimsim.physics.gas import Gas
from kimsim.physics.gravity.forces import Gravity
from kimsim.physics.hydro.dynamics import Dynamics
from kimsim.physics.mhd.field import MagneticField
from kimsim.physics.process import Step

#: At each end of a slab, the planes that the predictor sweeps first, for the neighbours' sake.
_END = 3


class Mhd(Dynamics):
    """Takes a slab's planes through both stages in one pass, so that they stay in the cache."""

    def __init__(
        self, keys: HydroKeys, gas: Gas, has_cavities: bool, gravity: Gravity, field: MagneticField
    ) -> None:
        slab, kernels = gas.slab, field.kernels
        super().__init__(keys, gas, has_cavities, kernels, field.grid)
        self._planes, self._lead = slab.rows, kernels.PREDICTOR_LEAD
        forces = gravity.forces_for(kernels, field.grid, gravity.forces.potential)
        self._predictor = kernels.Predictor(
            self.repairs, forces, field.planes, theta_floor=self.theta_floor, **self.boundaries
        )
        self._corrector = kernels.Corrector(self._predictor, **self.boundaries)
        self._share_start = GhostExchange(slab, self._predictor.start.memory)
        self._share_half = GhostExchange(slab, self._predictor.half.memory, depth=2)
        self._share_first_edges = GhostExchange(slab, self._predictor.edges.levels.memory)
        self._share_edges = GhostExchange(slab, self._corrector.edges.levels.memory)

    def integrate(self, step: Step) -> None:
        half_tilt = self.geometry.tilt_at(step.middle)
        self._predictor.begin(step.dt, self.geometry.tilt, half_tilt)
        self._corrector.begin(step.dt, half_tilt)
        self._predict_ends()
        self._correct()

    def _predict_ends(self) -> None:
        """The half step of the two planes at each end, which the neighbouring slabs need."""
        predictor, top = self._predictor, self._planes - 1
        predictor.load(0)
        predictor.load(top)
        self._start(self._share_start)
        for k in sorted({*range(1, _END + 1), *range(top - _END, top)} - {0, top}):
            predictor.load(k)
        self._wait(self._share_start)
        # The bottom comes last, since the sweep goes on from there.
        ends = [*range(top + 1 - _END, top + 1), *range(_END)]
        for k in ends if self._planes > 2 * _END else range(self._planes):
            predictor.sweep(k)
        self._start(self._share_first_edges)
        predictor.finish(1)
        predictor.finish(top - 1)
        self._wait(self._share_first_edges)
        predictor.finish(0)
        predictor.finish(top)
        self._start(self._share_half)

    def _predict(self, k: int) -> None:
        """The half step of the next plane between the ends, if there is one."""
        if k + 2 < self._planes - _END - 1:
            self._predictor.load(k + 2)
        if k + 1 < self._planes - _END:
            self._predictor.sweep(k + 1)
        if k < self._planes - 2:
            self._predictor.finish(k)

    def _correct(self) -> None:
        corrector, top = self._corrector, self._planes - 1
        for k in range(2, 2 + self._lead):
            self._predict(k)
            self.lap("hydro")
            self._share_half.nudge()
        self._wait(self._share_half)
        for k in range(self._planes):
            if k >= self._lead:
                self._predict(k + 2)
            corrector.sweep(k)
            if k == top:
                self._start(self._share_edges)
            if k > 1:
                corrector.finish(k - 1)
        self._wait(self._share_edges)
        corrector.finish(top)
        corrector.finish(0)

    def _start(self, exchange: GhostExchange) -> None:
        self.lap("hydro")
        exchange.start()
        exchange.nudge()

    def _wait(self, exchange: GhostExchange) -> None:
        self.lap("hydro")
        exchange.finish()
