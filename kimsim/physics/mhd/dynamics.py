"""Ideal MHD in the shearing box (Kim & Ostriker 2015)."""

from kimsim.config.schema import HydroKeys
from kimsim.parallel.ghosts import GhostExchange
from kimsim.physics.gas import Gas
from kimsim.physics.gravity.forces import Gravity
from kimsim.physics.hydro.dynamics import Dynamics
from kimsim.physics.mhd.field import MagneticField
from kimsim.physics.process import Step


class Mhd(Dynamics):
    """Takes a slab's planes through both stages in one pass, so that they stay in the cache."""

    def __init__(
        self, keys: HydroKeys, gas: Gas, has_cavities: bool, gravity: Gravity, field: MagneticField
    ) -> None:
        slab, kernels = gas.slab, field.kernels
        super().__init__(keys, gas, has_cavities, kernels, field.grid)
        self._planes, self._lead = slab.planes, kernels.PREDICTOR_LEAD
        forces = gravity.forces_for(kernels, field.grid, gravity.forces.potential)
        self._predictor = kernels.Predictor(forces, field.planes, self.theta_floor)
        self._corrector = kernels.Corrector(self.repairs, self._predictor, **self.boundaries)
        self._share_field = GhostExchange(slab, field.planes.memory)
        self._share_half = GhostExchange(slab, self._predictor.half.memory, depth=2)
        self._share_edges = GhostExchange(slab, self._corrector.edges.levels.memory)

    def integrate(self, step: Step) -> None:
        half_tilt = self.geometry.tilt_at(step.middle)
        self._predictor.begin(step.dt, self.geometry.tilt, half_tilt)
        self._corrector.begin(step.dt, half_tilt)
        self._share_field()
        # The neighbouring slabs need the ends. The bottom comes last: the sweep goes on from there.
        top = self._planes - 1
        for k in (top - 1, top, 0, 1) if top > 3 else range(4):
            self._predictor.predict(k)
        self._start(self._share_half)
        self._correct()

    def _predict(self, k: int) -> None:
        """The half step of the next plane between the ends, if there is one."""
        if k < self._planes - 2:
            self._predictor.predict(k)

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
