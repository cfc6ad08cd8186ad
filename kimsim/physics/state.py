"""What a simulation is at one moment. Plugins and outputs see this much of it, and not its step."""

from contextlib import AbstractContextManager

from kimsim.config import Config
from kimsim.parallel.aborting import Guard
from kimsim.physics.gas import Gas


class State:
    """The gas and the time."""

    def __init__(self, config: Config, gas: Gas) -> None:
        self.config, self.gas, self.slab, self.clock = config, gas, gas.slab, gas.slab.clock
        #: The time and the last step's length, in Myr, and the steps taken.
        self.time, self.dt, self.steps = 0.0, 0.0, 0
        #: Ends all ranks if a source term fails on some, which the others would wait for.
        self.guard: AbstractContextManager[None] = Guard(gas.slab.comm)
