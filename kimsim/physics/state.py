"""What a simulation is at one moment. Plugins and outputs see this much of it, and not its step."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import TypeVar

import numpy as np
from mpi4py import MPI

from kimsim.config import Config
from kimsim.parallel.aborting import Guard
from kimsim.physics.contents import interventions
from kimsim.physics.gas import Gas
from kimsim.physics.particles.table import Particles
from kimsim.physics.process import Process, Saved

AnyProcess = TypeVar("AnyProcess", bound=Process)


class State:
    """The gas, the time, and the processes with what they remember."""

    def __init__(self, config: Config, gas: Gas, instruction_set: str) -> None:
        self.config, self.gas, self.slab, self.clock = config, gas, gas.slab, gas.slab.clock
        self.instruction_set = instruction_set
        #: The last step's length in Myr, and the steps taken.
        self.dt, self.steps = 0.0, 0
        self._time = 0.0
        #: Ends all ranks if a source term fails on some, which the others would wait for.
        self.guard: AbstractContextManager[None] = Guard(gas.slab.comm)
        #: Extra source terms. Each is called with the gas and dt, in code units, in every step.
        self.sources: list[Callable[[Gas, float], None]] = []
        self.processes: list[Process] = [gas.geometry, gas.budget]
        self.star_particles = self.add(Particles(gas, attract=config.physics.self_gravity))
        self._count_offsets = dict.fromkeys(interventions(config), 0)

    @property
    def time(self) -> float:
        """In Myr."""
        return self._time

    @time.setter
    def time(self, time: float) -> None:
        self._time = time
        self.gas.geometry.jump_to(time)

    @property
    def particles(self) -> np.ndarray:
        """A copy of the star particles, the same on every rank: id, kind, x, y, z, vx, vy, vz,
        mass and age, in the units of `add_cluster`."""
        return self.star_particles.described()

    def add(self, process: AnyProcess) -> AnyProcess:
        """From now on it is saved, loaded and measured, and limits the step."""
        self.processes.append(process)
        return process

    def counts(self) -> dict[str, int]:
        """The repairs and floors of the whole box since the run began."""
        offsets = self._count_offsets
        own = [process.counts() for process in self.processes]
        totals = np.array([sum(each.get(name, 0) for each in own) for name in offsets], np.int64)
        self.slab.comm.Allreduce(MPI.IN_PLACE, totals)
        return {name: offsets[name] + n for name, n in zip(offsets, totals.tolist(), strict=True)}

    def replace_gas(self, given: dict[str, np.ndarray]) -> None:
        """Take on a state that `gas.sample` has given. Collective."""
        self.gas.replace(given)
        for process in self.processes:
            process.forget()

    def rescale_gas(self, factor: float) -> None:
        """As `gas.rescale`."""
        self.gas.rescale(factor)
        for process in self.processes:
            process.forget()

    def reindex(self) -> None:
        """Give the cells new indices, which lowers the grid's tilt by 1. Collective."""
        roll = self.gas.geometry.untilt()
        roll(self.gas.conserved)
        for process in self.processes:
            process.reindex(roll)

    def save(self) -> dict[str, np.ndarray]:
        """For a checkpoint: the processes' arrays that are the same on every rank."""
        return {name: array for each in self.processes for name, array in each.save().items()}

    def distributed(self) -> dict[str, np.ndarray]:
        """For a checkpoint: views of this rank's part of the gas, and of the processes' arrays."""
        views = {name: view for each in self.processes for name, view in each.distributed().items()}
        return {"state": self.gas.conserved, **views}

    def load(self, saved: Saved) -> None:
        """Go on from a checkpoint's moment."""
        self.gas.load(saved.distributed["state"], saved.config)
        self.time, self.dt, self.steps = float(saved.time), float(saved.dt), int(saved.steps)
        for name, count in self.counts().items():
            self._count_offsets[name] += int(saved.counts.get(name, 0)) - count
        for process in self.processes:
            process.forget()
            process.load(saved)
