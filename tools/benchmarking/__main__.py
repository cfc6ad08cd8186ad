"""The benchmark's command line."""

import argparse
import shlex
import sys
from pathlib import Path

from rich.console import Console
from rich.progress import track

from benchmarking.peer import Peer, Wave
from benchmarking.rounds import cpu_ticks, measure_memory, measure_report, measure_round, run_once
from benchmarking.suites import SUITES, Suite, standard_side
from kimsim import kernels
from kimsim.cli import complain
from kimsim.errors import EXIT_FAILED, EXIT_FINISHED, KimsimError
from kimsim.io.checkpoint import read_config
from kimsim.io.provenance import cpu_model


def parse(argv: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="tools/benchmark",
        description="Measure the speed and memory of each kind of model. Leave the machine idle.",
    )
    add = parser.add_argument
    add("athena", nargs="?", type=Path, help="an Athena++ for its linear_wave problem, with HLLC")
    add("--athena-mhd", type=Path, metavar="ATHENA", help="one with magnetic fields and HLLD")
    choose = parser.add_mutually_exclusive_group().add_argument
    choose("--suite", action="append", choices=SUITES, help="may be repeated (default: all)")
    choose("--dimensions", type=int, choices=(2, 3), help="the same as --suite 2d or --suite 3d")
    add("--rounds", type=int, default=7, help="how often to time each case (default: 7)")
    add(
        "--seconds",
        type=float,
        default=0.3,
        help="the time given to a case in a round (default: 0.3)",
    )
    for name, suite in SUITES.items():
        run = f"kimsim {' '.join(suite.developed)}"
        text = f"the end of '{run}' (default: run that once, in {suite.folder})"
        add(suite.option, dest=name, type=Path, metavar="CHECKPOINT", help=text)
    add(
        "--launcher",
        type=shlex.split,
        default="mpirun -n 2",
        help="starts two ranks; '' skips that case (default: '%(default)s')",
    )
    options = parser.parse_args(argv)
    if options.rounds < 1 or not 0 < options.seconds <= 60:
        parser.error("--rounds must be at least 1, and --seconds above 0 and at most 60")
    options.checkpoints = {name: vars(options).pop(name) for name in SUITES}
    for checkpoint in filter(None, options.checkpoints.values()):
        if not checkpoint.is_file():
            parser.error(f"there is no checkpoint {checkpoint}")
    chosen = [f"{options.dimensions}d"] if options.dimensions else options.suite or SUITES
    options.suites = {name: suite for name, suite in SUITES.items() if name in chosen}
    all_have_a_field = all(suite.wave.has_field for suite in options.suites.values())
    if all_have_a_field and options.athena and not options.athena_mhd:
        parser.error("the Athena++ for a suite with magnetic fields goes after --athena-mhd")
    return options


def checked_peers(options: argparse.Namespace) -> dict[Wave, Peer]:
    """Suites with the same wave share one, and so its search for the best block."""
    waves = dict.fromkeys(suite.wave for suite in options.suites.values())
    paths = {wave: options.athena_mhd if wave.has_field else options.athena for wave in waves}
    return {wave: Peer(path, wave) for wave, path in paths.items() if path}


def run(
    suite: Suite, checkpoint: Path | None, peer: Peer | None, options: argparse.Namespace
) -> None:
    launcher = options.launcher
    developing = *suite.developed, "output.snapshot_every=null"
    checkpoint = checkpoint or run_once(developing, suite.folder, launcher)
    before = cpu_ticks()
    rounds = [
        measure_round(suite.module, checkpoint, options.seconds, launcher, peer)
        for _ in track(range(options.rounds), "Timing", console=Console(stderr=True))
    ]
    stolen, elapsed = (now - then for now, then in zip(cpu_ticks(), before, strict=True))
    if stolen > 0.01 * elapsed:
        complain(f"this machine's host took {stolen / elapsed:.0%} of its time; distrust the rest")
    if suite.memory:
        model, *keys = suite.memory
        rounds[0] |= measure_memory(model, standard_side(read_config(checkpoint)), keys)
    if suite.reported:
        folder = Path(f"{suite.folder}-report")
        run_once(suite.reported, folder, launcher)
        rounds[0] |= measure_report(folder)
    machine = f"{cpu_model()}, {kernels.choose()} kernels"
    against = "no Athena++ was given"
    if peer:
        against = f"Athena++ with blocks of {' x '.join(map(str, peer.block))}"
    print(f"{suite.title}: {machine}, {len(rounds)} rounds; {against}.")
    for table in suite.printed(rounds):
        print(f"\n{table}")
    print(flush=True)


def main(argv: list[str]) -> int:
    try:
        options = parse(argv)
        peers = checked_peers(options)
        for name, suite in options.suites.items():
            if options.checkpoints[name]:
                suite.check(options.checkpoints[name])
        for name, suite in options.suites.items():
            run(suite, options.checkpoints[name], peers.get(suite.wave), options)
    except (KimsimError, OSError) as error:
        complain(error)
        return getattr(error, "exit_status", EXIT_FAILED)
    return EXIT_FINISHED


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
