"""``kimsim suite``: run series or models side by side on one machine."""

import os
import shlex

from kimsim.batch.display import announce, make_console, make_table, plan_row, status_row
from kimsim.batch.suite import Suite
from kimsim.cli.selection import count, selected, selection_parser
from kimsim.errors import EXIT_FAILED, EXIT_FINISHED, EXIT_STOPPED, InputError
from kimsim.estimates import format_bytes, memory_bytes, node_memory

DESCRIPTION = "Run models side by side, one core each, the most expensive first."
EPILOG = """\
examples:
  kimsim suite QA R grid.dx=2 --jobs 8 --out runs/2pc
  kimsim suite QA10 grid.dx=4 --seeds 1 2 3 4 5
  kimsim suite QA10 grid.dx=4 --vary feedback.f_rad=1,3 --vary disk.rho_sd=0.02,0.05

Ctrl-C stops every run with a checkpoint, and the same command carries on.
exit status: 0 all finished, 1 a run failed, 2 bad input, 75 runs are left to do"""


def main(argv: list[str]) -> int:
    cores = len(os.sched_getaffinity(0))  # A batch system may have limited them.
    parser = selection_parser("suite", DESCRIPTION, EPILOG)
    at_once = f"runs at a time (default: one for each core, here {cores})"
    parser.add_argument("-j", "--jobs", type=count, default=cores, metavar="N", help=at_once)
    options = parser.parse_intermixed_args(argv)
    tasks, console = selected(options), make_console()
    suite = Suite(tasks, options.jobs, console)
    largest = sorted(memory_bytes(task.config) for task in suite.queue)[-options.jobs :]
    if sum(largest) > node_memory():
        raise InputError(
            f"the {len(largest)} largest runs need about {format_bytes(sum(largest))} of memory "
            f"together, and there is {format_bytes(node_memory())}; lower --jobs"
        )
    finished = ["finished already"] * (len(tasks) - len(suite.queue))
    announce(suite.queue, f"run, {options.jobs} at a time", finished, console)
    if len(largest) > cores:
        console.print(f"Note: this process may use only {cores} of the machine's cores.")
    if options.dry_run:
        console.print(make_table([plan_row(task) for task in suite.queue or tasks]))
        return EXIT_FINISHED

    suite.run()
    rows = [status_row(task.label, suite.states[task.label], task.status()) for task in tasks]
    notes = [f"{label}: {reason}" for label, reason in suite.reasons.items() if reason]
    states = set(suite.states.values())
    if states & {"stopped", "waiting"}:
        notes.append("The same command carries on from here.")
    if "finished" in states:
        notes.append(f"For the means and the figures: kimsim report {shlex.quote(options.out)}")
    console.print("", make_table(rows), "")
    console.print(*notes, sep="\n", soft_wrap=True)
    if "failed" in states:
        return EXIT_FAILED
    return EXIT_FINISHED if states == {"finished"} else EXIT_STOPPED
