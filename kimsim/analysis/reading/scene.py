"""What a picture of the gas is drawn from: a run at one of its moments, or a live Simulation."""

from __future__ import annotations

from numbers import Integral
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, Union

import numpy as np
import pandas as pd
import xarray as xr

from kimsim.analysis.reading import views
from kimsim.analysis.reading.run import Run, RunOrPath, is_simulation, open_run
from kimsim.arguments import number_in
from kimsim.config import Config
from kimsim.config.text import excerpt
from kimsim.errors import InputError

if TYPE_CHECKING:
    from kimsim.simulation import Simulation

#: Whatever has gas to draw.
Drawable: TypeAlias = Union[RunOrPath, "Simulation"]


class Scene(NamedTuple):
    config: Config
    views: views.Views
    #: Those of the whole run.
    supernovae: pd.DataFrame
    particles: pd.DataFrame

    @property
    def edge_on(self) -> xr.Dataset:
        """The view that every run has."""
        return self.views["edge_on"]

    @property
    def time(self) -> float:
        return float(self.edge_on["time"])


class Frames:
    """The moments that a run can show: those of its slices if it has any, else of its snapshots."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.count = len(run.slices or run.snapshots)

    @property
    def times(self) -> np.ndarray:
        return self.run.slice_times if self.run.slices else self.run.snapshot_times

    def index(self, time: float) -> int:
        """That of the frame nearest to a time in Myr."""
        time = number_in("time", time, "Myr")
        return self.run.slice_index(time) if self.run.slices else self.run.snapshot_index(time)

    def __getitem__(self, index: int) -> Scene:
        run = self.run
        if not run.slices:
            return _of_snapshot(run, index)
        both = {"face_on": run.face_on(index), "edge_on": run.edge_on(index)}
        return Scene(run.config, both, run.supernovae, run.slice_particles(index))


def scene_of(source: Drawable, index: int | None = None, time: float | None = None) -> Scene:
    """A run's snapshot ``index``, or its frame nearest to ``time``, or else its latest frame."""
    if is_simulation(source):
        events = pd.DataFrame(source.supernovae.events)
        return Scene(
            source.config, views.of_simulation(source), events, pd.DataFrame(source.particles)
        )
    run = open_run(source)  # type: ignore[arg-type]
    if index is not None and time is not None:
        raise InputError("give a snapshot's index or a time, not both")
    if index is not None:
        if not isinstance(index, Integral):
            raise InputError(f"index must be a whole number, not {excerpt(index)}; or give time=")
        return _of_snapshot(run, index)
    frames = Frames(run)
    return frames[-1 if time is None else frames.index(time)]


def _of_snapshot(run: Run, index: int) -> Scene:
    gas = views.of_snapshot(run.snapshot(index), run.config)
    return Scene(run.config, gas, run.supernovae, run.particles(index))
