"""The benchmark's command line."""

import argparse
import shlex
import sys
from pathlib import Path

from rich.console import Console
from rich.progress import track

from kimsim import kernels
from kimsim.benchmark import printout
from kimsim.benchmark.peer import Peer
from kimsim.benchmark.rounds import cpu_ticks, developed_checkpoint, measure_round
from kimsim.cli import complain
from kimsim.errors import EXIT_FAILED, EXIT_FINISHED, KimsimError
from kimsim.io.provenance import cpu_model


def parse(argv: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="tools/benchmark",
        description="Time QA10 at 1 pc against its speed targets. Leave the machine idle.",
    )
    add = parser.add_argument
    add("athena", nargs="?", type=Path, help="an Athena++ for its linear_wave problem, with HLLC")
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
        "--launcher",
        type=shlex.split,
        default="mpirun -n 2",
        help="starts two ranks; '' skips that case (default: '%(default)s')",
    )
    options = parser.parse_args(argv)
    if options.rounds < 1 or not 0 < options.seconds <= 60:
        parser.error("--rounds must be at least 1, and --seconds above 0 and at most 60")
    if options.developed and not options.developed.is_file():
        parser.error(f"there is no checkpoint {options.developed}")
    return options


def run(options: argparse.Namespace) -> None:
    peer = Peer(options.athena) if options.athena else None
    launcher = options.launcher
    checkpoint = options.developed or developed_checkpoint(Path("runs/benchmark"), launcher)
    before = cpu_ticks()
    rounds = [
        measure_round(checkpoint, options.seconds, launcher, peer)
        for _ in track(range(options.rounds), "Timing", console=Console(stderr=True))
    ]
    stolen, elapsed = (now - then for now, then in zip(cpu_ticks(), before, strict=True))
    if stolen > 0.01 * elapsed:
        complain(f"this machine's host took {stolen / elapsed:.0%} of its time; distrust the rest")
    against = "Athena++ with {} x {} blocks".format(*peer.block) if peer else "no peer was given"
    print(f"{cpu_model()}, {kernels.choose()} kernels, {len(rounds)} rounds; {against}.")
    for table in (
        printout.targets,
        printout.phases,
        printout.instruction_sets,
        printout.limits,
        printout.projection,
    ):
        print(f"\n{table(rounds)}")


def main(argv: list[str]) -> int:
    try:
        run(parse(argv))
    except (KimsimError, OSError) as error:
        complain(error)
        return getattr(error, "exit_status", EXIT_FAILED)
    return EXIT_FINISHED


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
