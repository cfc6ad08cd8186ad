"""Star particles: their table, which is the same on every rank, and their motion."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from kimsim import units
from kimsim.physics.gas import Gas
from kimsim.physics.gravity.forces import Gravity
from kimsim.physics.process import Measured, Phases, Process, Saved, Step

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


def places_of(particles: np.ndarray) -> np.ndarray:
    """[axis, ...]."""
    return np.array([particles[name] for name in PLACE])


def mean_fractions(masses: np.ndarray, fractions: np.ndarray) -> np.ndarray:
    """By mass, of [part, scalar]. Parts that are alike give exactly their own."""
    return fractions[0] + (masses[:, np.newaxis] * (fractions - fractions[0])).sum(0) / masses.sum()


def _path(scalar: str) -> str:
    return f"particle_scalars/{scalar}"


class Particles(Process):
    """They drift for half a step, to the moment of the gas's potential, and are kicked there."""

    step_advice = "a fast or massive star particle sets it. Lower hydro.min_timestep"

    def __init__(self, gas: Gas, *, attract: bool) -> None:
        self._gas, self._geometry, self._attract = gas, gas.geometry, attract
        #: In the order of their ids. It may be written to.
        self.table = self._memory = np.zeros(0, PARTICLE_DTYPE)
        self._next_id = 0
        self.carry({})

    def carry(self, scalars: Mapping[str, float]) -> None:
        """Keep these scalars, before there is any particle. One that a user adds has the values."""
        self._scalars = scalars
        #: [row of the table, scalar]: the mass fractions of the gas that made each.
        self.fractions = np.zeros((0, len(scalars)))

    def described(self) -> np.ndarray:
        """A copy for users, with each kind by its name, and a column for each scalar."""
        names = [f"scalars.{n}" if n in dict(_PUBLIC_DTYPE) else n for n in self._scalars]
        described = np.zeros(len(self.table), [*_PUBLIC_DTYPE, *((name, float) for name in names)])
        described[[name for name, _ in _PUBLIC_DTYPE]] = self.table
        described["kind"] = np.array(KINDS)[self.table["kind"]]
        for name, values in zip(names, self.fractions.T, strict=True):
            described[name] = values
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
        fractions = np.tile([*self._scalars.values()], (count, 1))
        if self._scalars and (thrown := new["parent"] >= 0).any():
            parents = np.searchsorted(self.table["id"], new["parent"][thrown])
            fractions[thrown] = self.fractions[parents]
        self.fractions = np.concatenate([self.fractions, fractions])
        return new

    def remove(self, chosen: np.ndarray) -> None:
        """Those where this mask is true."""
        if chosen.any():
            self.table = self._memory = self.table[~chosen]
            self.fractions = self.fractions[~chosen]

    def drift(self, step: Step) -> None:
        """To the step's middle."""
        self._drift(step.dt / 2, step.middle)

    def kick_and_drift(self, step: Step, gravity: Gravity) -> None:
        """The rest of the step. Those that pass an open top or bottom are lost."""
        if not len(table := self.table):
            return
        gravity.kick(table, step.dt)
        self._drift(step.dt / 2, step.end)
        if (escaped := abs(table["z"]) > self._geometry.lz / 2).any():
            self._gas.budget.lose(math.fsum(table["mass"][escaped]))
            self.remove(escaped)

    def wrap(self) -> None:
        """Bring back into the box any that were put beyond a periodic side."""
        self._drift(0.0, self._geometry.time)

    def longest_step(self) -> float:
        """No mass crosses a cell, and the closest orbit takes some tens of steps."""
        if not len(table := self.table):
            return math.inf
        dx, vy = self._geometry.dx, table["vy"] + self._geometry.tilt * table["vx"]
        speed = abs(table["vx"]) + abs(vy) + abs(table["vz"])
        rate = speed.max(where=table["mass"] > 0, initial=0) / dx
        if self._attract:
            rate = max(rate, 4 * math.sqrt(units.GRAVITY * table["mass"].max() / dx**3))
        return 1 / max(rate, units.TIME_MYR / _LONGEST_STEP)

    def save(self) -> dict[str, np.ndarray]:
        arrays = {"particles": self.table, "next_particle": np.array(self._next_id)}
        arrays |= zip(map(_path, self._scalars), self.fractions.T.copy(), strict=True)
        return arrays if self._next_id else {}

    def load(self, saved: Saved) -> None:
        self.table = self._memory = np.array(saved.arrays.get("particles", []), PARTICLE_DTYPE)
        self._next_id = int(saved.arrays.get("next_particle", 0))
        self.fractions = np.empty((len(self.table), len(self._scalars)))
        for own, (name, initial) in zip(self.fractions.T, self._scalars.items(), strict=True):
            # A scalar that a branch adds starts as in the gas. Before version 4, none was stored.
            unknown = math.nan if name in saved.config.scalars else initial
            own[...] = saved.arrays.get(_path(name), unknown)

    def measure(self, phases: Phases) -> Measured:
        if not (self._next_id or phases.by_temperature):
            return Measured({}, {})
        return Measured({"star_mass": float(self.table["mass"].sum()) / self._geometry.area}, {})

    def _drift(self, dt: float, end: float) -> None:
        """Move and age them for `dt`, in code units, which ends at `end` Myr."""
        if not len(self.table):
            return
        geometry, shear = self._geometry, self._geometry.shear
        box = geometry.lx, geometry.ly, geometry.lz * geometry.is_periodic_in_z
        shift = geometry.dx * geometry.shift(end)
        self._gas.kernels.drift_particles(self.table, dt, shear.omega, shear.q, box, shift)
        self.table["age"] += units.TIME_MYR * dt
        self._gas.slab.clock.lap("stars")
