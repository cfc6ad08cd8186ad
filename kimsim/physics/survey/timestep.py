"""The length of a step, and what to tell the user when it collapses."""

import math
from collections.abc import Mapping

from kimsim.errors import NumericalError
from kimsim.physics.state import State
from kimsim.physics.survey.worst_cell import worst_cell
from kimsim.units import TIME_MYR

CONDUCTION = "conduction sets it. Lower thermal.conductivity or hydro.min_timestep"
PARTICLES = "a fast or massive star particle sets it. Lower hydro.min_timestep"
ROTATION = "the rotation sets it. Lower disk.omega or hydro.min_timestep"


def stable_timestep(state: State, fastest: float, limits: Mapping[str, float]) -> float:
    """The step in Myr, given the box's fastest signal. Raises if there is none.

    `limits` are the processes' own, in code units, each under what to say if it is at fault.
    """
    hydro = state.config.hydro
    courant = TIME_MYR * hydro.cfl * state.config.grid.dx / fastest if fastest else math.inf
    dt = min(courant, TIME_MYR * min(limits.values()))
    if dt > 0 and dt >= hydro.min_timestep:
        return dt
    when = f"at step {state.steps} ({state.time:.6g} Myr)"
    if fastest == math.inf:
        raise NumericalError(
            f"the gas is not finite {when}: {worst_cell(state.gas)}. "
            "A smaller hydro.cfl or a higher hydro.density_floor may get past this."
        )
    if dt < courant:
        cause = min(limits, key=limits.__getitem__)
    else:
        cause = f"{worst_cell(state.gas)}. Raise hydro.density_floor or lower hydro.min_timestep"
    raise NumericalError(f"the time step collapsed to {dt:.3g} Myr {when}: {cause}.")
