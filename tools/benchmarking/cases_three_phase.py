"""One round of the timings of the three-phase disk, called as those of `cases` are.

The checkpoint is of SOLAR-3P at 16 pc, after its driving. The boxes are twice as wide along x and
y. Each round has a new seed, so that the rounds' range includes the luck of the supernovae.
"""

import secrets
import tracemalloc
from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from benchmarking.suites import FEW, MANY, PLANE_SIDES
from benchmarking.tiling import fill, restored, steps_per_myr
from benchmarking.timing import Timing, Timings, mean_turn, run_job, time_in_turn
from kimsim.config import load_config
from kimsim.config.schema import Grid
from kimsim.simulation import Simulation

CROWDS = {"few": FEW, "many": MANY}
#: Supernovae and accretion come in one step of ten or so. A case gets this many times its seconds.
_LONGER = 12
_COPIES = 2
#: A crowd is the stars of three orbits at the paper's rate: Myr, and M_sun/pc^2/Myr.
_OLDEST, _SFR = 650.0, 5e-3
#: Its spread in height and in each velocity: pc, and km/s.
_HEIGHT, _SPEED = 100.0, 8.0


def widened(
    source: Simulation,
    keys: Mapping[str, Any],
    comm: MPI.Intracomm | None = None,
    height: float = 0.0,
) -> Simulation:
    """With the source's gas around this height, and no particles."""
    grid = source.config.grid
    box = {
        "grid.lx": _COPIES * grid.lx,
        "grid.ly": _COPIES * _width(grid),
        "run.precision": "double",
    }
    changes = {**box, "driving.power": 0, **keys}
    config = load_config(source.config.model_dump(mode="json"), changes)
    return fill(Simulation(config, comm), source, height)


def developed(
    source: Simulation,
    keys: Mapping[str, Any],
    comm: MPI.Intracomm | None = None,
    height: float = 0.0,
) -> Simulation:
    """With the source's particles too, in each copy of its gas."""
    sim, narrow = widened(source, keys, comm, height), source.config.grid
    grid, table = sim.config.grid, source.star_particles.table
    table = table[abs(table["z"] - height) < grid.lz / 2]
    columns = {name: table[name] for name in table.dtype.names or () if name != "id"}
    shift = narrow.dx * source.gas.geometry.shift(source.time)
    for along_x, along_y in product(range(_COPIES), repeat=2):
        x = table["x"] + (along_x + 0.5) * narrow.lx
        y = (table["y"] + (along_y + 0.5) * _width(narrow) - along_x * shift) % _width(grid)
        place = {"x": x - grid.lx / 2, "y": y - _width(grid) / 2, "z": table["z"] - height}
        sim.star_particles.add(**columns | place)
    return sim


def young(source: Simulation, cells: int) -> Simulation:
    """The model's first state, as tall as the source, on planes of so many cells a side."""
    grid = source.config.grid
    box = {"grid.dx": grid.dx, "grid.lz": grid.lz} | {f"grid.l{a}": cells * grid.dx for a in "xy"}
    return Simulation(
        load_config("SOLAR-3P", box | {"driving.power": 0, "run.precision": "single"})
    )


def add_crowd(sim: Simulation, count: int) -> Simulation:
    """Clusters of every age. However many they are, they give the same light and supernovae."""
    grid, random = sim.config.grid, np.random.default_rng(sim.config.run.seed)
    x, y = (side * random.uniform(-0.5, 0.5, count) for side in (grid.lx, _width(grid)))
    z = random.normal(0, _HEIGHT, count).clip(-grid.lz / 4, grid.lz / 4)
    vx, vy, vz = random.normal(0, _SPEED, (3, count))
    mass = _SFR * _OLDEST * grid.lx * _width(grid) / count
    sim.add_cluster(x, y, z, vx, vy, vz, mass, age=np.linspace(0, _OLDEST, count))
    return sim


def in_particles(crowded: Timing, empty: Timing) -> float:
    """Their own phase, which has the remnants too, and what they add to those that serve them."""
    shared = ("gravity", "history", "waiting")
    return crowded["stars"] + sum(crowded[name] - empty[name] for name in shared)


def peak_bytes(source: Simulation, count: int) -> int:
    """What so many clusters and two steps allocate, in a box too small to hide it."""
    box = {f"grid.l{axis}": 8 * source.config.grid.dx for axis in "xyz"}
    keys = {**box, "driving.power": 0, "feedback.supernovae": False}
    sim = Simulation(load_config("SOLAR-3P", keys | {"physics.star_formation": False}))
    tracemalloc.start()
    add_crowd(sim, count)
    for _ in range(2):
        sim.step()
        sim.measure()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def one_core(checkpoint: Path, seconds: float) -> Timings:
    source, seed = restored(checkpoint), {"run.seed": secrets.randbits(30)}
    heating = source.heating.rate(source.time)
    no_stars = {"physics.star_formation": False, "feedback.fixed_heating": heating}
    sims = {
        "full": developed(source, seed),
        "single": developed(source, seed | {"run.precision": "single"}),
        "none": widened(source, no_stars),
        **{case: add_crowd(widened(source, seed), count) for case, count in CROWDS.items()},
    }
    timings = time_in_turn(sims, _LONGER * seconds, summary=mean_turn)
    timings |= time_in_turn({f"side {n}": young(source, n) for n in PLANE_SIDES}, seconds)
    end = source.config.driving.end
    steps = steps_per_myr(checkpoint, source, end if end < source.time else 0, source.time)
    values = {"steps a Myr": steps}
    for case in ("full", "single"):
        values[f"{case} a Myr"] = 1e-3 * timings[case]["total"] * steps
    fixed = min(peak_bytes(source, 1) for _ in range(2))  # The first may import and fill caches.
    for case, count in CROWDS.items():
        own = in_particles(timings[case], timings["none"])
        values[f"{case}, share"] = 100 * own / timings[case]["total"]
        values[f"{case}, time"] = own * sims[case].gas.density.size / count
        values[f"{case}, memory"] = (peak_bytes(source, count) - fixed) / count
    return timings | {name: {"total": value} for name, value in values.items()}


def two_ranks(checkpoint: Path, seconds: float) -> Timings:
    """The box on two ranks, and then each rank's half of it as a box of its own."""
    source, world = restored(checkpoint), MPI.COMM_WORLD
    seed, lz = {"run.seed": world.bcast(secrets.randbits(30))}, source.config.grid.lz
    height = (world.rank % 2 - 0.5) * lz / 2
    half = developed(source, {**seed, "grid.lz": lz / 2}, MPI.COMM_SELF, height)
    sims = {"two ranks": developed(source, seed), "two halves": half}
    return time_in_turn(sims, _LONGER * seconds, summary=mean_turn)


def _width(grid: Grid) -> float:
    return grid.ny * grid.dx


if __name__ == "__main__":
    run_job({"one_core": one_core, "two_ranks": two_ranks})
