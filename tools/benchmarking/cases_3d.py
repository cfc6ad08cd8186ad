"""One round of the timings of a two-phase disk in 3D, called as those of `cases` are.

The checkpoint is of a narrow box at 4 pc, in developed turbulence. With a field it times MB10, and
otherwise QA10-3DF.
"""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any, NamedTuple

from mpi4py import MPI

from benchmarking.exchanges import record_exchanges
from benchmarking.projection import SLAB_PLANES, exchange_case, planes_case
from benchmarking.suites import standard_side
from benchmarking.tiling import fill, restored, steps_per_myr
from benchmarking.timing import (
    HYDRO_ALONE,
    Timing,
    Timings,
    in_each_instruction_set,
    run_job,
    time_in_turn,
    with_a_plugin,
    with_a_scalar,
)
from kimsim.config import Config, load_config
from kimsim.io.checkpoint import read_config
from kimsim.physics.process import Step
from kimsim.simulation import Simulation

Keys = Mapping[str, Any]
_TURNS_MHD = 3


class Cube(NamedTuple):
    """A model in a cube at 4 pc, without its driving."""

    name: str
    side: float
    #: The keys that give half the height the same densities.
    half: Keys

    @classmethod
    def like(cls, developed: Config) -> "Cube":
        side, half = standard_side(developed), {"disk.surface_density": 5}
        if developed.physics.magnetic_field:
            return cls("MB10", side, half | {"disk.scale_height": 28})
        return cls("QA10-3DF", side, half)

    def model(self, keys: Keys, comm: MPI.Intracomm | None = None) -> Simulation:
        box = {"grid.dx": 4, "driving.power": 0} | {f"grid.l{axis}": self.side for axis in "xyz"}
        return Simulation(load_config(self.name, {**box, **keys}), comm)

    def filled_from(
        self, source: Simulation, dx: float, planes: int, keys: Keys | None = None
    ) -> Simulation:
        """Its central planes, with the source's gas and heating."""
        heating = source.heating.rate(source.time)
        slab = {"grid.dx": dx, "grid.lz": planes * dx, "feedback.fixed_heating": heating}
        return fill(self.model({**slab, **(keys or {})}), source)


def one_core(checkpoint: Path, seconds: float) -> Timings:
    source = restored(checkpoint)
    cube = Cube.like(source.config)
    large = cube.model({"grid.dx": 2})
    sims = {
        "hydro": cube.model(HYDRO_ALONE),
        "single": cube.model({"run.precision": "single"}),
        "developed": cube.filled_from(source, 4, round(cube.side / 4)),
        "full": cube.model({}),
        "thin": cube.filled_from(large, 2, 4),
        **{planes_case(planes): cube.filled_from(source, 2, planes) for planes in SLAB_PLANES},
    }
    if source.field:
        # One step of the large box outlasts a whole turn of the others.
        timings = time_in_turn(sims, seconds, _TURNS_MHD) | time_in_turn({"large": large}, 0, 1)
        driven = while_driving(cube, checkpoint, source, timings["developed"])
        return timings | driven | exchanges(cube, source)
    slim = cube.model({"grid.dx": 2, "grid.ly": 32})
    sims |= {"large": large, "scalar": with_a_scalar(cube.model), "slim": slim}
    sims["plugin"] = with_a_plugin(cube.model)
    variants = in_each_instruction_set(lambda keys: cube.model(keys | {"grid.ly": cube.side / 4}))
    return time_in_turn(sims, seconds) | time_in_turn(variants, seconds / 2)


def while_driving(cube: Cube, checkpoint: Path, source: Simulation, step: Timing) -> Timings:
    """A turbulent step, with its share of the kicks and of their patterns.

    Few steps have a kick. So kicks are timed alone, and the checkpoint's history says how few.
    """
    settings = load_config(cube.name).driving
    sim, every, times = cube.model({"driving.power": settings.power}), settings.kick_every, []
    for number in range(1 + _TURNS_MHD):
        began = perf_counter()
        sim.driving.advance(Step(number, number * every, (number + 1) * every, every))
        times.append(1e9 * (perf_counter() - began) / sim.gas.density.size)
    kick = median(times[1:])
    kick += (times[0] - kick) * every / settings.renew_every  # The first made the pattern.
    steps = max(1, every * steps_per_myr(checkpoint, source, 0, min(settings.end, source.time)))
    driven = step | {"driving": kick / steps, "total": step["total"] + kick / steps}
    return {"driven": driven, "kick": {"total": kick}, "steps a kick": {"total": steps}}


def exchanges(cube: Cube, source: Simulation) -> Timings:
    make = partial(cube.filled_from, source, 2, keys={"physics.star_formation": False})
    return {
        exchange_case(planes, number): exchange._asdict()
        for planes in SLAB_PLANES
        for number, exchange in enumerate(record_exchanges(partial(make, planes)))
    }


def two_ranks(checkpoint: Path, seconds: float) -> Timings:
    """The box on two ranks, and then a box of half the height on each at once."""
    cube = Cube.like(read_config(checkpoint))
    half = cube.model({**cube.half, "grid.lz": cube.side / 2}, MPI.COMM_SELF)
    return time_in_turn({"two ranks": cube.model({}), "two halves": half}, 4 * seconds)


if __name__ == "__main__":
    run_job({"one_core": one_core, "two_ranks": two_ranks})
