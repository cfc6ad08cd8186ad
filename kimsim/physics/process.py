"""What every physical process may do beside its stage of the step: be saved, and be measured."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from kimsim.config import Config


class StoredArray(Protocol):
    """A distributed array in a checkpoint. It is read a row at a time."""

    #: The whole box's, on the checkpoint's own grid. Indexing it reads from the file.
    whole: Any

    def __getitem__(self, index: tuple[slice, int]) -> np.ndarray:
        """``[:, row]`` of this rank, on the present grid."""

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


class Phases(Protocol):
    """The gas's phases at one moment."""

    @property
    def limits(self) -> Mapping[str, Any]:
        """What divides them, as kernels/survey/phases.pxi takes it."""


class Measured(NamedTuple):
    """By the names of `history_columns` and `profile_quantities` in config/contents.py."""

    history: Mapping[str, float]
    #: Each is [phase, z]. Where several processes give one, their parts add up.
    profiles: Mapping[str, np.ndarray]


class Process:
    """A member of `State.processes`. It writes only the methods that it needs. All are collective.

    The names that it gives its arrays are their paths in the checkpoint.
    """

    def save(self) -> Mapping[str, np.ndarray]:
        """The arrays that are the same on every rank."""
        return {}

    def distributed(self) -> Mapping[str, np.ndarray]:
        """Views of this rank's rows: [..., z, y, x], or [..., z, x] in 2D.

        They may have any length along y and x. An array on z faces has one more row than the slab.
        """
        return {}

    def load(self, saved: Saved) -> None:
        """Take back what it saved, after the gas has. An earlier run may have saved none of it."""

    def counts(self) -> Mapping[str, int]:
        """This rank's interventions since it was made, by the names of quantities.ALL_COUNTS."""
        return {}

    def measure(self, phases: Phases) -> Measured:
        """Its columns of the history, and its z profiles. This must change nothing."""
        return Measured({}, {})


class FieldStore(Process):
    """A process that keeps fields beside `gas.conserved`. It is a member of `gas.stores` too."""

    #: Names that a state may give beside the fields, and the axes whose faces each is taken at.
    inputs: Mapping[str, str] = {}

    def fields(self, rows: slice, y: int | None) -> dict[str, np.ndarray]:
        """Its part of `Gas.fields`."""
        raise NotImplementedError

    def check(self, given: Mapping[str, np.ndarray]) -> None:
        """Refuse a state with InputError, before anything has changed. Not collective."""

    def check_whole(self, given: Mapping[str, np.ndarray]) -> None:
        """The checks that need other ranks, once all have passed `check`. Collective."""

    def assign(self, given: Mapping[str, np.ndarray]) -> None:
        """Take its fields from a user's state, after the gas has. Any of them may be left out."""
        raise NotImplementedError

    def rescale(self, factor: float) -> None:
        """The gas's density and pressure have been multiplied by this."""
