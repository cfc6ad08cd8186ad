"""The length of a step, and what to tell the user when it collapses."""

import math

from kimsim.arguments import number_in
from kimsim.config.schema import HydroKeys
from kimsim.errors import InputError, NumericalError
from kimsim.physics.process import Process, Roll, Step
from kimsim.physics.state import State
from kimsim.physics.survey.worst_cell import worst_cell
from kimsim.units import TIME_MYR


class Timestep(Process):
    """The longest step that the gas's signals and every process allow. Times are in Myr."""

    def __init__(self, keys: HydroKeys, state: State) -> None:
        self._keys, self._state = keys, state
        self._stable: float | None = None

    def stable(self) -> float:
        """Raises NumericalError if there is none."""
        if self._stable is None:
            self.agree()
        assert self._stable is not None
        return self._stable

    def next(self, until: float) -> Step:
        """The stable step, or the one that lands on the time `until` if that comes first."""
        time = self._state.time
        if not isinstance(until, float):
            until = number_in("until", until, "Myr", finite=False)
        if not until > time:
            raise InputError(f"cannot step to {until} Myr from {time} Myr")
        duration = min(self.stable(), until - time)
        end = until if duration == until - time else time + duration
        return Step(self._state.steps, time, end, duration)

    def agree(self, news: bool = False) -> bool:
        """Find the stable step. The same message tells whether any rank has `news`."""
        gas = self._state.gas
        own, gas.fastest_signal = gas.fastest_signal, None
        fastest, any_news = gas.slab.largest(own or gas.kernels.survey(gas.grid)[0], news)
        self._stable = self._for_signal(fastest)
        return bool(any_news)

    def forget(self) -> None:
        self._stable = self._state.gas.fastest_signal = None

    def reindex(self, roll: Roll) -> None:
        self.forget()

    def _for_signal(self, fastest: float) -> float:
        state, dx = self._state, self._state.gas.geometry.dx
        courant = TIME_MYR * self._keys.cfl * dx / fastest if fastest else math.inf
        limits = [process.longest_step() for process in state.processes]
        dt = min(courant, TIME_MYR * min(limits))
        if dt > 0 and dt >= self._keys.min_timestep:
            return dt
        when = f"at step {state.steps} ({state.time:.6g} Myr)"
        if fastest == math.inf:
            raise NumericalError(
                f"the gas is not finite {when}: {worst_cell(state.gas)}. "
                "A smaller hydro.cfl or a higher hydro.density_floor may get past this."
            )
        if dt < courant:
            cause = state.processes[limits.index(min(limits))].step_advice
        else:
            remedy = "Raise hydro.density_floor or lower hydro.min_timestep"
            cause = f"{worst_cell(state.gas)}. {remedy}"
        raise NumericalError(f"the time step collapsed to {dt:.3g} Myr {when}: {cause}.")
