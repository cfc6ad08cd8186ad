"""What a physical process may do, and what it may declare. It needs no MPI."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from kimsim.config import Config
from kimsim.config.scalar_keys import ScalarKeys
from kimsim.measurements.quantities import Quantity
from kimsim.units import TIME_MYR

#: Re-indexes an array of [..., y, x] in place.
Roll = Callable[[np.ndarray], None]
#: Gives one of a user's fields, or 0, at the faces along some axes, and there at one y if given.
Sampler = Callable[..., np.ndarray]


class Step(NamedTuple):
    """One step of the simulation. Its times are in Myr."""

    #: The steps before it.
    number: int
    start: float
    end: float
    duration: float

    @property
    def middle(self) -> float:
        return self.start + self.duration / 2

    @property
    def dt(self) -> float:
        """Its duration in the code's unit."""
        return self.duration / TIME_MYR

    def passes(self, period: float) -> bool:
        """Whether it reaches a multiple of so many Myr."""
        return self.start // period < self.end // period


class Field(NamedTuple):
    """A field of the gas. Users get it at the cells' centres, in its public unit."""

    unit: str
    #: Its symbol in figures, as TeX.
    label: str
    meaning: str
    #: Its name in snapshots: Athena++'s, if that has one.
    variable: str
    #: The snapshots' dataset that holds it.
    dataset: str = "prim"
    #: Its code unit, which snapshots use, in its public unit.
    scale: float = 1.0
    #: The axis whose faces it is kept on, or "" if it is kept on the cells.
    faces: str = ""
    is_positive: bool = False
    #: Whether its mean over some cells is by volume, and not by mass.
    is_per_volume: bool = False
    #: Whether it follows from other fields, and so takes no memory.
    is_derived: bool = False


class Contents(NamedTuple):
    """What a process adds to a run. Its folder's `contents(config)` yields these."""

    fields: Mapping[str, Field] = {}
    #: Mass fractions that the gas carries for it. They become fields and profiles too.
    scalars: Mapping[str, ScalarKeys] = {}
    #: The names that its `measure` and `counts` give.
    history: Mapping[str, Quantity] = {}
    counts: Mapping[str, Quantity] = {}
    profiles: Mapping[str, Quantity] = {}
    #: Where they stand in files. Those of earlier releases keep their order, and new ones follow.
    place: float = math.inf


class StoredArray(Protocol):
    """A distributed array in a checkpoint. It is read a plane at a time."""

    #: The whole box's, on the checkpoint's own grid. Indexing it reads from the file.
    whole: Any

    def __getitem__(self, index: tuple[slice, int]) -> np.ndarray:
        """``[:, plane]`` of this rank, on the present grid."""

    def read_into(self, own: np.ndarray) -> None:
        """Fill this rank's part. On another grid, its values must be densities on the cells."""


class Saved(NamedTuple):
    """A stored moment. Its config may differ from the present one, even in its cell size."""

    config: Config
    time: float
    dt: float
    steps: int
    counts: Mapping[str, int]
    #: What all processes gave in `save`, and in `distributed`.
    arrays: Mapping[str, np.ndarray]
    distributed: Mapping[str, StoredArray]

    def group(self, name: str) -> dict[str, np.ndarray]:
        """The arrays under "name/", by their paths inside it."""
        return in_group(self.arrays, name)


def in_group(arrays: Mapping[str, np.ndarray], name: str) -> dict[str, np.ndarray]:
    prefix = f"{name}/"
    return {path.removeprefix(prefix): a for path, a in arrays.items() if path.startswith(prefix)}


class Phases(NamedTuple):
    """What divides the gas into phases at one moment, as kernels/survey/phases.pxi takes it."""

    #: Densities, for PHASES.
    warm_below: float
    cold_above: float
    bound_from: float
    #: P/rho: where c_warm's gas begins, and between THERMAL_PHASES.
    warm_theta: float
    thetas: tuple[float, ...]
    by_temperature: bool = False


class Measured(NamedTuple):
    """By the names that a process has declared."""

    history: Mapping[str, float]
    #: Each is [phase, z].
    profiles: Mapping[str, np.ndarray]


class Process:
    """A member of `State.processes`. It writes only the methods that it needs. All are collective.

    The names that it gives its arrays are their paths in the checkpoint.
    """

    #: What to tell the user if its `longest_step` ends a run.
    step_advice = "a process sets it. Lower hydro.min_timestep"

    def advance(self, step: Step) -> None:
        """Its stage of the step."""

    def longest_step(self) -> float:
        """The longest that it can take, in the code's unit."""
        return math.inf

    def forget(self) -> None:
        """The gas has been replaced: drop what was worked out from it."""

    def reindex(self, roll: Roll) -> None:
        """The grid's cells get new indices. What it has in `distributed` must be on the cells."""
        for own in self.distributed().values():
            roll(own)

    def save(self) -> Mapping[str, np.ndarray]:
        """The arrays that are the same on every rank."""
        return {}

    def distributed(self) -> Mapping[str, np.ndarray]:
        """Views of this rank's planes: [..., z, y, x], or [..., z, x] in 2D.

        They may have any length along y and x. An array on z faces has one more plane.
        """
        return {}

    def load(self, saved: Saved) -> None:
        """Take back what it saved, after the gas has. An earlier run may have saved none of it."""

    def counts(self) -> Mapping[str, int]:
        """This rank's interventions since it was made."""
        return {}

    def measure(self, phases: Phases) -> Measured:
        """Its columns of the history, and its z profiles. This must change nothing."""
        return Measured({}, {})


class FieldStore(Process):
    """A process that keeps fields beside `gas.conserved`. It is a member of `gas.stores` too."""

    #: Names that a state may give beside the fields, and the axes whose faces each is taken at.
    inputs: Mapping[str, str] = {}

    def fields(self, cells: tuple[Any, ...]) -> dict[str, np.ndarray]:
        """Its part of `Gas.fields`, where `cells` indexes a field."""
        raise NotImplementedError

    def sample(self, names: Collection[str], take: Sampler) -> dict[str, np.ndarray]:
        """What it keeps on faces, of a state with these names. Not collective.

        It may refuse the state with InputError.
        """
        return {}

    def check_whole(self, given: Mapping[str, np.ndarray]) -> None:
        """The checks that need other ranks, once all have passed `sample`. Collective."""

    def assign(self, given: Mapping[str, np.ndarray]) -> None:
        """Take its fields from a user's state, after the gas has. Any of them may be left out."""
        raise NotImplementedError

    def rescale(self, factor: float) -> None:
        """The gas's density and pressure have been multiplied by this."""
