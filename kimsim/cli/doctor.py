"""``kimsim doctor``: check the installation, and print the fix for each fault."""

import argparse
import platform
import shlex
import shutil
import sys
import textwrap
from pathlib import Path

from rich.console import Console
from rich.text import Text

import kimsim
from kimsim.doctor.checks import RANKS, Doctor, Finding
from kimsim.errors import EXIT_BAD_INPUT, EXIT_FAILED, EXIT_FINISHED, InputError
from kimsim.parallel.launch import launch

_STYLES = {"ok": "green", "warning": "yellow", "fault": "bold red", "skipped": "dim"}
_COLUMN = 10
_LAUNCHERS = ("mpirun", "mpiexec", "srun")


def main(argv: list[str]) -> int:
    """Exit status 1 if there is a fault. Warnings leave it 0."""
    arguments = _parser().parse_args(argv)
    if launched := launch():
        if launched.rank > 0:
            return EXIT_BAD_INPUT
        if launched.size > 1 or launched.launcher != "srun":  # a shell from srun --pty is fine
            raise InputError(
                "the doctor starts its own ranks; run it directly, and name a launcher with "
                "--launcher, as in: kimsim doctor --launcher 'srun --mpi=pmix'"
            )
    console = Console(soft_wrap=True)
    print(f"kimsim {kimsim.__version__} on Python {platform.python_version()} ({sys.executable})")
    faults = 0
    doctor = Doctor(
        arguments.launcher or [_usual_launcher()], arguments.dir.absolute(), arguments.timeout
    )
    for finding in doctor.examine():
        _show(console, finding)
        faults += finding.state == "fault"
    print(f"{faults} fault{'s' * (faults > 1)} to fix." if faults else "Ready to run.")
    return EXIT_FAILED if faults else EXIT_FINISHED


def _usual_launcher() -> str:
    """A Cray's MPI, for one, has no mpirun."""
    return next(filter(shutil.which, _LAUNCHERS), _LAUNCHERS[0])


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="kimsim doctor",
        description="Check the kernels, MPI and its launcher, HDF5 and FFTW, by using each.",
    )
    parser.add_argument(
        "--launcher",
        type=shlex.split,
        metavar="COMMAND",
        help=f"what starts ranks, such as 'srun --mpi=pmix'; it gets -n {RANKS} "
        f"(default: the first there is of {', '.join(_LAUNCHERS)})",
    )
    parser.add_argument(
        "--dir", type=Path, default=Path(), help="where to try writing (default: this folder)"
    )
    parser.add_argument(
        "--timeout", type=float, default=60, metavar="SECONDS", help="for each check (default: 60)"
    )
    return parser


def _show(console: Console, finding: Finding) -> None:
    state = (finding.state.ljust(_COLUMN), _STYLES[finding.state])
    console.print(Text.assemble(state, finding.subject.ljust(_COLUMN), finding.detail))
    if finding.fix:
        print(textwrap.indent(finding.fix, " " * _COLUMN), flush=True)
