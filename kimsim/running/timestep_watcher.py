"""Noticing that the time step has collapsed, long before it reaches hydro.min_timestep.

No one length is too short, and every supernova shortens a few steps. So the step is judged by its
mean over many, against what has been usual in the run.
"""

import math

import numpy as np

from kimsim.physics.survey.worst_cell import worst_cell
from kimsim.running.console import Console
from kimsim.running.recorder import Recorder
from kimsim.simulation import Simulation
from kimsim.units import TIME_MYR

STEPS_AVERAGED = 200
#: A step has collapsed if it is this many times shorter than the usual one...
FALL = 30
#: ...and is that of signals faster than this, in km/s. Young remnants and thin gas that falls
#: reach a few hundred, which is far above what is usual before the first supernova...
ORDINARY_SPEED = 1e3
#: ...or if it is that of signals faster than this, in km/s: twice a supernova's ejecta.
UNPHYSICAL_SPEED = 1e4
#: Hot gas may shorten the step by any factor. At 1e9 K its signals alone reach 7,000 km/s.
UNPHYSICAL_SPEED_WITH_HOT_GAS = 2e4
#: The user is told again only when it has become this many times shorter still.
FURTHER_FALL = 10


class TimestepWatcher:
    def __init__(self, sim: Simulation, recorder: Recorder, console: Console) -> None:
        self._sim, self._recorder, self._console = sim, recorder, console
        self._since, self._first_step = sim.time, math.nan
        self._reported_step, self._warning = math.inf, ""
        #: The step after which `check` is next to be called.
        self.due = sim.steps + 1

    def check(self) -> str | None:
        """A warning, if the steps since the last call have collapsed. Collective."""
        sim = self._sim
        step = (sim.time - self._since) / STEPS_AVERAGED
        self._since, self.due = sim.time, sim.steps + STEPS_AVERAGED
        if math.isnan(self._first_step):
            self._first_step = sim.dt
            return None
        # The history's rows are evenly spaced in time, so a collapse adds few of them.
        past = self._recorder.history["dt"]
        usual = float(np.median(past[past > 0])) if past.any() else self._first_step
        if step >= self._shortest_sound_step(usual):
            return None
        if step < self._reported_step / FURTHER_FALL:
            self._reported_step, self._warning = step, self._describe(step, usual)
            self._console.warn(self._warning)
        return self._warning

    def _shortest_sound_step(self, usual: float) -> float:
        config = self._sim.config
        at_unit_speed = TIME_MYR * config.hydro.cfl * config.grid.dx
        if config.is_three_phase:
            return at_unit_speed / UNPHYSICAL_SPEED_WITH_HOT_GAS
        fallen = min(usual / FALL, at_unit_speed / ORDINARY_SPEED)
        return max(fallen, at_unit_speed / UNPHYSICAL_SPEED)

    def _describe(self, step: float, usual: float) -> str:
        sim = self._sim
        text = f"by step {sim.steps} the time step has collapsed to {step:.2g} Myr"
        if usual > 2 * step:
            text += f", from a usual {usual:.2g}"
        if TIME_MYR * sim.thermal.conduction_step() <= sim.stable_timestep():
            return f"{text}. Conduction sets it; see thermal.conductivity and conduction_density."
        return (
            f"{text}: {worst_cell(sim.gas)}. "
            "If that gas is very thin, branch with a higher hydro.density_floor."
        )
