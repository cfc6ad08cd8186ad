"""A run's folder as pandas frames and xarray datasets."""

from __future__ import annotations

import json
import sys
import warnings
from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard

import numpy as np
import pandas as pd
import xarray as xr

from kimsim.analysis.errors import MissingData
from kimsim.analysis.reading import datasets, views, yt_snapshots
from kimsim.analysis.reading.span import window_edge
from kimsim.arguments import number_in
from kimsim.config import Config
from kimsim.config.plugin_labels import Label, plugin_labels
from kimsim.errors import InputError
from kimsim.io.averages import default_window, run_statistics, window_ending_at
from kimsim.io.catalogue import read_catalogue
from kimsim.io.folder import RunFolder
from kimsim.io.history import history_table, read_history
from kimsim.io.inputs import load_saved_config
from kimsim.io.loadings import NO_SUPERNOVAE
from kimsim.io.slices import read_slice_particles, read_slice_time
from kimsim.io.snapshots import read_snapshot_particles, read_snapshot_time
from kimsim.io.summary import read_summary, summarize_history
from kimsim.measurements import statistics
from kimsim.measurements.quantities import COUNTS, HISTORY, PARTICLES, SUPERNOVAE, Quantity
from kimsim.physics.contents import history_columns

if TYPE_CHECKING:
    from kimsim.simulation import Simulation

#: The columns that every history has. Version 1 ended with the counts.
_FIRST_COLUMNS = list(HISTORY)[: max(map(list(HISTORY).index, COUNTS)) + 1]


def open_run(path: RunOrPath) -> Run:
    """The run in a folder. It may be finished, still going or killed. None of its code is run."""
    if isinstance(path, Run):
        return path
    if is_simulation(path):
        raise InputError(
            "a Simulation has only its present state, which figures.disk and figures.gas_map "
            "draw. For anything else, make a run with kimsim.run"
        )
    folder = RunFolder.find(Path(path).expanduser())
    if not folder.config.is_file():
        raise InputError(f"{path} is not a run's folder: it has no {folder.config.name}")
    return Run(folder, load_saved_config(folder.config))


def is_simulation(source: object) -> TypeGuard[Simulation]:
    """Told without importing the class, which would start MPI."""
    return isinstance(source, getattr(sys.modules.get("kimsim.simulation"), "Simulation", ()))


class Run:
    """What a run has written, in public units. Times are in Myr.

    Each part is read when it is first used, and no file is kept open. To see what a live run has
    written since then, open it again.
    """

    def __init__(self, folder: RunFolder, config: Config) -> None:
        self.folder = folder
        self.path = folder.path
        self.config = config
        self.name = config.name

    def __repr__(self) -> str:
        return f"<Run {self.name} in {self.path}>"

    @cached_property
    def history(self) -> pd.DataFrame:
        """A row at each history time. ``attrs["units"]`` gives each column's unit."""
        path = self.folder.history
        known = history_columns(self.config)
        rows = read_history(path) if path.exists() else np.empty(0, history_table(known).dtype)
        frame = _frame(rows, {**plugin_labels(self.config), **known})
        if missing := [name for name in _FIRST_COLUMNS if name not in frame]:
            raise InputError(f"{path} is damaged: it has no column {', '.join(missing)}")
        return frame

    @cached_property
    def supernovae(self) -> pd.DataFrame:
        """A row for each supernova. ``attrs["units"]`` gives each column's unit."""
        return _frame(self._events, SUPERNOVAE)

    @cached_property
    def _events(self) -> np.ndarray:
        path = self.folder.catalogue
        return read_catalogue(path) if path.exists() else NO_SUPERNOVAE

    @cached_property
    def profiles(self) -> xr.Dataset:
        """Means over each plane and interval, by time, phase and z. The phases add up."""
        return datasets.profiles(self.folder.profiles, self.config)

    @cached_property
    def histograms(self) -> xr.Dataset:
        """The shares of mass and of volume in each interval, by time, pressure and n.

        Each bin has its centre's `temperature`, and in a three-phase run its `phase`.
        """
        return datasets.histograms(self.folder.histograms, self.config)

    @cached_property
    def snapshots(self) -> list[Path]:
        """The snapshots' files, oldest first."""
        return self.folder.snapshots()

    @cached_property
    def snapshot_times(self) -> np.ndarray:
        """The time of each of `snapshots`."""
        return np.array([read_snapshot_time(path) for path in self.snapshots])

    @cached_property
    def slices(self) -> list[Path]:
        """A 3D run's files of slices and projections, oldest first."""
        return self.folder.slices()

    @cached_property
    def slice_times(self) -> np.ndarray:
        """The time of each of `slices`."""
        return np.array([read_slice_time(path) for path in self.slices])

    @cached_property
    def summary(self) -> dict[str, Any]:
        """``summary.json``, or what the history gives of it if that file is missing or behind."""
        if self.folder.summary.exists():
            summary = read_summary(self.folder.summary)
            if self.history.empty or summary.get("steps", 0) >= self.history["step"].iloc[-1]:
                return summary
        summary = summarize_history(self.config, self.columns(), self._events)
        return json.loads(json.dumps(summary), parse_constant=lambda _: None)  # NaN, as in the file

    @property
    def yt_arguments(self) -> dict[str, Any]:
        """Keywords for ``yt.load`` that give a snapshot its physical units."""
        if self.config.units.ionisation.rows:
            warnings.warn(
                "yt takes all gas to be neutral, so its temperatures above 1e4 K would be up to "
                "2.1 times too high; use run.yt_dataset() instead",
                stacklevel=2,
            )
        return yt_snapshots.arguments(self.config)

    def yt_dataset(self, index: int = -1) -> Any:
        """A snapshot loaded by yt, in physical units, with its ionised gas and star particles."""
        return yt_snapshots.load(self._one_of("snapshots", index), self.config)

    def columns(self) -> dict[str, np.ndarray]:
        """The history as arrays by name. MissingData if it has no rows."""
        if self.history.empty:
            raise MissingData(f"{self.path} has no history yet")
        return {name: column.to_numpy() for name, column in self.history.items()}

    def snapshot(self, index: int = -1) -> xr.Dataset:
        """The fields n, pressure, vx, vy, vz, temperature and any others. -1 is the latest.

        They are by z and x, or by z, y and x. In 3D, only the cells that are used are read.
        """
        return datasets.snapshot(self._one_of("snapshots", index), self.config)

    def particles(self, index: int = -1) -> pd.DataFrame:
        """A row for each star particle, at that snapshot. ``attrs["units"]`` gives the units."""
        return _frame(read_snapshot_particles(self._one_of("snapshots", index)), PARTICLES)

    def snapshot_index(self, time: float) -> int:
        """The index of the snapshot nearest to a time."""
        self._one_of("snapshots", 0)
        return int(np.argmin(np.abs(self.snapshot_times - number_in("time", time, "Myr"))))

    def face_on(self, index: int = -1) -> xr.Dataset:
        """One of `slices`, by y and x: the fields at z = 0, and the surface_density along z."""
        return views.stored_view(self._one_of("slices", index), "face_on", self.config)

    def edge_on(self, index: int = -1) -> xr.Dataset:
        """One of `slices`, by z and x: the fields at y = 0, and the surface_density along y."""
        return views.stored_view(self._one_of("slices", index), "edge_on", self.config)

    def slice_particles(self, index: int = -1) -> pd.DataFrame:
        """As `particles`, at one of `slices`."""
        return _frame(read_slice_particles(self._one_of("slices", index)), PARTICLES)

    def slice_index(self, time: float) -> int:
        """The index in `slices` nearest to a time."""
        self._one_of("slices", 0)
        return int(np.argmin(np.abs(self.slice_times - number_in("time", time, "Myr"))))

    def window(self, start: float | None = None, end: float | None = None) -> tuple[float, float]:
        """`start` and `end`: by default `measure.mean_over` before `end`, and the run's end.

        That leaves out a driven start. With neither, it is the fall from
        `measure.first_surface_density`, once that is over.
        """
        start, end = window_edge("start", start), window_edge("end", end)
        if start is None and end is None:
            return default_window(self.config, self.columns())
        if end is None or end == np.inf:
            end = float(self.columns()["time"][-1])
        return window_ending_at(self.config, end) if start is None else (start, end)

    def statistics(
        self, start: float | None = None, end: float | None = None
    ) -> statistics.Statistics:
        """The history's means, fluctuations and errors, by default over the last orbit."""
        columns, window = self.columns(), self.window(start, end)
        further = [name for name in columns if name not in _FIRST_COLUMNS]
        return run_statistics(self.config, columns, self._events, window, further)

    def mean_profiles(self, start: float | None = None, end: float | None = None) -> xr.Dataset:
        """`profiles` averaged over time, by default over the last orbit."""
        return datasets.time_average(self.profiles, *self.window(start, end))

    def mean_histograms(self, start: float | None = None, end: float | None = None) -> xr.Dataset:
        """`histograms` averaged over time, by default over the last orbit."""
        return datasets.time_average(self.histograms, *self.window(start, end))

    def _one_of(self, series: str, index: int) -> Path:
        """A file of the "snapshots" or the "slices"."""
        files: list[Path] = getattr(self, series)
        if not files:
            key, cause = f"{series.removesuffix('s')}_every", ""
            if series == "slices" and not self.config.grid.is_3d:
                cause = ": it is 2D, so see its snapshots"
            elif getattr(self.config.output, key) is None:
                cause = f": output.{key} was null"
            raise MissingData(f"{self.path} has no {series}{cause}")
        if not -len(files) <= index < len(files):
            raise MissingData(f"{self.path} has {series} 0 to {len(files) - 1}, not {index}")
        return files[index]


#: A run, opened or as the path of its folder.
RunOrPath: TypeAlias = Run | str | PathLike[str]


def _frame(columns: Any, quantities: Mapping[str, Quantity | Label]) -> pd.DataFrame:
    frame = pd.DataFrame(columns)
    frame.attrs["units"] = {
        name: quantities[name].unit if name in quantities else "" for name in frame.columns
    }
    return frame
