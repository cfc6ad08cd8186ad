"""Snapshots, z profiles and n-P histograms as xarray datasets with coordinates and units."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from kimsim.analysis.errors import MissingData
from kimsim.analysis.reading.cube import open_cube
from kimsim.config import Config
from kimsim.errors import InputError
from kimsim.io.intervals import Interval, interval_files, read_interval
from kimsim.io.labelled import DESCRIPTIONS, at_its_orbit, described, descriptions
from kimsim.io.versioned import NewerFormat
from kimsim.measurements.quantities import PHASE_TEMPERATURES, THERMAL_PHASES
from kimsim.physics.contents import profile_quantities


def snapshot(path: Path, config: Config) -> xr.Dataset:
    """One snapshot's fields. Those of a 3D one stay on the disk until they are used."""
    cube = open_cube(path)
    return at_its_orbit(cube if "y" in cube.dims else cube.load(), config)


def profiles(directory: Path, config: Config) -> xr.Dataset:
    """Every stored interval of z profiles, by time, phase and z."""
    intervals = _read_intervals(directory, "z profiles")
    axes = intervals[-1].axes  # A resumed run may have measured more than it did before.
    means = np.full((len(intervals), *intervals[-1].mean.shape), np.nan)
    for known, interval in zip(means, intervals, strict=True):
        known[:, : interval.mean.shape[1]] = interval.mean
    variables = {
        name: (("time", "phase", "z"), means[:, :, index])
        for index, name in enumerate(axes["quantity"].astype(str).tolist())
    }
    coordinates = _times(intervals, config) | {"phase": axes["phase"].astype(str), "z": axes["z"]}
    return described(xr.Dataset(variables, coordinates), DESCRIPTIONS | profile_quantities(config))


def histograms(directory: Path, config: Config) -> xr.Dataset:
    """Every stored interval of n-P histograms. The coordinates are the bins' geometric centres."""
    intervals = _read_intervals(directory, "n-P histograms")
    axes, means = intervals[0].axes, np.array([i.mean for i in intervals], dtype=float)
    variables = {
        name: (("time", "pressure", "n"), means[:, index])
        for index, name in enumerate(axes["weight"].astype(str).tolist())
    }
    coordinates = _times(intervals, config)
    for name in ("pressure", "n"):
        edges = axes[f"{name}_edges"]
        coordinates[name] = np.sqrt(edges[:-1] * edges[1:])
    plane, units = ("pressure", "n"), config.units
    pressure = coordinates["pressure"][:, np.newaxis] / units.pressure
    kelvin = units.equation_of_state.temperature(pressure, coordinates["n"])
    coordinates["temperature"] = plane, kelvin
    if config.is_three_phase and not config.has_photochemistry:  # Its phases need the abundances.
        names = np.array(THERMAL_PHASES)
        coordinates["phase"] = plane, names[np.digitize(kelvin, PHASE_TEMPERATURES)]
    return described(xr.Dataset(variables, coordinates), descriptions(config))


def time_average(series: xr.Dataset, start: float, end: float) -> xr.Dataset:
    """Average from `start` to `end`, in Myr, weighting each interval by its time in between."""
    starts, ends = series["start"].clip(min=start), series["end"].clip(max=end)
    inside = (ends > starts).to_numpy()
    if not inside.any():
        raise MissingData(
            f"cannot average from {start:g} to {end:g} Myr: the stored intervals run from "
            f"{series['start'].item(0):g} to {series['end'].item(-1):g} Myr"
        )
    weights = (ends - starts)[inside]
    mean = series.isel(time=inside).weighted(weights).mean("time", keep_attrs=True)
    mean = mean.assign_coords(start=starts[inside].item(0), end=ends[inside].item(-1))
    for name in ("start", "end"):
        mean[name].attrs = series[name].attrs
    return mean


def _read_intervals(directory: Path, what: str) -> list[Interval]:
    intervals = []
    for path in interval_files(directory):
        try:
            intervals.append(read_interval(path))
        except NewerFormat:
            raise
        except InputError as error:
            # One file lost to a power cut leaves a gap in time, and the rest as good as ever.
            warnings.warn(f"{error}. It is left out.", stacklevel=2)
    if not intervals:
        raise MissingData(f"{directory.parent} has no {what} yet")
    return intervals


def _times(intervals: list[Interval], config: Config) -> dict[str, Any]:
    start, end = np.array([(interval.start, interval.end) for interval in intervals]).T
    middle = (start + end) / 2
    return {
        "time": middle,
        "orbit": ("time", middle / config.orbital_period),
        "start": ("time", start),
        "end": ("time", end),
        "samples": ("time", [interval.samples for interval in intervals]),
    }
