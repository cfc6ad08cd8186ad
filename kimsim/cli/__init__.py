"""The ``kimsim`` program: its first word picks a command, and anything else is a model to run."""

import os
import sys
from importlib import import_module
from itertools import pairwise

import kimsim
from kimsim.errors import EXIT_BAD_INPUT, EXIT_FAILED, EXIT_FINISHED, KimsimError, complain
from kimsim.parallel.launch import launch, launched_rank

#: Each is a module of this package with ``main(argv) -> int``, imported only when it is called.
COMMANDS = {
    "run": "Run a model (the word 'run' may be left out)",
    "models": "List the papers' models",
    "check": "Show a config resolved, with its scales and its cost",
    "doctor": "Check MPI, HDF5, FFTW and the kernels",
    "suite": "Run several models side by side on one machine",
    "submit": "Send models to SLURM, as job arrays",
    "status": "Show the state and progress of runs",
    "report": "Write a web page with the figures and tables of runs",
    "movie": "Animate a run's density and temperature",
    "predict": "Predict star formation from the equilibrium theory",
}

_WITH_OVERRIDES = ("run", "check", "suite", "submit")
_WITHOUT_A_LAUNCHER = ("doctor", "suite", "submit")
#: Options whose value may look like key=1,2 without being an override.
_TAKE_COMMAS = ("--vary", "--out", "--export", "--comment", "--launcher")

HELP = """\
usage: kimsim MODEL [key=value ...] [options]
       kimsim COMMAND ...

Star formation in a patch of a galactic disk: in 2D after Kim, Kim & Ostriker (2011),
and in 3D after Kim, Ostriker & Kim (2013).

commands:
{commands}

examples:
  kimsim QA10 grid.dx=4                          a shipped model, at low resolution
  kimsim QA10-3DS grid.dx=4                      the same disk in a slim 3D box
  mpirun -n 64 kimsim configs/QA10-3DF.yaml      a config file, in parallel
  kimsim QA10 --resume --walltime 11:50:00       continue, and stop in time
  kimsim suite QA10 --vary feedback.f_rad=1,3    a study; 'submit' takes it to SLURM

'kimsim COMMAND --help' gives a command's options, and 'kimsim --version' the version.
exit status: 0 finished, 2 bad input, 75 stopped with a checkpoint, 1 anything else"""


def main(argv: list[str] | None = None) -> int:
    """Run the program on ``argv`` (by default the command line) and return its exit status."""
    words = sys.argv[1:] if argv is None else list(argv)
    if not words or words[0] in ("-h", "--help", "help", "--version"):
        return _describe(words)
    command, arguments = (words[0], words[1:]) if words[0] in COMMANDS else ("run", words)
    launched = launch() if command in _WITHOUT_A_LAUNCHER else None
    # A single task of srun is only a way onto a compute node.
    if launched and (launched.launcher, launched.size) != ("srun", 1):
        if launched.rank == 0:
            complain(f"{command} starts its own ranks; call it without {launched.launcher}")
        return EXIT_BAD_INPUT
    try:
        if command in _WITH_OVERRIDES and launched_rank() == 0:
            _point_out_lists(arguments)
        status: int = import_module(f"kimsim.cli.{command}").main(arguments)
        sys.stdout.flush()
    except KimsimError as error:
        complain(error)
        return error.exit_status
    except BrokenPipeError:
        # The reader has gone, as with `| head`. Python would fail again in its last flush.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return EXIT_FAILED
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}" if error.filename else error)
        return EXIT_FAILED
    except KeyboardInterrupt:
        complain("interrupted")
        return EXIT_FAILED
    return status


def _point_out_lists(arguments: list[str]) -> None:
    for before, word in pairwise(["", *arguments]):
        if "," in word and not word.startswith("-") and before not in _TAKE_COMMAS:
            from kimsim.config.reader import list_notice  # Slow to import, and seldom needed.

            if notice := list_notice(word):
                complain(f"note: {notice}")


def _describe(words: list[str]) -> int:
    """Print the help or the version, once however many copies were launched."""
    commands = "\n".join(f"  {name:10}{purpose}" for name, purpose in COMMANDS.items())
    text = (
        f"kimsim {kimsim.__version__}" if "--version" in words else HELP.format(commands=commands)
    )
    if launched_rank() == 0:
        print(text, file=sys.stdout if words else sys.stderr)
    return EXIT_FINISHED if words else EXIT_BAD_INPUT
