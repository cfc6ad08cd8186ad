"""One attempt at one run in a SLURM job: run until the time is nearly up, then requeue.

Every job script ends here. What happened is read from the run's folder and not from the launcher's
exit status, since a launcher may kill the other ranks when the first one exits 75. Progress is
read from the checkpoints, since it may kill them all before the status is written.
"""

import argparse
import math
import shlex
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from kimsim.batch.launcher import LauncherProcess, LaunchOutcome
from kimsim.batch.plan import Task, plan, plan_in_folder, split_overrides
from kimsim.batch.slurm import Job
from kimsim.errors import (
    EXIT_FAILED,
    EXIT_FINISHED,
    EXIT_STOPPED,
    InputError,
    KimsimError,
    complain,
)
from kimsim.estimates import ranks_well_used
from kimsim.running.durations import format_duration, parse_duration


def main(argv: list[str]) -> int:
    options = parser().parse_intermixed_args(argv)
    task, job = read_task(options), Job.current()
    margin = parse_duration(options.margin)
    longest = math.inf if options.walltime is None else parse_duration(options.walltime)

    if task.is_finished():
        return _conclude(task, "is finished already", EXIT_FINISHED)
    if task.folder.stop_file.exists():
        return _conclude(task, f"stays stopped while {task.folder.stop_file} exists", EXIT_STOPPED)
    seconds = min(longest, time_to_run(_seconds_left(task, job), margin))
    command = [
        *shlex.split(options.launcher),
        str(_ranks(task, job)),
        *(sys.executable, "-P", "-m", "kimsim", "run", task.source, *options.overrides),
        *(f"--out={task.folder.path}", "--resume"),
        *([f"--walltime={format_duration(seconds)}"] if math.isfinite(seconds) else []),
    ]
    return _attempt(task, job, command, margin)


def read_task(options: argparse.Namespace) -> Task:
    """The one run that a job's arguments describe."""
    strays, overrides = split_overrides(options.overrides)
    if strays:
        raise InputError(f"{strays[0]!r} is not of the form key=value")
    if options.folder:
        return plan_in_folder(options.model, overrides, Path(options.folder))
    tasks = plan([options.model], overrides, options.out)
    if len(tasks) != 1:
        raise InputError(f"a job runs one model, and {options.model} is {len(tasks)}")
    return tasks[0]


def time_to_run(seconds_left: float, margin: float) -> float:
    """Seconds for the run. A short job keeps half, or it would come back for one step at a time."""
    return max(seconds_left - margin, seconds_left / 2)


def _seconds_left(task: Task, job: Job) -> float:
    try:
        return job.seconds_left()
    except KimsimError as error:
        _say(task, f"runs until SLURM stops it, because {error}")
        return math.inf


def _ranks(task: Task, job: Job) -> int:
    ranks = min(job.ntasks, task.config.max_ranks)
    if ranks < job.ntasks:
        _say(task, f"has room for only {ranks} of this job's {job.ntasks} ranks")
    elif ranks == 1 and (useful := ranks_well_used(task.config)) > 1:
        _say(task, f"has one rank, and could use --ntasks={useful}")
    return ranks


def _attempt(task: Task, job: Job, command: Sequence[str], margin: float) -> int:
    earlier_status, earlier_steps = task.status(), _checkpoint_steps(task)
    _say(task, f"in job {job.id}: {shlex.join(command)}")
    outcome = LauncherProcess(task.folder, patience=margin).run(command)
    if task.is_finished():
        return _conclude(task, "is finished", EXIT_FINISHED)
    if outcome.taken:
        return _conclude(task, "is left to the other job that is running it", EXIT_FINISHED)

    # An attempt that never got going leaves the last one's status, and its reason, in place.
    status = task.status()
    reason = None
    if status and status != earlier_status and status.state == "stopped":
        reason = status.reason
    steps = _checkpoint_steps(task)
    return _decide(task, job, outcome, reason, max(steps), has_advanced=bool(steps - earlier_steps))


def _decide(
    task: Task,
    job: Job,
    outcome: LaunchOutcome,
    reason: str | None,
    step: int,
    *,
    has_advanced: bool,
) -> int:
    """Requeue an unfinished run or not, and return the job's exit status."""
    if reason == "stop_file":
        return _conclude(task, f"was stopped at step {step}; not requeued", EXIT_STOPPED)
    # SLURM signals the ranks first, so they may be gone before this process hears of anything.
    if _says(job.is_preempted):
        # One that exits inside its grace time is marked as failed, before SLURM 24.05.
        if _says(job.is_running):
            return _requeue(task, job, f"is preempted at step {step}", even_if_ended=False)
        return _conclude(task, f"was preempted at step {step}, and ended by SLURM", EXIT_STOPPED)
    timed_out = _says(job.timed_out)
    if timed_out or (not outcome.terminated and (reason == "walltime" or outcome.warned)):
        if has_advanced:
            return _requeue(task, job, f"is out of time at step {step}", even_if_ended=timed_out)
        return _conclude(task, f"made no progress beyond step {step}; not requeued", EXIT_FAILED)
    if outcome.terminated or reason or outcome.exit_status == EXIT_STOPPED:
        return _conclude(task, f"was stopped at step {step}; not requeued", EXIT_STOPPED)
    failure = outcome.exit_status if outcome.exit_status > 0 else EXIT_FAILED
    return _conclude(task, f"failed with exit status {outcome.exit_status}; not requeued", failure)


def _says(question: Callable[[], bool]) -> bool:
    """SLURM's answer, or no if it gives none."""
    try:
        return question()
    except KimsimError as error:
        complain(error)
        return False


def _requeue(task: Task, job: Job, cause: str, *, even_if_ended: bool) -> int:
    _say(task, f"{cause}; requeueing")
    try:
        job.requeue(even_if_ended=even_if_ended)
    except KimsimError as error:
        _say(task, f"must be submitted again, because {error}")
    return EXIT_STOPPED


def _checkpoint_steps(task: Task) -> set[int]:
    """The steps that the run could start from."""
    return {0, *(int(path.stem) for path in task.folder.checkpoints())}


def _say(task: Task, message: str) -> None:
    print(f"kimsim job: {task.label} {message}", flush=True)


def _conclude(task: Task, message: str, exit_status: int) -> int:
    _say(task, message)
    return exit_status


def parser() -> argparse.ArgumentParser:
    """The arguments of a job script."""
    parser = argparse.ArgumentParser(prog="kimsim job", allow_abbrev=False)
    parser.add_argument("overrides", nargs="*", metavar="key=value")
    parser.add_argument("--out", default="runs", help="put runs in OUT/NAME")
    parser.add_argument("--walltime", help="requeue after this long, if the limit is later")
    parser.add_argument("--site", help="the site file, which the script has read by now")
    scripts = parser.add_argument_group("set by the job scripts")
    scripts.add_argument("--model", required=True)
    scripts.add_argument("--folder", help="the run's folder, in place of OUT/NAME")
    scripts.add_argument("--launcher", help="the words before the rank count")
    scripts.add_argument("--array-checked", action="store_true", help="submit has warned of gaps")
    scripts.add_argument("--margin", help="stop this long before the time limit")
    return parser


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except (KimsimError, OSError) as error:
        complain(error)
        sys.exit(error.exit_status if isinstance(error, KimsimError) else EXIT_FAILED)
