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
from kimsim.doctor.checks import Doctor
from kimsim.errors import EXIT_FAILED, EXIT_FINISHED

DESCRIPTION = "Check the kernels, MPI and its launcher, HDF5 and FFTW, by using each."
_STYLES = {"ok": "green", "warning": "yellow", "fault": "bold red", "skipped": "dim"}


def main(argv: list[str]) -> int:
    """Exit status 1 if there is a fault. Warnings leave it 0."""
    # A Cray's MPI, for one, has no mpirun.
    usual = next(filter(shutil.which, ("mpirun", "mpiexec", "srun")), "mpirun")
    parser = argparse.ArgumentParser(prog="kimsim doctor", description=DESCRIPTION)
    add = parser.add_argument
    add("--launcher", type=shlex.split, help=f"such as 'srun --mpi=pmix' (default: {usual})")
    add("--dir", type=Path, default=Path(), help="where to try writing (default: this folder)")
    add("--timeout", type=float, default=60, metavar="SECONDS", help="for each check (default: 60)")
    options = parser.parse_args(argv)

    print(f"kimsim {kimsim.__version__} on Python {platform.python_version()} ({sys.executable})")
    doctor = Doctor(options.launcher or [usual], options.dir.absolute(), options.timeout)
    console, faults = Console(soft_wrap=True), 0
    for subject, state, detail, fix in doctor.examine():
        console.print(Text.assemble((f"{state:10}", _STYLES[state]), f"{subject:10}{detail}"))
        if fix:
            print(textwrap.indent(fix, " " * 10), flush=True)
        faults += state == "fault"
    print(f"{faults} fault{'s' * (faults > 1)} to fix." if faults else "Ready to run.")
    return EXIT_FAILED if faults else EXIT_FINISHED
