"""``kimsim suite``: run series or models side by side on one machine."""

import argparse
import os
from contextlib import nullcontext

from kimsim.batch.display import (
    ProgressLog,
    describe_plan,
    make_console,
    plan_table,
    print_outcome,
    warn_of_cautions,
)
from kimsim.batch.plan import check_memory_together
from kimsim.batch.suite import Suite
from kimsim.cli.selection import add_selection, count, selected
from kimsim.errors import EXIT_BAD_INPUT, EXIT_FINISHED, InputError
from kimsim.parallel.launch import launch

EPILOG = """\
examples:
  kimsim suite QA R grid.dx=2 --jobs 8 --out runs/2pc
  kimsim suite QA10 grid.dx=4 --seeds 1 2 3 4 5
  kimsim suite QA10 grid.dx=4 --vary feedback.f_rad=1,3 --vary disk.rho_sd=0.02,0.05

Ctrl-C stops every run with a checkpoint, and the same command carries on.
exit status: 0 all finished, 1 a run failed, 2 bad input, 75 runs are left to do"""


def main(argv: list[str]) -> int:
    options = _parser().parse_intermixed_args(argv)
    # A single task of srun is only a way onto a compute node.
    if (launched := launch()) and (launched.launcher, launched.size) != ("srun", 1):
        if launched.rank > 0:
            return EXIT_BAD_INPUT
        raise InputError(f"a suite starts its own runs; call it without {launched.launcher}")
    suite = Suite(selected(options), options.jobs)
    tasks = [entry.task for entry in suite.queue()]
    check_memory_together(tasks, options.jobs)
    warn_of_cautions(tasks)

    console = make_console()
    console.print(describe_plan(suite), soft_wrap=True)
    if min(suite.jobs, len(suite.queue())) > (cores := usable_cores()):
        console.print(f"Note: this process may use only {cores} of the machine's cores.")
    if options.dry_run:
        console.print(plan_table(suite))
        return EXIT_FINISHED
    log = ProgressLog(suite, console)
    with log.bars if console.is_interactive else nullcontext():
        exit_status = suite.run(log)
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
    add_selection(parser)
    parser.add_argument(
        "-j",
        "--jobs",
        type=count,
        default=usable_cores(),
        metavar="N",
        help="runs at a time (default: one for each core, here %(default)s)",
    )
    return parser
