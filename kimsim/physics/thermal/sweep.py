"""The one pass over the gas that limits it, conducts, heats and cools, and surveys it."""

import math

from kimsim.parallel.ghosts import GhostExchange
from kimsim.physics.gas import Gas
from kimsim.physics.process import Process, Step
from kimsim.physics.thermal.conduction import Conduction
from kimsim.physics.thermal.cooling import Cooler
from kimsim.physics.thermal.limits import Limits


class ThermalSweep(Process):
    """Its parts are processes of their own. Whichever act, it leaves `gas.fastest_signal`."""

    def __init__(
        self, gas: Gas, limits: Limits, conduction: Conduction | None, cooler: Cooler | None
    ) -> None:
        self._gas, self._limits, self._conduction, self._cooler = gas, limits, conduction, cooler
        self.parts = [part for part in (limits, conduction, cooler) if part]
        self._kernel = gas.kernels.ThermalSweep(
            limits.kernel, conduction and conduction.kernel, cooler and cooler.kernel
        )
        self._share_edges = GhostExchange(gas.slab, self._kernel.edges) if conduction else None

    def advance(self, step: Step) -> None:
        gas = self._gas
        for part in self.parts:
            part.advance(step)
        if self._share_edges:
            gas.fastest_signal = self._sweep_planes(self._share_edges, step.dt)
        elif self._cooler:
            gas.fastest_signal = self._kernel.sweep_cells(step.dt)
        else:  # Looking is quicker than sweeping.
            gas.fastest_signal, *extremes = gas.kernels.survey(gas.grid)
            if self._limits.may_act(*extremes):
                gas.fastest_signal = self._kernel.sweep_cells(step.dt)
        gas.slab.clock.lap("thermal")

    def conduction_step(self) -> float:
        """The longest that conduction allows, in the code's unit. Collective."""
        return self._conduction.longest_step() if self._conduction else math.inf

    def _sweep_planes(self, ghosts: GhostExchange, dt: float) -> float:
        lap = self._gas.slab.clock.lap
        self._kernel.begin(dt)
        lap("thermal")
        ghosts.start()
        ghosts.nudge()
        self._kernel.sweep_within()
        lap("thermal")
        ghosts.finish()
        return self._kernel.sweep_ends()
