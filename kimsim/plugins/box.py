"""What a plugin needs of the whole box. Each result has the same bits on any number of ranks."""

from __future__ import annotations

import hashlib
import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kimsim.errors import InputError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from kimsim.physics.feedback.supernovae import Feedback, PlacedSupernova
    from kimsim.physics.particles.clusters import Clusters
    from kimsim.physics.state import State
    from kimsim.physics.thermal.heating import Heating


class Requests(NamedTuple):
    """What the plugins on this rank have asked for, until the step's end."""

    supernovae: list[PlacedSupernova]
    #: Each has the arguments of `add_cluster`.
    clusters: list[tuple[float, ...]]


class Box:
    """A plugin's `self.box`. All ranks make the same calls, except to `explode` and `add_cluster`.

    `values` are an array on this rank's cells, or anything that broadcasts to one.
    """

    def __init__(
        self,
        sim: State,
        heating: Heating,
        feedback: Feedback,
        clusters: Clusters,
        plugin: str,
        asked: Requests,
    ) -> None:
        self._sim, self._slab, self._heating = sim, sim.slab, heating
        self._feedback, self._clusters = feedback, clusters
        self._plugin, self._asked = plugin, asked
        self._method, self._draws = "", 0
        #: In `acceleration`, the moment within the step that it is asked for.
        self._time: float | None = None

    @property
    def time(self) -> float:
        """The time in Myr. In `source`, it is the start of the step."""
        return self._sim.time if self._time is None else self._time

    @property
    def dt(self) -> float:
        """The length of this step in Myr, or outside `source` of the last one."""
        return self._sim.dt

    @property
    def step(self) -> int:
        """The number of steps that are complete."""
        return self._sim.steps

    @property
    def heating(self) -> float:
        """The heating rate at `time`, over its Solar-neighbourhood value."""
        return self._heating.rate(self.time)

    @property
    def sfr(self) -> float:
        """The star formation rate at `time`, in M_sun/kpc^2/yr."""
        return self._heating.sfr(self.time)

    @property
    def particles(self) -> np.ndarray:
        """A copy of the star particles, as `Simulation.particles`."""
        return self._sim.particles

    @property
    def coordinates(self) -> tuple[np.ndarray, ...]:
        """(x, y, z) of this rank's cells, or (x, z) in 2D, in pc from the middle of the box.

        The grid shears with the flow, so y varies along x too, and its array changes with time.
        """
        return self._sim.gas.coordinates

    def gradient(self, values: ArrayLike) -> tuple[np.ndarray, ...]:
        """The derivatives along x, y and z, or x and z in 2D, per pc, by centred differences.

        Those along z are one-sided at an open top and bottom.
        """
        from kimsim.parallel.ghosts import GhostExchange  # It starts MPI, which a check must not.

        slab, geometry = self._slab, self._sim.gas.geometry
        planes = np.empty((slab.planes + 2, slab.ny, slab.nx))
        cells = planes[1:-1]
        cells[...] = self._by_height(values).reshape(cells.shape)
        GhostExchange(slab, planes)()
        along_z = planes[2:] - planes[:-2]
        along_z[0] *= 1 + slab.open_bottom
        along_z[-1] *= 1 + slab.open_top
        along_y = np.roll(cells, -1, axis=1) - np.roll(cells, 1, axis=1)
        offset = int(geometry.offset)
        left, right = np.roll(cells[..., -1:], offset, 1), np.roll(cells[..., :1], -offset, 1)
        lines = np.concatenate([left, cells, right], axis=2)
        along_x = lines[..., 2:] - lines[..., :-2] + geometry.tilt * along_y
        parts = (along_x, along_y, along_z) if geometry.is_3d else (along_x, along_z)
        return tuple(part.reshape(slab.shape) / (2 * geometry.dx) for part in parts)

    def sum(self, values: ArrayLike) -> float:
        """The sum over all cells of the box."""
        return float(self._slab.all_planes(self._by_height(values).sum(axis=1)).sum())

    def mean(self, values: ArrayLike) -> float:
        """The mean over all cells of the box."""
        return self.sum(values) / math.prod(self._sim.config.grid.shape)

    def max(self, values: ArrayLike) -> float:
        """The largest value in the box."""
        return float(self._slab.all_planes(self._by_height(values).max(axis=1)).max())

    def min(self, values: ArrayLike) -> float:
        """The smallest value in the box."""
        return float(self._slab.all_planes(self._by_height(values).min(axis=1)).min())

    def profile(self, values: ArrayLike) -> np.ndarray:
        """The mean at each height of the whole box, from the bottom up."""
        return self._slab.all_planes(self._by_height(values).mean(axis=1))

    def uniform(self) -> np.ndarray:
        """A new random number in [0, 1) for each of this rank's cells."""
        slab, bits = self._slab, self._new_stream()
        bits.advance(slab.start * slab.ny * slab.nx)  # A double takes one number of the stream.
        return np.random.Generator(bits).random(slab.shape)

    def normal(self) -> np.ndarray:
        """A new Gaussian random number, of mean 0 and variance 1, for each of this rank's cells."""
        # Box-Muller: NumPy's own method takes a varying count of numbers, so no rank could skip.
        return np.sqrt(-2 * np.log1p(-self.uniform())) * np.cos(2 * math.pi * self.uniform())

    def generator(self) -> np.random.Generator:
        """A new NumPy generator that is the same on every rank. Ask for one in each step."""
        return np.random.Generator(self._new_stream())

    def explode(
        self,
        x: float = 0.0,
        y: float = 0.0,
        z: float = 0.0,
        momentum: float | None = None,
        counted: bool = True,
    ) -> None:
        """From `source` or `stars`: a supernova at this step's end, as of `Simulation.explode`.

        It goes off once, whether every rank asks for it or only the one that has its cell.
        """
        if self._method not in ("source", "stars"):
            raise InputError("box.explode works only in a plugin's source or stars")
        self._asked.supernovae.append(self._feedback.placed(x, y, z, momentum, counted))

    def add_cluster(
        self,
        x: ArrayLike = 0.0,
        y: ArrayLike = 0.0,
        z: ArrayLike = 0.0,
        vx: ArrayLike = 0.0,
        vy: ArrayLike = 0.0,
        vz: ArrayLike = 0.0,
        mass: ArrayLike = 1e4,
        age: ArrayLike = 0.0,
    ) -> None:
        """As `Simulation.add_cluster`: at the start from `initial_state`, or at this step's end.

        It is added once, whether every rank asks for it or only one.
        """
        if self._method not in ("initial_state", "source", "stars"):
            raise InputError("box.add_cluster works only in initial_state, source or stars")
        given = x, y, z, vx, vy, vz, mass, age
        columns = self._clusters.checked(given, self._feedback.check_can_push).values()
        self._asked.clusters.extend(zip(*(column.tolist() for column in columns), strict=True))

    def _enter(self, method: str) -> None:
        """A method's random numbers must not depend on how often another one has been called."""
        self._method, self._draws = method, 0

    def _new_stream(self) -> np.random.PCG64:
        self._draws += 1
        key = self._sim.config.run.seed, self._plugin, self._method, self.step, self._draws
        return np.random.PCG64(int.from_bytes(hashlib.sha256(repr(key).encode()).digest()))

    def _by_height(self, values: ArrayLike) -> np.ndarray:
        """Each height in one piece, so that NumPy adds it up in one order on any slab."""
        slab = self._slab
        try:
            cells = np.broadcast_to(np.asarray(values, float), slab.shape)
        except (TypeError, ValueError):
            raise InputError(
                f"expected a number, or an array on this rank's cells, of shape {slab.shape}; "
                f"not {type(values).__name__} of shape {getattr(values, 'shape', '()')}"
            ) from None
        return np.ascontiguousarray(cells).reshape(slab.planes, -1)
