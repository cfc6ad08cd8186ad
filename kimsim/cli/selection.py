"""The arguments with which ``suite`` and ``submit`` choose their runs."""

import argparse

from kimsim.batch.plan import Task, plan, split_overrides
from kimsim.plugins.importing import make_plugins

_MODELS = """\
MODEL is a series (QA, QB, S, G, R, 3DS, 3DF, MHD, 3P, NCR), all (the 2D models), a model or a
config file. key=value changes that key in each."""


def selection_parser(command: str, description: str, epilog: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=f"kimsim {command}",
        usage="%(prog)s MODEL ... [key=value ...] [options]",
        description=f"{description}\n\n{_MODELS}",
        epilog=epilog,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("words", nargs="*", help=argparse.SUPPRESS)
    add("--out", default="runs", metavar="DIR", help="put each run in DIR/NAME (default: runs)")
    add("--vary", action="append", metavar="KEY=A,B", help="a run for each value; may be repeated")
    add("--seeds", action="extend", nargs="+", type=_seeds, metavar="N", help="a run for each seed")
    add("--dry-run", action="store_true", help="check the input and list the runs, but start none")
    return parser


def selected(options: argparse.Namespace) -> list[Task]:
    """The runs that the arguments of a selection_parser ask for."""
    seeds = [seed for word in options.seeds or () for seed in word]
    tasks = plan(*split_overrides(options.words), options.out, seeds, options.vary or ())
    for task in tasks:
        make_plugins(task.config)  # A mistake shows now, and not after a night in the queue.
    return tasks


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 up")
    return int(text)


def _seeds(text: str) -> list[int]:
    """One seed, or several with commas, as --vary takes its values."""
    words = text.removesuffix(",").split(",")
    if not all(word.isdecimal() for word in words):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a seed; give whole numbers, and put models and key=value first"
        )
    return [int(word) for word in words]
