"""The arguments with which ``suite`` and ``submit`` choose their runs."""

import argparse

from kimsim.batch.plan import Task, plan, split_overrides
from kimsim.batch.study import MAX_RUNS
from kimsim.plugins.importing import make_plugins


def add_selection(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "words",
        nargs="*",
        metavar="MODEL",
        help="a series (QA, QB, S, G, R, 3DS, 3DF, MHD, 3P), all (the 2D models), a model or "
        "a config file; key=value changes that key in each",
    )
    parser.add_argument(
        "--out", default="runs", metavar="DIR", help="put each run in DIR/NAME (default: runs)"
    )
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="KEY=A,B",
        help="run once for each value, in DIR/NAME-KEY=A and so on; if repeated, once for each "
        f"combination, up to {MAX_RUNS} runs",
    )
    parser.add_argument(
        "--seeds",
        type=_seeds,
        nargs="+",
        action="extend",
        default=[],
        metavar="SEED",
        help="run each of those once for each seed, in a folder that ends in -seedSEED",
    )
    parser.add_argument(
        "--dry-run", action="store_true", help="check the input and list the runs, but start none"
    )


def selected(options: argparse.Namespace) -> list[Task]:
    """The runs that the arguments of add_selection ask for."""
    seeds = [seed for word in options.seeds for seed in word]
    tasks = plan(*split_overrides(options.words), options.out, seeds, options.vary)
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
