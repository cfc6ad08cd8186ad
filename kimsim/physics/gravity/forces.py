"""The body forces on the gas and the particles: those of the rotating frame, and gravity."""

from collections.abc import Callable
from typing import Any

import numpy as np

from kimsim import galaxy
from kimsim.config.disk_keys import DiskKeys
from kimsim.physics.gas import Gas
from kimsim.physics.gravity.added import AddedForce
from kimsim.physics.gravity.self_gravity import SelfGravity
from kimsim.physics.process import Measured, Phases, Process, Roll, Step


class Gravity(Process):
    """That of the stars and dark matter in `disk`, if any, and that of the gas and particles."""

    def __init__(
        self, disk: DiskKeys | None, gas: Gas, particles: Callable[[], np.ndarray], is_own: bool
    ) -> None:
        """`particles` gives their table. Without `is_own`, the gas and they do not pull."""
        self._disk, self._gas, self._particles = disk, gas, particles
        #: The kernels' table of the forces, with the potential.
        self.forces = self.forces_for(gas.kernels, gas.grid)
        self.own = SelfGravity(gas, self.forces) if is_own else None
        self.added: AddedForce | None = None
        self._is_solved, self._middle = False, 0.0

    def forces_for(self, kernels: Any, grid: Any, potential: np.ndarray | None = None) -> Any:
        """The table for a module of kernels. It may share the `potential` of another."""
        shear, slab = self._gas.geometry.shear, self._gas.slab
        external = self._external(slab.own_z)
        return kernels.Forces(grid, *shear.coriolis, shear.tidal(slab.x), external, potential)

    def advance(self, step: Step) -> None:
        """Find the potential in the step's middle, with the particles. Fill the gas's ghosts."""
        self._middle = step.middle
        self.half_kick(step)
        self._solve(step.dt / 2)

    def half_kick(self, step: Step) -> None:
        """Of any `added` force: one in `advance`, and one after the gas dynamics."""
        if self.added:
            self.added.kick_gas(step.dt / 2)

    def make_ready(self) -> None:
        """Find the potential now, unless that of the last step serves."""
        if not self._is_solved:
            self._solve(0.0)

    def kick(self, particles: np.ndarray, dt: float) -> None:
        """Accelerate those of the last potential."""
        particles["vz"] += dt * self._external(particles["z"])
        if self.own:
            for name, along in zip(("vx", "vy", "vz"), self.own.pull().T, strict=True):
                particles[name] += dt * along
        if self.added:
            self.added.kick_particles(particles, self._middle, dt)

    def measure(self, phases: Phases) -> Measured:
        return self.added.weigh(phases) if self.added else Measured({}, {})

    def forget(self) -> None:
        self._is_solved = False

    def reindex(self, roll: Roll) -> None:
        self.forget()

    def _solve(self, ahead: float) -> None:
        if self.own:
            self.own.solve(ahead, self._particles())
        else:
            self._gas.fill_ghosts()
        self._is_solved = True

    def _external(self, z: np.ndarray) -> np.ndarray:
        """g_z in (km/s)^2/pc."""
        return galaxy.external_gravity(self._disk, z) if self._disk else 0.0 * z
