"""What the observables ask of a snapshot: its axes, its edges, and its cells a block at a time."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from kimsim.analysis.errors import MissingData
from kimsim.analysis.progress import tracked
from kimsim.arguments import number_in
from kimsim.config.text import excerpt
from kimsim.errors import InputError

#: A block has about this many cells, so that a large snapshot is never in memory whole.
BLOCK_CELLS = 2**20
#: For each line of sight, the directions that its observer has as up and as right. The box's axes
#: are right-handed, so right is the line of sight crossed with up.
SKY = {
    "x": ("z", "-y"),
    "-x": ("z", "y"),
    "y": ("z", "x"),
    "-y": ("z", "-x"),
    "z": ("y", "-x"),
    "-z": ("y", "x"),
}

Fields = dict[str, np.ndarray]


def check_snapshot(gas: object, *fields: str) -> None:
    """Refuse what is not a snapshot, or a part or a map of one, with these fields."""
    if not isinstance(gas, xr.Dataset) or "dx" not in gas.attrs:
        raise InputError(f"expected run.snapshot() or a part of it, not this {type(gas).__name__}")
    for name in fields:
        if not isinstance(name, str) or name not in gas.data_vars:
            known = ", ".join(map(str, gas.data_vars))
            raise InputError(f"the snapshot has no field {excerpt(name)}; use {known}")
    for axis in (axis for axis in "xyz" if axis in gas.dims):
        if not gas.sizes[axis] or not np.allclose(np.diff(gas[axis]), gas.attrs["dx"], atol=0):
            raise InputError(f"select one or more cells along {axis}, in order and without gaps")


def check_field(gas: xr.Dataset, purpose: str) -> None:
    check_snapshot(gas, "n")
    if "bx" not in gas:
        raise MissingData(
            f"this snapshot has no magnetic field to {purpose}; "
            "that takes a 3D run with physics.magnetic_field=true"
        )


def positive(name: str, value: Any, unit: str) -> float:
    if (number := number_in(name, value, unit)) <= 0:
        raise InputError(f"{name} must be above 0 {unit}, not {number:g}")
    return number


def is_periodic(gas: xr.Dataset, axis: str) -> bool:
    """Whether the cells at one end of an axis have their neighbours at the other."""
    box = gas.attrs
    if gas.sizes.get(axis) != round(box[f"l{axis}"] / box["dx"]):
        return False
    if axis == "x" and "y" in gas.coords and abs(box["edge_shift"]) > 1e-6 * box["dx"]:
        return is_periodic(gas, "y")  # They are at another y.
    return axis != "z" or box["z_boundary"] == "periodic"


def line_of_sight(gas: xr.Dataset, along: str) -> tuple[str, int, list[str]]:
    """Its axis, its sign, and the axes of the map: the upright one, and then the level one."""
    axes = [axis for axis in "zyx" if axis in gas.dims]
    axis = str(along).lower().removeprefix("-")
    if not isinstance(along, str) or axis not in axes or len(axes) < 2:
        raise InputError(f"cannot look along {excerpt(along)}: this gas spans {', '.join(axes)}")
    return axis, sign_of(along), [other for other in axes if other != axis]


def sign_of(direction: str) -> int:
    return -1 if direction.startswith("-") else 1


def blocks(gas: xr.Dataset, axis: str, task: str) -> Iterator[tuple[slice, xr.Dataset]]:
    """The gas cut along an axis: each block's place, and the block. Several get a progress bar."""
    count = gas.sizes[axis]
    height = max(1, BLOCK_CELLS * count // math.prod(gas.sizes.values()))
    for start in tracked(range(0, count, height), task):
        place = slice(start, start + height)
        yield place, gas.isel({axis: place})


def by_depth(
    gas: xr.Dataset, along: str, names: Sequence[str], task: str
) -> Iterator[tuple[slice, Fields]]:
    """Each block's place on the map, and its fields by [depth, ...] with the nearest first."""
    check_snapshot(gas, *names)
    axis, sign, sky = line_of_sight(gas, along)
    for place, block in blocks(gas, sky[0], task):
        own = {
            name: block[name].load().broadcast_like(block["n"]).transpose(axis, *sky)
            for name in names
        }
        if not all(np.isfinite(field).all() for field in own.values()):
            raise InputError("the gas must be finite everywhere; to leave cells out, set n to 0")
        yield place, {name: field.to_numpy()[::sign] for name, field in own.items()}


def labels(unit: str, meaning: str) -> dict[str, str]:
    return {"units": unit, "long_name": meaning}


def as_maps(gas: xr.Dataset, along: str, variables: dict[str, Any]) -> xr.Dataset:
    """What is seen along an axis, with the snapshot's other coordinates and its attributes."""
    axis, _, _ = line_of_sight(gas, along)
    up, right = SKY[along.lower()]
    view = {"along": along.lower(), "up": up, "right": right}
    return xr.Dataset(variables, gas.drop_dims(axis).coords, gas.attrs | view)
