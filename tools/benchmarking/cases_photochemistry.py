"""One round of the timings of a disk with starlight, called as those of `cases` are.

The checkpoint is of NCR-R8 at 8 pc, after its driving. Few steps have a trace. So traces are timed
alone, and the checkpoint's history says how few.
"""

import math
import tracemalloc
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from mpi4py import MPI

from benchmarking.exchanges import record_exchanges
from benchmarking.printout import model_3d
from benchmarking.projection import SLAB_PLANES, Network, exchange_case, planes_case
from benchmarking.suites import CLUSTERS
from benchmarking.tiling import fill, restored, steps_per_myr
from benchmarking.timing import Timing, Timings, mean_turn, run_job, time_in_turn
from kimsim.config import Config, load_config
from kimsim.io.checkpoint import read_checkpoint, read_config
from kimsim.physics.particles.yields import LIFETIME
from kimsim.physics.process import Step
from kimsim.physics.radiation import DISK_HEIGHT, IN_DISK, IN_HALO
from kimsim.physics.radiation.layer import Layer
from kimsim.physics.radiation.sources import shining
from kimsim.physics.radiation.starlight import TRACES_IN_MEAN
from kimsim.simulation import Simulation

#: A case gets this many times its seconds, which is some ten steps.
_LONGER = 4
#: The paper's star formation rate in M_sun/pc^2/Myr, and its young stars' height in pc.
_SFR, _HEIGHT = 3e-3, 50.0
_RANKS = 64
#: A slab has neither stars nor rays of its own.
_DARK = {"radiation.rays": False, "radiation.background": 1, "physics.star_formation": False}


class Rays(NamedTuple):
    """Seconds for each Myr."""

    tracing: float
    #: Offering the opacities and taking the deposits, which a slab does for its own planes.
    on_planes: float


def resumed(
    checkpoint: Path, keys: Mapping[str, Any], comm: MPI.Intracomm = MPI.COMM_SELF
) -> Simulation:
    config = load_config(read_config(checkpoint).model_dump(mode="json"), keys)
    sim = Simulation(config, comm)
    read_checkpoint(checkpoint, sim).restore(sim)
    return sim


def with_clusters(sim: Simulation, count: int) -> Simulation:
    """In place of its young ones. However many they are, they give the paper's light."""
    grid, random = sim.config.grid, np.random.default_rng()
    sim.star_particles.remove(shining(sim.star_particles.table))
    x, y = (cells * grid.dx * random.uniform(-0.5, 0.5, count) for cells in (grid.nx, grid.ny))
    z = random.normal(0, _HEIGHT, count).clip(-grid.lz / 4, grid.lz / 4)
    mass = _SFR * LIFETIME * sim.gas.geometry.area / count
    sim.add_cluster(x, y, z, mass=mass, age=(np.arange(count) + 0.5) * LIFETIME / count)
    return sim


def trace(sim: Simulation, count: int, done: int = 0) -> float:
    """So many more, each followed by the chemistry. Returns their mean seconds on any rank."""
    interval = sim.config.radiation.interval * sim.config.grid.dx
    first, seconds = math.ceil(sim.time / interval) + done, 0.0
    for number in range(first, first + count):
        step = Step(number, (number + 0.5) * interval, (number + 1.5) * interval, interval)
        began = perf_counter()
        sim.starlight.advance(step)
        seconds += perf_counter() - began
        sim.thermal.advance(step)
    return max(sim.slab.comm.allgather(seconds)) / count


def time_rays(sim: Simulation) -> Rays:
    """Over a whole cycle, of which one trace goes through the halo."""
    on_planes: list[float] = []

    def timed(method: Any) -> Any:
        def call(*arguments: Any) -> Any:
            began, result = perf_counter(), method(*arguments)
            on_planes.append(perf_counter() - began)
            return result

        return call

    trace(sim, 1)
    with mock.patch.multiple(Layer, open=timed(Layer.open), close=timed(Layer.close)):
        whole = trace(sim, TRACES_IN_MEAN, done=1)
    own, interval = sum(on_planes) / TRACES_IN_MEAN, sim.config.radiation.interval
    return Rays(*np.array([whole - own, own]) / (interval * sim.config.grid.dx))


def with_rays(timing: Timing, rays: Rays, steps: float, sim: Simulation) -> Timing:
    """A step, with its share of the traces at so many steps a Myr."""
    own = 1e9 * sum(rays) / (steps * sim.gas.density.size)
    return timing | {"rays": own, "total": timing["total"] - timing.get("rays", 0) + own}


def copy_bytes(sim: Simulation) -> float:
    """What a first trace allocates, for each pc^2 of the box."""
    tracemalloc.start()
    trace(sim, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / sim.gas.geometry.area


def projected(timings: Timings, rays: Rays, source: Config, steps: float) -> float:
    """The efficiency of the paper's box. Its traces scale with its area."""
    config, network = load_config("NCR-R8"), Network()
    grid, model = config.grid, model_3d([timings])
    tracing, on_planes = np.array(rays) * (grid.nx * grid.ny) / (source.grid.nx * source.grid.ny)
    disk = 2 * math.ceil(DISK_HEIGHT / grid.dx)
    values = disk * np.array(IN_DISK) + (grid.nz - disk) * np.array(IN_HALO) / TRACES_IN_MEAN
    opacities, deposits = 4 * grid.nx * grid.ny * values
    memory, began = np.ones((2, round(deposits / 4)), np.int32), perf_counter()
    memory[0] = 0
    memory[0] += memory[1]
    clearing_and_adding = perf_counter() - began
    messages = sum(
        network.send(math.log2(_RANKS), n / math.log2(_RANKS)) for n in (opacities, deposits)
    )
    each_trace = (clearing_and_adding + messages) / (config.radiation.interval * grid.dx)
    busiest = tracing / _RANKS + on_planes * grid.nz / _RANKS / disk + each_trace
    alone = steps * sum(model.step(config, 1)) + tracing + on_planes
    return alone / (_RANKS * (steps * sum(model.step(config, _RANKS)) + busiest))


def midplane(source: Simulation, planes: int) -> Simulation:
    """A slab of the paper's box, under one field."""
    grid = source.config.grid
    box = {"grid.lx": 2 * grid.lx, "grid.ly": 2 * grid.ny * grid.dx, "grid.lz": planes * grid.dx}
    keys = {**box, **_DARK, "driving.power": 0, "feedback.remnant": "momentum"}
    keys["star_formation.method"] = "draw"
    return fill(Simulation(load_config(source.config.model_dump(mode="json"), keys)), source)


def pace(checkpoint: Path, source: Simulation) -> float:
    """Steps a Myr."""
    end = source.config.driving.end
    return steps_per_myr(checkpoint, source, end if end < source.time else 0, source.time)


def one_core(checkpoint: Path, seconds: float) -> Timings:
    source = restored(checkpoint)
    steps, values = pace(checkpoint, source), {}
    sims = {
        "single": resumed(checkpoint, {}),
        "full": resumed(checkpoint, {"run.precision": "double"}),
    }
    timings = time_in_turn(sims, _LONGER * seconds, summary=mean_turn)
    large = with_rays(timings["single"], Rays(0, 0), steps, source)
    rays = {case: time_rays(sim) for case, sim in sims.items()}
    timings = {case: with_rays(timings[case], rays[case], steps, source) for case in sims}
    for count in CLUSTERS:
        crowded = time_rays(with_clusters(resumed(checkpoint, {}), count))
        timing = with_rays(timings["single"], crowded, steps, source)
        values[f"{count} clusters"] = 100 * timing["rays"] / timing["total"]
    area = math.prod(load_config("NCR-R8").grid.shape[1:]) * source.config.grid.dx**2
    values["copy"] = 1e-6 * area * copy_bytes(with_clusters(resumed(checkpoint, {}), CLUSTERS[0]))
    slabs = time_in_turn({planes_case(n): midplane(source, n) for n in SLAB_PLANES}, seconds)
    for planes in SLAB_PLANES:
        for number, exchange in enumerate(record_exchanges(partial(midplane, source, planes))):
            slabs[exchange_case(planes, number)] = exchange._asdict()
    values["efficiency"] = projected(slabs | {"large": large}, rays["single"], source.config, steps)
    values["steps a Myr"] = steps
    return timings | {name: {"total": value} for name, value in values.items()}


def two_ranks(checkpoint: Path, seconds: float) -> Timings:
    """The box on two ranks, and then all of it on each at once: a half would cut the rays."""
    sims = {
        "two ranks": resumed(checkpoint, {}, MPI.COMM_WORLD),
        "two halves": restored(checkpoint),
    }
    steps = pace(checkpoint, restored(checkpoint))
    timings = time_in_turn(sims, _LONGER * seconds, summary=mean_turn)
    return {
        case: with_rays(timings[case], time_rays(sim), steps, sim) for case, sim in sims.items()
    }


if __name__ == "__main__":
    run_job({"one_core": one_core, "two_ranks": two_ranks})
