"""``kimsim MODEL``: run a model to its end, or until it is told to stop."""

import argparse
import sys
from functools import cache
from typing import NoReturn

from kimsim.errors import EXIT_FAILED, EXIT_FINISHED, EXIT_STOPPED, InputError
from kimsim.parallel.launch import launch, launched_rank, start_mpi
from kimsim.running.stopping import StopSignals

EPILOG = """\
examples:
  kimsim QA10 grid.dx=2 run.seed=7 --out runs/try
  mpirun -n 64 kimsim configs/QA10x2.yaml --resume --walltime 11:50:00
  kimsim runs/try run.orbits=5 --resume
  kimsim runs/try grid.dx=1 run.orbits=6 --restart runs/try --out runs/finer

To stop a run with a checkpoint, press Ctrl-C, send SIGTERM, or create STOP in its folder.
exit status: 0 finished, 2 bad input, 75 stopped with a checkpoint, 1 anything else"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see 'kimsim run --help'")


def main(argv: list[str]) -> int:
    if "-h" in argv or "--help" in argv:
        if launched_rank() == 0:
            _parser().print_help()
        return EXIT_FINISHED
    # Signals are caught before the slow imports, during which one would otherwise be fatal.
    with StopSignals(ends_program=True) as signals:
        from kimsim.running.arguments import make_request

        # Started alone, a mistake is reported even where MPI cannot start. Under a launcher
        # rank 0 reads for all, once MPI is up to carry its verdict.
        read_request = cache(lambda: make_request(**vars(_parser().parse_intermixed_args(argv))))
        if not launch():
            read_request()
        if (comm := start_mpi()) is None:
            return EXIT_FAILED
        from kimsim.running.attempt import Attempt

        attempt = Attempt(comm, signals)
        try:
            stop = attempt.carry_out(read_request)
        except BaseException:
            if (failure := attempt.failure) is None:
                raise
            attempt.console.show(f"kimsim: {failure}", sys.stderr)
            comm.Barrier()
            return failure.exit_status
        return EXIT_STOPPED if stop else EXIT_FINISHED


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="kimsim",
        usage="kimsim MODEL [key=value ...] [options]",
        description="Run a model, on as many MPI ranks as the launcher starts.",
        epilog=EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("source", metavar="MODEL", help="a shipped model's name, a YAML file or a run's folder")
    add("overrides", metavar="key=value", nargs="*", default=[], help="such as grid.dx=4")
    add("--out", metavar="DIR", help="the run's folder (default: runs/NAME)")
    add("--resume", action="store_true", help="continue if there is a checkpoint, else start")
    add("--overwrite", action="store_true", help="delete the run in the folder, and start")
    add("--restart", metavar="RUN", help="branch from a run's newest checkpoint, or from one named")
    add("--rescale-gas", action="store_true", help="bring a branch's gas to disk.surface_density")
    add("--walltime", metavar="HH:MM:SS", help="stop with a checkpoint before this much time is up")
    add("--quiet", action="store_true", help="print only warnings and errors")
    return parser
