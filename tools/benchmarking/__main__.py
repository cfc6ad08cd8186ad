"""The benchmark's command line."""

import argparse
import shlex
import sys
from pathlib import Path

from rich.console import Console
from rich.progress import track

from benchmarking import printout
from benchmarking.peer import Peer
from benchmarking.rounds import cpu_ticks, developed_checkpoint, measure_memory, measure_round
from kimsim import kernels
from kimsim.cli import complain
from kimsim.errors import EXIT_FAILED, EXIT_FINISHED, KimsimError
from kimsim.io.provenance import cpu_model


def parse(argv: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="tools/benchmark",
        description="Measure the speed and memory of QA10 in 2D and 3D. Leave the machine idle.",
    )
    add = parser.add_argument
    add("athena", nargs="?", type=Path, help="an Athena++ for its linear_wave problem, with HLLC")
    add("--dimensions", type=int, choices=(2, 3), help="time only 2D or only 3D (default: both)")
    add("--rounds", type=int, default=7, help="how often to time each case (default: 7)")
    add(
        "--seconds",
        type=float,
        default=0.3,
        help="the time given to a case in a round (default: 0.3)",
    )
    add(
        "--developed",
        type=Path,
        metavar="CHECKPOINT",
        help="QA10 at 1 pc after an orbit (default: run that once, in runs/benchmark)",
    )
    add(
        "--developed-3d",
        type=Path,
        metavar="CHECKPOINT",
        help="QA10-3DS at 4 pc after an orbit (default: run that once, in runs/benchmark-3d)",
    )
    add(
        "--launcher",
        type=shlex.split,
        default="mpirun -n 2",
        help="starts two ranks; '' skips that case (default: '%(default)s')",
    )
    options = parser.parse_args(argv)
    if options.rounds < 1 or not 0 < options.seconds <= 60:
        parser.error("--rounds must be at least 1, and --seconds above 0 and at most 60")
    for checkpoint in filter(None, (options.developed, options.developed_3d)):
        if not checkpoint.is_file():
            parser.error(f"there is no checkpoint {checkpoint}")
    return options


def run(options: argparse.Namespace, dimensions: int) -> None:
    peer = Peer(options.athena, dimensions) if options.athena else None
    launcher = options.launcher
    checkpoint = options.developed if dimensions == 2 else options.developed_3d
    checkpoint = checkpoint or developed_checkpoint(dimensions, launcher)
    before = cpu_ticks()
    rounds = [
        measure_round(dimensions, checkpoint, options.seconds, launcher, peer)
        for _ in track(range(options.rounds), "Timing", console=Console(stderr=True))
    ]
    stolen, elapsed = (now - then for now, then in zip(cpu_ticks(), before, strict=True))
    if stolen > 0.01 * elapsed:
        complain(f"this machine's host took {stolen / elapsed:.0%} of its time; distrust the rest")
    rounds[0] |= measure_memory(dimensions, checkpoint)
    machine = f"{cpu_model()}, {kernels.choose()} kernels"
    against = "no Athena++ was given"
    if peer:
        against = f"Athena++ with blocks of {' x '.join(map(str, peer.block))}"
    print(f"{dimensions}D: {machine}, {len(rounds)} rounds; {against}.")
    for table in printout.tables(rounds, dimensions):
        print(f"\n{table}")
    print(flush=True)


def main(argv: list[str]) -> int:
    try:
        options = parse(argv)
        for dimensions in [options.dimensions] if options.dimensions else (2, 3):
            run(options, dimensions)
    except (KimsimError, OSError) as error:
        complain(error)
        return getattr(error, "exit_status", EXIT_FAILED)
    return EXIT_FINISHED


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
