"""Star particles: their table, which is the same on every rank, and their motion."""

import math

import numpy as np
from numpy.typing import ArrayLike

from kimsim import units
from kimsim.config import Config
from kimsim.physics.gas import Gas
from kimsim.physics.geometry import Shear
from kimsim.physics.gravity.self_gravity import SelfGravity
from kimsim.physics.hydro.dynamics import stellar_gravity
from kimsim.physics.process import Measured, Phases, Process, Saved

#: A sink accretes and merges. A cluster has had its first supernova, and an old one its last. A
#: runaway has no mass, and explodes once.
KINDS = ("sink", "cluster", "old", "runaway")
SINK, CLUSTER, OLD, RUNAWAY = range(len(KINDS))
PLACE, VELOCITY = ("x", "y", "z"), ("vx", "vy", "vz")
#: In pc, km/s, M_sun and Myr, with vy relative to the shear. A runaway has the id of the cluster
#: that threw it out, and the age at which it will explode.
PARTICLE_DTYPE = np.dtype(
    [(name, "<i8") for name in ("id", "kind", "parent")]
    + [(name, "<f8") for name in (*PLACE, *VELOCITY, "mass", "age", "lifetime")]
)
_PUBLIC_DTYPE = [
    (name, "U7" if name == "kind" else PARTICLE_DTYPE[name]) for name in PARTICLE_DTYPE.names or ()
]
#: In Myr. It resolves the vertical oscillation, and the rise of a cluster's supernova rate.
_LONGEST_STEP = 0.1


class Particles(Process):
    """They drift for half a step, to the moment of the gas's potential, and are kicked there."""

    def __init__(self, config: Config, gas: Gas) -> None:
        self._config, self._gas, self._shear = config, gas, Shear.from_config(config)
        #: In the order of their ids. It may be written to.
        self.table = self._memory = np.zeros(0, PARTICLE_DTYPE)
        self._next_id = 0

    def described(self) -> np.ndarray:
        """A copy for users, with each kind by its name."""
        described = self.table.astype(_PUBLIC_DTYPE)
        described["kind"] = np.array(KINDS)[self.table["kind"]]
        return described

    def add(self, **columns: ArrayLike) -> np.ndarray:
        """Append one, or as many as the columns are long. Returns the new rows."""
        old, count = len(self.table), np.broadcast(0, *columns.values()).size
        if old + count > len(self._memory):
            self._memory = np.concatenate([self.table, np.zeros(old + count, PARTICLE_DTYPE)])
        self.table = self._memory[: old + count]
        new = self.table[old:]
        new[...] = 0
        for name, values in ({"parent": -1, "lifetime": math.inf} | columns).items():
            new[name] = values
        new["id"] = self._next_id + np.arange(count)
        self._next_id += count
        return new

    def remove(self, chosen: np.ndarray) -> None:
        """Those where this mask is true."""
        if chosen.any():
            self.table = self._memory = self.table[~chosen]

    def drift(self, dt: float, end: float) -> None:
        """Move and age them for `dt`, in code units, which ends at `end` Myr."""
        if len(self.table):
            self._move(dt, end)
            self.table["age"] += units.TIME_MYR * dt
            self._gas.slab.clock.lap("stars")

    def wrap(self, time: float) -> None:
        """Bring back into the box any that were put beyond a periodic side."""
        self._move(0.0, time)

    def kick_and_drift(self, dt: float, end: float, gravity: SelfGravity | None) -> None:
        """The rest of a step of `dt`. Those that pass an open top or bottom are lost."""
        if not len(table := self.table):
            return
        table["vz"] += dt * stellar_gravity(self._config, table["z"])
        for name, along in zip(VELOCITY, gravity.pull().T, strict=True) if gravity else ():
            table[name] += dt * along
        self.drift(dt / 2, end)
        if (escaped := abs(table["z"]) > self._config.grid.lz / 2).any():
            self._gas.budget.lose(math.fsum(table["mass"][escaped]))
            self.remove(escaped)

    def longest_step(self) -> float:
        """In code units. No mass crosses a cell, and the closest orbit takes some tens of steps."""
        if not len(self.table):
            return math.inf
        table, dx = self.table, self._config.grid.dx
        vy = table["vy"] + self._shear.background(table["x"])
        speed = abs(table["vx"]) + abs(vy) + abs(table["vz"])
        rate = speed.max(where=table["mass"] > 0, initial=0) / dx
        if self._config.physics.self_gravity:
            rate = max(rate, 4 * math.sqrt(units.GRAVITY * table["mass"].max() / dx**3))
        return 1 / max(rate, units.TIME_MYR / _LONGEST_STEP)

    def offsets(self, origin: np.ndarray, rows: np.ndarray, time: float) -> np.ndarray:
        """[axis, ..., row]: from places as [axis, ...] to the nearest image of some rows."""
        grid = self._config.grid
        x, y, z = (rows[name] - at[..., np.newaxis] for name, at in zip(PLACE, origin, strict=True))
        wraps = np.rint(x / grid.lx)
        x, y = x - wraps * grid.lx, y + wraps * grid.dx * self._gas.edge.shift(time)
        y -= grid.ny * grid.dx * np.rint(y / (grid.ny * grid.dx))
        if grid.z_boundary == "periodic":
            z -= grid.lz * np.rint(z / grid.lz)
        return np.array([x, y, z])

    def images_within(
        self, reach: float, places: np.ndarray, time: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Places as [axis, n], and their images up to `reach` pc outside: whose, and where."""
        grid, owners = self._config.grid, np.arange(places.shape[1])
        ly, slide = grid.ny * grid.dx, grid.dx * self._gas.edge.shift(time)
        periods = [(grid.lx, -slide, 0), (0, ly, 0), (0, 0, grid.lz)]
        for axis, period in enumerate(periods[: 2 + (grid.z_boundary == "periodic")]):
            steps = np.arange(-2, 3)  # The slide may take an image half a box further along y.
            copies = (places[..., None] + np.multiply.outer(period, steps)[:, None]).reshape(3, -1)
            kept = abs(copies[axis]) <= period[axis] / 2 + reach
            owners, places = owners.repeat(len(steps))[kept], copies[:, kept]
        return owners, places

    def save(self) -> dict[str, np.ndarray]:
        arrays = {"particles": self.table, "next_particle": np.array(self._next_id)}
        return arrays if self._next_id else {}

    def load(self, saved: Saved) -> None:
        self.table = self._memory = np.array(saved.arrays.get("particles", []), PARTICLE_DTYPE)
        self._next_id = int(saved.arrays.get("next_particle", 0))

    def measure(self, phases: Phases) -> Measured:
        grid = self._config.grid
        if not (self._next_id or self._config.is_three_phase):
            return Measured({}, {})
        area = grid.lx * (grid.ly or math.inf)  # A slice has no particles.
        return Measured({"star_mass": float(self.table["mass"].sum()) / area}, {})

    def _move(self, dt: float, end: float) -> None:
        grid, shear, gas = self._config.grid, self._shear, self._gas
        box = grid.lx, grid.ly, grid.lz * (grid.z_boundary == "periodic")
        shift = grid.dx * gas.edge.shift(end)
        gas.kernels.drift_particles(self.table, dt, shear.omega, shear.q, box, shift)
