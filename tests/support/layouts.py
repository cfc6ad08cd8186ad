"""A small box of gas laid out by hand, and a run's folder to write it to."""

from pathlib import Path

import numpy as np

import kimsim
from kimsim.config import dump_config
from kimsim.io.folder import RunFolder

#: 24 x 16 cells: no two axes can be swapped unnoticed.
SMALL_BOX = {"grid.dx": 4, "grid.lx": 96, "grid.lz": 64}


def ramps(x, z):
    """Fields that tell every cell, and every variable, from every other."""
    return {
        "n": 3 + x / 50 + z / 1000,
        "pressure": 3000 + 10 * x - 20 * z,
        "vx": 1.1 + x / 10,
        "vy": np.sin(x / 7) - 2,
        "vz": z / 3 + x / 100,
    }


def ramps_3d(x, y, z):
    """The same in 3D. The density is linear, so its sums along any axis are known."""
    flat = ramps(x, z)
    return {name: values + y / (100 if name == "n" else 3) for name, values in flat.items()}


def ramps_with_field(x, y, z):
    """With a field in microgauss. No part varies along its own axis, so it has no divergence."""
    return ramps_3d(x, y, z) | {"bx": 1 + z / 40, "by": 2 - x / 30 + z / 90, "bz": y / 50 - 0.6}


def stay_cartesian(sim, time: float) -> None:
    """Go to this time with untilted cells, so that output has exactly the values that were set."""
    geometry = sim.gas.geometry
    geometry._stretch = geometry._stretch._replace(since=time, offset=geometry.shift(time))
    sim.time = time


def small_cube(path: Path, overrides=None, state=ramps_3d):
    """A `small_box` of 24 x 10 x 16 cells."""
    return small_box(path, {"grid.ly": 40} | (overrides or {}), state)


def small_box(path: Path, overrides=None, state=ramps):
    """A simulation in this state, and an empty run's folder at `path` that has its config."""
    sim = kimsim.Simulation(kimsim.load_config("QA10", SMALL_BOX | (overrides or {})))
    sim.set_state(state)
    folder = RunFolder(path, sim.config.name)
    folder.config.write_text(dump_config(sim.config), encoding="utf-8")
    return sim, folder
