"""Time averages kept per interval, so that a window can be chosen after the run.

Each interval is one small file, named by the step at which it began, and is only ever replaced
whole. A reader or a kill therefore never meets half of one.
"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kimsim.io.atomic import replacing, writing
from kimsim.io.collective import open_to_write
from kimsim.io.hdf5 import reading
from kimsim.io.schedule import Schedule
from kimsim.parallel.agreement import together

if TYPE_CHECKING:
    from kimsim.physics.state import State

FORMAT_VERSION = 2


class Interval(NamedTuple):
    """One file: the mean of `samples` samples from `start` to `end`, in Myr, and its axes."""

    start: float
    end: float
    samples: int
    mean: np.ndarray
    axes: dict[str, np.ndarray]


class IntervalMeans:
    """Averages an array that is the same on all ranks. Every method is collective."""

    # The open interval: its span in Myr, the step at which it began, and its samples so far.
    start: float
    end: float
    first_step: int
    samples: int

    def __init__(
        self,
        directory: Path,
        sim: State,
        orbits: float,
        shape: tuple[int, ...],
        axes: Mapping[str, np.ndarray],
    ) -> None:
        self.directory, self.sim, self.axes = directory, sim, axes
        self.schedule = Schedule.every(orbits, sim.config.orbital_period)
        self.integral = np.zeros(shape)
        self._begin_interval()

    def add(self, values: np.ndarray) -> None:
        """Let `values` stand for the time since the previous sample."""
        if self.sim.time <= self.end:
            return
        self.integral += (self.sim.time - self.end) * values
        self.end = self.sim.time
        self.samples += 1
        if self.schedule.is_due(self.start, self.end):
            self.flush()
            self._begin_interval()

    def flush(self) -> None:
        """Write the open interval as far as it has come."""
        with together(self.sim.slab.comm):
            if self.sim.slab.rank == 0 and self.samples:
                self._write()

    def state(self) -> dict[str, np.ndarray]:
        """The open interval, for a checkpoint. Most of the array is zero, and is left out."""
        places = np.flatnonzero(self.integral).astype(np.int32)
        return {
            "span": np.array([self.start, self.end]),
            "counters": np.array([self.first_step, self.samples], dtype=np.int64),
            "shape": np.array(self.integral.shape),
            "places": places,
            "integral": self.integral.flat[places],
        }

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        """Go back to a checkpoint's `state`, and remove what was written after it."""
        self.start, self.end = state["span"].tolist()
        self.first_step, self.samples = state["counters"].tolist()
        stored = np.zeros(state.get("shape", self.shape_in_version_1()))
        stored.flat[state["places"]] = state["integral"]
        self.integral.fill(np.nan if self.samples else 0)  # for what was not yet measured
        self.integral[tuple(map(slice, stored.shape))] = stored
        with together(self.sim.slab.comm), writing(self.directory):
            if self.sim.slab.rank == 0:
                for path in reversed(interval_files(self.directory)):
                    if int(path.stem) >= self.first_step:
                        path.unlink()
        self.flush()

    def shape_in_version_1(self) -> tuple[int, ...]:
        return self.integral.shape

    def _begin_interval(self) -> None:
        self.start = self.end = self.sim.time
        self.first_step, self.samples = self.sim.steps, 0
        self.integral.fill(0)

    def _write(self) -> None:
        path = self.directory / f"{self.first_step:09d}.h5"
        mean = self.integral / (self.end - self.start)
        if np.nanmax(abs(mean)) < float(np.finfo(np.float32).max):  # An energy flux in erg is not.
            mean = mean.astype(np.float32)
        with replacing(path, durable=False) as partial:
            self.directory.mkdir(exist_ok=True)
            with open_to_write(partial) as file:
                file.attrs["format_version"] = FORMAT_VERSION
                file.attrs["span"] = (self.start, self.end)
                file.attrs["samples"] = self.samples
                # Most bins of a histogram are empty: the quickest level shrinks it twentyfold.
                file.create_dataset("mean", data=mean, chunks=mean.shape, compression=1)
                for name, values in self.axes.items():
                    file[name] = values


def interval_files(directory: Path) -> list[Path]:
    """The intervals in a directory, oldest first."""
    numbered = (path for path in directory.glob("*.h5") if path.stem.isdecimal())
    return sorted(numbered, key=lambda path: int(path.stem))


def read_interval(path: Path) -> Interval:
    """One interval of z profiles or of n-P histograms."""
    with reading(path, "file of time averages", FORMAT_VERSION) as file:
        start, end = file.attrs["span"].tolist()
        axes: dict[str, Any] = {name: file[name][()] for name in file if name != "mean"}
        return Interval(start, end, int(file.attrs["samples"]), file["mean"][()], axes)
