"""``kimsim suite``: run series or models side by side on one machine."""

import argparse
import os

from kimsim.batch.display import describe_plan, make_console, plan_table, print_outcome, watching
from kimsim.batch.plan import check_memory_together, plan, split_overrides
from kimsim.batch.suite import Suite
from kimsim.errors import EXIT_BAD_INPUT, EXIT_FINISHED, InputError
from kimsim.parallel.launch import launch

EPILOG = """\
examples:
  kimsim suite QA R grid.dx=2 --jobs 8 --out runs/2pc
  kimsim suite QA10 grid.dx=4 --seeds 1 2 3 4 5

Ctrl-C stops every run with a checkpoint, and the same command carries on.
exit status: 0 all finished, 1 a run failed, 2 bad input, 75 runs are left to do"""


def main(argv: list[str]) -> int:
    options = _parser().parse_intermixed_args(argv)
    # A single task of srun is only a way onto a compute node.
    if (launched := launch()) and (launched.launcher, launched.size) != ("srun", 1):
        if launched.rank > 0:
            return EXIT_BAD_INPUT
        raise InputError(f"a suite starts its own runs; call it without {launched.launcher}")
    tasks = plan(*split_overrides(options.words), options.out, options.seeds)
    suite = Suite(tasks, options.jobs)
    check_memory_together([entry.task for entry in suite.queue()], options.jobs)

    console = make_console()
    console.print(describe_plan(suite), soft_wrap=True)
    if min(suite.jobs, len(suite.queue())) > (cores := usable_cores()):
        console.print(f"Note: this process may use only {cores} of the machine's cores.")
    if options.dry_run:
        console.print(plan_table(suite))
        return EXIT_FINISHED
    with watching(suite, console) as observer:
        exit_status = suite.run(observer)
    print_outcome(suite, console)
    return exit_status


def usable_cores() -> int:
    """The cores that this process may run on, which a batch system may have limited."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="kimsim suite",
        usage="%(prog)s MODEL ... [key=value ...] [options]",
        description="Run models side by side, one core each, the most expensive first.",
        epilog=EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument(
        "words",
        nargs="+",
        metavar="MODEL",
        help="a series (QA, QB, S, G, R, 3DS, 3DF), all (the 2D models), a model or a config file; "
        "key=value changes that key in each",
    )
    parser.add_argument(
        "-j",
        "--jobs",
        type=_count,
        default=usable_cores(),
        metavar="N",
        help="runs at a time (default: one for each core, here %(default)s)",
    )
    parser.add_argument(
        "--out",
        default="runs",
        metavar="DIR",
        help="put each run in DIR/NAME (default: runs)",
    )
    parser.add_argument(
        "--seeds",
        type=_seed,
        nargs="+",
        action="extend",
        default=[],
        metavar="SEED",
        help="run each model once for each seed, in DIR/NAME-seedSEED",
    )
    parser.add_argument(
        "--dry-run", action="store_true", help="check the input and list the runs, but start none"
    )
    return parser


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 up")
    return int(text)


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a seed; give whole numbers, and put models and key=value first"
        )
    return int(text)
