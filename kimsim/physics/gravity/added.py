"""The accelerations that plugins add to gravity."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from kimsim.arguments import in_unit
from kimsim.errors import InputError
from kimsim.physics.gas import MOMENTUM_X, Gas
from kimsim.physics.process import Measured, Phases

#: Gives (ax, ay, az) in (km/s)^2/pc, at a time in Myr and at some places.
Acceleration = Callable[[float, Sequence[np.ndarray]], Sequence[np.ndarray]]


def components(returned: Any, places: Sequence[np.ndarray]) -> list[np.ndarray]:
    """ax, ay and az, from what a user has returned. A slice may leave out ay."""
    is_listed = isinstance(returned, tuple | list) or np.ndim(returned) == places[0].ndim + 1
    if not is_listed or len(returned) not in (3, len(places)):
        raise InputError("it must return (ax, ay, az), with 0 along an axis that has no force")
    given = returned if len(returned) == 3 else (returned[0], 0, returned[1])
    parts = [in_unit("the acceleration", part, "km**2/(s**2 pc)") for part in given]
    shape = np.broadcast(*places).shape
    if np.broadcast_shapes(shape, *(part.shape for part in parts)) != shape:
        raise InputError("each part must be a number, or an array made from the places given")
    if not all(np.isfinite(part).all() for part in parts):
        raise InputError("the acceleration must be finite everywhere")
    return parts


class AddedForce:
    """It need have no potential, so it cannot join the sweeps' own forces.

    The gas gets half a kick before the sweep and half after, which is second order (Strang 1968).
    """

    def __init__(self, acceleration: Acceleration, gas: Gas, forces: Any) -> None:
        self._acceleration, self._gas = acceleration, gas
        self._weight_sums = gas.kernels.WeightSums(forces)

    def kick_gas(self, dt: float) -> None:
        """With the force of the gas's present time. The pressure stays."""
        gas = self._gas
        for line, along in enumerate(self._on_cells(), start=MOMENTUM_X):
            if along.ndim or along:  # An array may be all 0 on one rank alone.
                velocity = np.divide(gas.conserved[line], gas.density, dtype=float)
                gas.kernels.set_velocity(gas.grid, line, velocity + dt * along)
        gas.slab.clock.lap("plugins")

    def kick_particles(self, particles: np.ndarray, time: float, dt: float) -> None:
        parts = self._acceleration(time, [particles[axis] for axis in "xyz"])
        for axis, along in zip("xyz", parts, strict=True):
            particles[f"v{axis}"] += dt * along

    def weigh(self, phases: Phases) -> Measured:
        """The profile of the weight under all forces, in place of that under gravity alone."""
        gas, slab, sums = self._gas, self._gas.slab, self._weight_sums
        upward = np.broadcast_to(self._on_cells()[2], slab.shape)
        sums.added[..., : slab.nx] = upward.reshape(slab.planes, slab.ny, slab.nx)
        pull = gas.sums_by_phase(sums, phases)[:, 0] * gas.units.pressure / (slab.nx * slab.ny)
        return Measured({}, {"gravity": pull})

    def _on_cells(self) -> Sequence[np.ndarray]:
        return self._acceleration(self._gas.geometry.time, self._gas.places())
