"""One round of the 3D timings, called as those of `cases` are.

The checkpoint is of QA10-3DS at 4 pc, in developed turbulence. The full boxes are as wide and as
tall as its box, so a smaller one makes a quick trial.
"""

from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from benchmarking.projection import SLAB_PLANES, planes_case
from benchmarking.timing import (
    HYDRO_ALONE,
    Timings,
    in_each_instruction_set,
    run_job,
    time_in_turn,
    with_a_scalar,
)
from kimsim.config import load_config
from kimsim.io.checkpoint import read_checkpoint, read_config
from kimsim.simulation import Simulation


def model(side: float, overrides: dict[str, Any], comm: MPI.Intracomm | None = None) -> Simulation:
    """QA10-3DF in a cube of this side, at 4 pc."""
    box = {"grid.dx": 4, "grid.lx": side, "grid.ly": side, "grid.lz": side}
    return Simulation(load_config("QA10-3DF", box | overrides), comm)


def filled_from(source: Simulation, side: float, dx: float, planes: int) -> Simulation:
    """The central planes of a box with the source's gas, repeated along y and perhaps refined."""
    keys = {"grid.dx": dx, "grid.lz": planes * dx}
    sim = model(side, keys | {"feedback.fixed_heating": source.heating.rate(source.time)})
    sim.time, finer = source.time, round(source.config.grid.dx / dx)
    first = source.slab.nz // 2 - planes // finer // 2
    fields = source.gas.fields(slice(first, first + planes // finer))
    tiles = (1, sim.slab.ny // (finer * source.slab.ny), 1)
    cells = np.ones((finer,) * 3)
    sim.set_state(lambda *_: {k: np.tile(np.kron(v, cells), tiles) for k, v in fields.items()})
    return sim


def one_core(checkpoint: Path, seconds: float) -> Timings:
    slim = Simulation(read_config(checkpoint))
    read_checkpoint(checkpoint, slim).restore(slim)
    side = slim.config.grid.lx
    large = model(side, {"grid.dx": 2})
    sims = {
        "hydro": model(side, HYDRO_ALONE),
        "single": model(side, {"run.precision": "single"}),
        "developed": filled_from(slim, side, 4, slim.slab.nz),
        "full": model(side, {}),
        "scalar": with_a_scalar(lambda keys: model(side, keys)),
        "slim": model(side, {"grid.dx": 2, "grid.ly": 32}),
        "thin": filled_from(large, side, 2, 4),
        **{planes_case(planes): filled_from(slim, side, 2, planes) for planes in SLAB_PLANES},
        "large": large,
    }
    variants = in_each_instruction_set(lambda keys: model(side, keys | {"grid.ly": side / 4}))
    return time_in_turn(sims, seconds) | time_in_turn(variants, seconds / 2)


def two_ranks(checkpoint: Path, seconds: float) -> Timings:
    """The box on two ranks, and then a box of half the height on each at once."""
    side = read_config(checkpoint).grid.lx
    half = model(side, {"grid.lz": side / 2, "disk.surface_density": 5}, MPI.COMM_SELF)
    return time_in_turn({"two ranks": model(side, {}), "two halves": half}, 4 * seconds)


if __name__ == "__main__":
    run_job({"one_core": one_core, "two_ranks": two_ranks})
