"""Clouds: cells above a density that share a face, within the box or across its edges."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage

from kimsim.analysis.errors import MissingData
from kimsim.analysis.observe import cells
from kimsim.units import GRAVITY, Units

_COLUMN_UNITS = {
    **dict.fromkeys(("x", "y", "z", "radius"), "pc"),
    **dict.fromkeys(("vx", "vy", "vz", "sigma", "sigma_turb"), "km/s"),
    "mass": "M_sun",
    "n_peak": "cm^-3",
}


def clouds(gas: xr.Dataset, density: float = 30.0) -> pd.DataFrame:
    """A row for each cloud of n_H above ``density`` in cm^-3, the most massive first.

    It has the `mass`, the `radius` R of a sphere of its volume, the velocity dispersion `sigma`
    along one axis, the `virial_parameter` 5 sigma^2 R / G M, and its place and velocity.
    ``attrs["units"]`` gives each column's unit.
    """
    cells.check_snapshot(gas, "n", "vx", "vy", "vz", "pressure")
    if len(gas["n"].dims) < 3:
        raise MissingData("a cloud's mass and size need a 3D snapshot, and this gas is flat")
    density = cells.positive("density", density, "cm**-3")
    gas, box = gas.transpose("z", "y", "x"), gas.attrs
    dense = [part["n"].to_numpy() > density for _, part in cells.blocks(gas, "z", "Dense gas")]
    piece, pieces = ndimage.label(np.concatenate(dense))
    cloud, moves = _join(gas, piece, pieces)
    sums, peak = _sums(gas, piece, cloud, moves)

    units, mean = Units(box["mass_per_hydrogen"]), sums.div(sums["n"], axis=0)
    table = pd.DataFrame({"mass": sums["n"] * units.density * box["dx"] ** 3})
    table["radius"] = box["dx"] * np.cbrt(3 * sums["cells"] / (4 * math.pi))
    turbulent = (mean["v2"] - mean["vx"] ** 2 - mean["vy"] ** 2 - mean["vz"] ** 2).clip(lower=0) / 3
    table["sigma"] = np.sqrt(turbulent + mean["pressure"] / units.pressure)
    table["sigma_turb"] = np.sqrt(turbulent)
    is_finite = mean[["x", "y", "z"]].notna().all(axis=1)
    virial = 5 * table["sigma"] ** 2 * table["radius"] / (GRAVITY * table["mass"])
    table["virial_parameter"] = virial.where(is_finite)
    table[["x", "y", "z"]] = _into_the_box(gas, mean[["x", "y", "z"]])
    table[["vx", "vy", "vz"]] = mean[["vx", "vy", "vz"]]
    table["vy"] += box["shear_rate"] * mean["x"]
    table["n_peak"], table["cells"] = peak, sums["cells"].astype(int)
    ends = [piece.take([0, -1], n) for n, a in enumerate("zyx") if not cells.is_periodic(gas, a)]
    is_cut = np.isin(table.index, [c for end in ends for c in cloud[np.unique(end)]])
    table["is_whole"] = is_finite & ~is_cut
    table = table.sort_values("mass", ascending=False, kind="stable", ignore_index=True)
    table.attrs["units"] = {name: _COLUMN_UNITS.get(name, "") for name in table}
    return table


def _contacts(gas: xr.Dataset, piece: np.ndarray) -> Iterator[tuple[int, int, np.ndarray]]:
    """Two pieces that touch across an edge, and the boxes along x, y and z between them."""
    faces = []
    if cells.is_periodic(gas, "z"):
        faces.append((piece[-1], piece[0], 0, 0, 1))
    if cells.is_periodic(gas, "y"):
        faces.append((piece[:, -1], piece[:, 0], 0, 1, 0))
    if cells.is_periodic(gas, "x"):
        # Beyond the right edge at y lies the left edge at y + shift: one cell, or parts of two.
        shift, ny = round(gas.attrs["edge_shift"] / gas.attrs["dx"], 6), piece.shape[1]
        for whole in {math.floor(shift), math.ceil(shift)}:
            turns, rows = np.divmod(np.arange(ny) + whole, ny)
            faces.append((piece[..., -1], piece[:, rows, 0], 1, turns, 0))
    for face in faces:
        pairs = np.stack(np.broadcast_arrays(*face), axis=-1)
        for pair in np.unique(pairs[(pairs[..., :2] > 0).all(axis=-1)], axis=0):
            yield pair[0], pair[1], pair[2:]


def _join(gas: xr.Dataset, piece: np.ndarray, pieces: int) -> tuple[np.ndarray, np.ndarray]:
    """Each piece's cloud, and the move in pc that sets it beside the rest of that cloud.

    Piece 0 is the thin gas, of cloud -1. A move is NaN along an axis on which a cloud has no end.
    """
    box, neighbours = gas.attrs, defaultdict(list)
    sides = np.diag([box["lx"], box["ly"], box["lz"]])
    sides[0, 1] = -box["edge_shift"]
    for one, other, boxes in _contacts(gas, piece):
        neighbours[one].append((other, boxes @ sides))
        neighbours[other].append((one, -boxes @ sides))
    first, moves, seen = np.arange(pieces + 1), np.zeros((pieces + 1, 3)), set()
    for start in neighbours:
        if start in seen:
            continue
        seen.add(start)
        members, is_endless = [start], np.zeros(3, bool)
        for member in members:
            for other, step in neighbours[member]:
                if other not in seen:
                    seen.add(other)
                    members.append(other)
                    first[other], moves[other] = start, moves[member] + step
                is_endless |= abs(moves[member] + step - moves[other]) > box["dx"] / 2
        moves[members] += np.where(is_endless, np.nan, 0)
    return np.unique(first, return_inverse=True)[1] - 1, moves


def _sums(
    gas: xr.Dataset, piece: np.ndarray, cloud: np.ndarray, moves: np.ndarray
) -> tuple[pd.DataFrame, np.ndarray]:
    """Sums over each cloud's cells, with places and velocities weighted by n; and its highest n."""
    sums: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(cloud.max() + 1))
    peak = np.zeros(cloud.max() + 1)
    for place, block in cells.blocks(gas, "z", "Clouds"):
        where = np.nonzero(piece[place])
        own = piece[place][where]
        n, pressure, vx, vy, vz = (
            block[name].to_numpy()[where] for name in ("n", "pressure", "vx", "vy", "vz")
        )
        centres = [block[axis].to_numpy()[at] for axis, at in zip("xyz", where[::-1], strict=True)]
        x, y, z = centres + moves[own].T
        vy = vy - gas.attrs["shear_rate"] * x
        by_mass = {"x": x, "y": y, "z": z, "vx": vx, "vy": vy, "vz": vz}
        by_mass["v2"] = vx**2 + vy**2 + vz**2
        terms = {name: n * values for name, values in by_mass.items()}
        for name, values in {"cells": None, "n": n, "pressure": pressure, **terms}.items():
            sums[name] += np.bincount(cloud[own], values, len(peak))
        np.maximum.at(peak, cloud[own], n)
    return pd.DataFrame(sums), peak


def _into_the_box(gas: xr.Dataset, centres: pd.DataFrame) -> np.ndarray:
    box, (x, y, z) = gas.attrs, centres.to_numpy().T
    y = y + np.nan_to_num(np.round(x / box["lx"])) * box["edge_shift"]
    places, sides = np.stack([x, y, z], axis=1), np.array([box["lx"], box["ly"], box["lz"]])
    return places - sides * np.round(places / sides)
