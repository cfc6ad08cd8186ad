"""A box in which every floor, ceiling and repair of the three-phase model has work to do."""

import numpy as np
from mpi4py import MPI

from support.problems import box, fill

THREE_PHASE = {"thermal.curve": "three_phase"}
KINDS = ("2d", "hydro", "mhd")


def violent_box(kind: str, nz: int = 12, keys=None, comm=MPI.COMM_SELF):
    """Cold and hot cells at random, in an open box."""
    own = THREE_PHASE | {
        "grid.z_boundary": "outflow",
        "physics.magnetic_field": kind == "mhd",
        "hydro.density_floor": 0.1,
        "hydro.temperature_ceiling": 3e6,
    }
    shape = (nz, 45) if kind == "2d" else (nz, 6, 11)
    ny = None if kind == "2d" else shape[1]
    sim = box(shape[-1], nz, "rotation", "cooling", ny=ny, keys=own | (keys or {}), comm=comm)
    random = np.random.default_rng(1)
    state = {name: random.normal(0, 500, shape) for name in ("vx", "vy", "vz")}
    state["n"] = 10 ** random.uniform(-2.5, 1, shape)
    state["temperature"] = 10 ** random.uniform(1, 6, shape)
    fill(sim, **state)
    return sim
