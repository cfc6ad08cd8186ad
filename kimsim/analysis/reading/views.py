"""The gas at one moment as flat views, whether it comes from slices, a snapshot or a Simulation.

A 2D run has one view, "edge_on". A 3D run has "face_on" before it, and both have a surface density.
"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from kimsim.config import Config
from kimsim.io.labelled import at_its_orbit
from kimsim.io.slices import VIEWS, View, middle, read_view, take_views

if TYPE_CHECKING:
    from kimsim.simulation import Simulation

Views = dict[str, xr.Dataset]
#: The name of |B|, which the views of a run with a field have.
FIELD_STRENGTH = "field_strength"

#: A cube's density is read in blocks of about this many cells.
_BLOCK_CELLS = 2**20


def stored_view(path: Path, name: str, config: Config) -> xr.Dataset:
    """One view from a file of slices."""
    return _dataset(name, read_view(path, name), config)


def of_snapshot(snapshot: xr.Dataset, config: Config) -> Views:
    """What a file of slices would hold of a snapshot."""
    if "y" not in snapshot.dims:
        return {"edge_on": snapshot}
    nz, ny, nx = snapshot["n"].shape
    sums = {"face_on": np.zeros((ny, nx)), "edge_on": np.zeros((nz, nx))}
    height = max(1, _BLOCK_CELLS // (ny * nx))
    for first in range(0, nz, height):
        n = snapshot["n"][first : first + height].to_numpy()
        sums["face_on"] += n.sum(axis=0)
        sums["edge_on"][first : first + height] = n.sum(axis=1)
    per_cell = config.units.density * config.grid.dx
    views = {}
    for name, (axes, sight) in VIEWS.items():
        plane = snapshot.isel({sight: middle(snapshot.sizes[sight])}).load()
        plane = plane.assign(surface_density=(axes, per_cell * sums[name]))
        views[name] = _with_strength(at_its_orbit(plane, config))
    return views


def of_simulation(sim: Simulation) -> Views:
    """The present state. Collective: every rank gets the views."""
    config, slab = sim.config, sim.slab
    if config.grid.is_3d:
        axes = {"z": slab.z, "y": slab.y, "x": slab.x}
        stored: Mapping[str, Mapping[str, np.ndarray]] = slab.comm.bcast(take_views(sim))
        fields = {n: {f: v.astype(float) for f, v in view.items()} for n, view in stored.items()}
    else:
        axes, fields = {"z": slab.z, "x": slab.x}, {"edge_on": slab.comm.bcast(sim.gather())}
    shift = sim.gas.geometry.shift(sim.time) * config.grid.dx
    return {
        name: _dataset(name, View(sim.time, sim.steps, axes, values, shift), config)
        for name, values in fields.items()
    }


def _dataset(name: str, view: View, config: Config) -> xr.Dataset:
    axes, sight = VIEWS[name]
    places = {axis: at[middle(len(at))] if axis == sight else at for axis, at in view.axes.items()}
    variables = {field: (axes, values) for field, values in view.fields.items()}
    moment = {"time": view.time, "step": view.step}
    gas = xr.Dataset(variables, {**places, **moment}, {"edge_shift": view.edge_shift})
    return _with_strength(at_its_orbit(gas, config))


def _with_strength(view: xr.Dataset) -> xr.Dataset:
    if "bx" in view:
        strength = (view["bx"] ** 2 + view["by"] ** 2 + view["bz"] ** 2) ** 0.5
        labels = {"long_name": "Strength of the magnetic field", "symbol": "|B|"}
        view[FIELD_STRENGTH] = strength.assign_attrs(view["bx"].attrs | labels)
    return view
