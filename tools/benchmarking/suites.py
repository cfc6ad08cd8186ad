"""What each suite of the benchmark runs and prints."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from benchmarking import printout
from benchmarking.peer import WAVE_2D, WAVE_3D, WAVE_MHD, Wave
from benchmarking.printout import Projected, Ratio
from benchmarking.projection import planes_case
from benchmarking.rounds import Round
from kimsim.config import Config, load_config
from kimsim.config.models import MODELS, MODELS_3D, SERIES_MHD
from kimsim.errors import InputError
from kimsim.io.checkpoint import read_config

#: The particles in the three-phase disk's crowded cases.
FEW, MANY = 10_000, 100_000
#: The cells along a side of its small planes. Each is compared with the last.
PLANE_SIDES = (16, 32, 50, 65, 64)
#: The young clusters in the cases that time rays.
CLUSTERS = (20, 200)


def standard_side(developed: Config) -> float:
    """That of the standard square or cube, in pc. A lower checkpoint makes a quick trial."""
    return min(512.0, developed.grid.lz)


@dataclass(frozen=True)
class Suite:
    title: str
    #: The module that times its cases, and the peer's problem.
    module: str
    wave: Wave
    #: The model and keys of the run that develops the gas, its folder, and the option to skip it.
    developed: tuple[str, ...]
    folder: Path
    option: str
    headlines: Sequence[Ratio]
    cases: Mapping[str, str]
    #: Those after the headlines and the cases' phases.
    tables: Sequence[Callable[[Sequence[Round]], str]] = ()
    #: The model and keys of the run that measures memory.
    memory: tuple[str, ...] = ()
    #: Those of the run whose report is timed.
    reported: tuple[str, ...] = ()
    #: The model whose efficiency on 64 ranks is among the headlines.
    projected: str | None = None

    def check(self, checkpoint: Path) -> None:
        """Refuse another suite's checkpoint."""
        model, *keys = self.developed
        wanted, stored = load_config(model, keys), read_config(checkpoint)
        if _kind(stored) != _kind(wanted):
            raise InputError(
                f"{self.option} needs a checkpoint of {model} at {wanted.grid.dx:g} pc, "
                f"but {checkpoint} is of {stored.name} at {stored.grid.dx:g} pc"
            )

    def printed(self, rounds: Sequence[Round]) -> list[str]:
        if self.projected:
            config = load_config(self.projected)
            rounds = [
                each | {"efficiency": {"total": printout.model_3d([each]).efficiency(config, 64)}}
                for each in rounds
            ]
        first = [printout.headlines(rounds, self.headlines), printout.phases(rounds, self.cases)]
        return first + [table(rounds) for table in self.tables]


def _kind(config: Config) -> tuple[object, ...]:
    return (
        config.grid.is_3d,
        config.grid.dx,
        config.physics.magnetic_field,
        config.has_photochemistry,
    )


_HYDRO = Ratio("Hydro alone, double: speed over Athena++'s", "peer", "hydro")
_FULL_STEP = (
    Ratio("Full step, double: speed over Athena++'s", "peer", "full"),
    Ratio("Full step, single: speed over Athena++'s", "peer", "single"),
)
_DEVELOPED = Ratio("In developed turbulence: speed over the early speed", "full", "developed")
_SCALAR = Ratio("One passive scalar: cost over the full step's", "scalar", "full")
_PLUGIN = Ratio("A one-line plugin: cost over the full step's", "plugin", "full")
_TWO_RANKS = Ratio("Two ranks: speed over two independent halves'", "two halves", "two ranks")
_SIZES_3D = (
    Ratio("256^3: cost per cell over 128^3's", "large", "full"),
    Ratio("256 x 256 x 4 slab: cost per cell over 128^3's", "thin", "full"),
    Ratio("Peak memory above the interpreter's at 256^3, bytes a cell", "memory"),
)
_CASES = {
    "peer": "Athena++, hydro alone",
    "hydro": "Hydro alone",
    "full": "Full step",
    "single": "Single precision",
    "scalar": "One passive scalar",
    "plugin": "A one-line plugin",
    "developed": "After one orbit",
    "driven": "While driving",
    "thin": "1024 x 8",
    "large": "1600 x 1640",
    "two ranks": "Two ranks",
    "two halves": "Two independent halves",
}
_CASES_3D = _CASES | {
    "developed": "Developed turbulence",
    "thin": "256 x 256 x 4",
    "large": "256^3",
    "slim": "256 x 16 x 256",
    planes_case(4): "256 x 256 x 4, developed",
}
_PROJECTED_2D = Projected(
    {"QA10": (16, 64), "QA10x2": (16, 64), "QA02": (16, 64, 256)}, MODELS, "Models at 1 pc"
)
_PROJECTED_3D = Projected(
    {"QA10-3DS": (16, 64), "QA10-3DF": (16, 64), "QA02-3DF": (64, 256)}, MODELS_3D, "Models at 2 pc"
)
_PROJECTED_MHD = Projected({"MB10": (16, 32, 64, 128)}, SERIES_MHD["MHD"][1:], "Models at 2 pc")

SUITES = {
    "2d": Suite(
        title="2D",
        module="benchmarking.cases",
        wave=WAVE_2D,
        developed=("QA10", "run.orbits=1"),
        folder=Path("runs/benchmark"),
        option="--developed",
        headlines=(
            _HYDRO,
            *_FULL_STEP,
            Ratio("After one orbit: speed over the early speed", "full", "developed"),
            _SCALAR,
            _PLUGIN,
            _TWO_RANKS,
            Ratio("1024 x 8 slab: cost per cell over 512 x 512's", "thin", "full"),
            Ratio("Ten times the cells: cost per cell over 512 x 512's", "large", "full"),
            Ratio("Peak memory above the interpreter's, bytes a cell", "memory"),
            Ratio("The report of the quickstart's run, seconds", "report"),
        ),
        cases=_CASES,
        tables=(
            printout.instruction_sets,
            partial(printout.projection, shown=_PROJECTED_2D),
        ),
        memory=("QA10", "run.max_steps=3"),
        reported=("QA10", "grid.dx=4"),
    ),
    "3d": Suite(
        title="3D",
        module="benchmarking.cases_3d",
        wave=WAVE_3D,
        developed=("QA10-3DS", "grid.dx=4", "run.orbits=1", "output.slice_every=null"),
        folder=Path("runs/benchmark-3d"),
        option="--developed-3d",
        headlines=(
            _HYDRO,
            *_FULL_STEP,
            _DEVELOPED,
            _SCALAR,
            _PLUGIN,
            _TWO_RANKS,
            Ratio("256 x 16 x 256: cost per cell over 128^3's", "slim", "full"),
            *_SIZES_3D,
            Ratio("Projected efficiency of QA10-3DF on 64 ranks", "efficiency"),
        ),
        cases=_CASES_3D,
        tables=(
            printout.instruction_sets,
            partial(printout.projection_3d, shown=_PROJECTED_3D, name="QA10-3DF"),
        ),
        memory=("QA10-3DF", "run.max_steps=3"),
        projected="QA10-3DF",
    ),
    "mhd": Suite(
        title="Magnetised disk",
        module="benchmarking.cases_3d",
        wave=WAVE_MHD,
        developed=(
            *("MB10", "grid.dx=4", "grid.lx=128", "grid.ly=128", "run.precision=single"),
            *("run.orbits=1.5", "output.slice_every=null"),
        ),
        folder=Path("runs/benchmark-mhd"),
        option="--developed-mhd",
        headlines=(
            _HYDRO._replace(label="MHD alone, double: speed over Athena++'s"),
            *_FULL_STEP,
            _DEVELOPED,
            Ratio("While driving: speed over the early speed", "full", "driven"),
            Ratio("One kick: cost in full steps", "kick", "full"),
            Ratio("Steps for each kick, while the checkpoint's run was driven", "steps a kick"),
            _TWO_RANKS,
            *_SIZES_3D,
            Ratio("Projected efficiency of MB10 on 64 ranks", "efficiency"),
        ),
        cases=_CASES_3D | {"peer": "Athena++, MHD alone", "hydro": "MHD alone"},
        tables=(
            partial(printout.exchanges, planes=8),
            partial(printout.projection_3d, shown=_PROJECTED_MHD, name="MB10"),
        ),
        memory=("MB10", "run.max_steps=1", "driving.kick_every=0.001"),  # The step has a kick.
        projected="MB10",
    ),
    "three-phase": Suite(
        title="Three-phase disk",
        module="benchmarking.cases_three_phase",
        wave=WAVE_MHD,
        developed=(
            *("SOLAR-3P", "grid.dx=16", "grid.lx=512", "grid.ly=512", "grid.lz=2560"),
            *("run.precision=single", "run.orbits=0.7", "output.slice_every=null"),
        ),
        folder=Path("runs/benchmark-three-phase"),
        option="--developed-three-phase",
        headlines=(
            *_FULL_STEP,
            Ratio("Steps a Myr, in the checkpoint's run after its driving", "steps a Myr"),
            Ratio("Core seconds a Myr and million cells, double", "full a Myr"),
            Ratio("Core seconds a Myr and million cells, single", "single a Myr"),
            Ratio(f"{FEW:,} particles and their remnants: % of the time", "few, share"),
            Ratio(f"{MANY:,} particles and their remnants: % of the time", "many, share"),
            _TWO_RANKS,
            *(
                Ratio(f"Planes of {n}^2, single: cost per cell over 64^2's", f"side {n}", "side 64")
                for n in PLANE_SIDES[:-1]
            ),
            Ratio(f"ns a particle and step, at {FEW:,}", "few, time"),
            Ratio(f"Time a particle: at {MANY:,} over at {FEW:,}", "many, time", "few, time"),
            Ratio(f"Peak bytes a particle, at {FEW:,}", "few, memory"),
            Ratio(f"Memory a particle: at {MANY:,} over at {FEW:,}", "many, memory", "few, memory"),
        ),
        cases=_CASES
        | {"peer": "Athena++, MHD alone", "none": "No particles"}
        | {"few": f"{FEW:,} particles", "many": f"{MANY:,} particles"},
    ),
    "photochemistry": Suite(
        title="Disk with starlight",
        module="benchmarking.cases_photochemistry",
        wave=WAVE_MHD,
        developed=(
            *("NCR-R8", "grid.lx=512", "grid.ly=512", "grid.lz=2048"),
            *("run.precision=single", "run.orbits=0.6837", "output.slice_every=null"),
        ),
        folder=Path("runs/benchmark-photochemistry"),
        option="--developed-photochemistry",
        headlines=(
            *_FULL_STEP,
            Ratio("Steps a Myr, in the checkpoint's run after its driving", "steps a Myr"),
            *(Ratio(f"Rays of {n} clusters: % of the time", f"{n} clusters") for n in CLUSTERS),
            Ratio("Two ranks: speed over two independent boxes'", "two halves", "two ranks"),
            Ratio("Projected efficiency of NCR-R8 on 64 ranks", "efficiency"),
            Ratio("Peak memory without rays at 256^3, single, bytes a cell", "memory"),
            Ratio("MB that rays take on one rank, in the paper's box", "copy"),
        ),
        cases=_CASES | {"peer": "Athena++, MHD alone", "two halves": "Two independent boxes"},
        memory=("NCR-R8", "grid.dx=2", "run.precision=single", "run.max_steps=1"),
    ),
}
