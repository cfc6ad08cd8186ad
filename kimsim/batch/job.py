"""One try at one model in a SLURM job: run until the time is nearly up, then requeue.

The scripts in jobscripts/ end here. What happened is read from the run's folder and not from the
launcher's exit status, since a launcher may kill the other ranks when the first one exits 75.
"""

import argparse
import math
import shlex
import signal
import subprocess
import sys
from collections.abc import Sequence

from kimsim.batch.plan import Task, plan, split_overrides
from kimsim.batch.slurm import Job
from kimsim.config.estimates import max_ranks
from kimsim.errors import (
    EXIT_FAILED,
    EXIT_FINISHED,
    EXIT_STOPPED,
    InputError,
    KimsimError,
    complain,
)
from kimsim.io.status import Status
from kimsim.running.durations import format_duration, parse_duration


def main(argv: list[str]) -> int:
    options = _parser().parse_intermixed_args(argv)
    strays, overrides = split_overrides(options.overrides)
    if strays:
        raise InputError(f"{strays[0]!r} is not of the form key=value")
    tasks = plan(options.model, overrides, options.out)
    margin = parse_duration(options.margin)
    longest = math.inf if options.walltime is None else parse_duration(options.walltime)
    if options.check:
        return EXIT_FINISHED
    if len(tasks) != 1:
        raise InputError(f"a job runs one model, and {options.model[0]} is {len(tasks)}")

    task, job = tasks[0], Job.current()
    if task.is_finished():
        return _conclude(task, "is finished already", EXIT_FINISHED)
    if task.folder.stop_file.exists():
        return _conclude(task, f"stays stopped while {task.folder.stop_file} exists", EXIT_STOPPED)
    seconds = min(longest, time_to_run(job.seconds_left(), margin))
    command = [
        *shlex.split(options.launcher),
        str(_ranks(task, job)),
        *(sys.executable, "-P", "-m", "kimsim", "run", task.source, *overrides),
        *(f"--out={task.folder.path}", "--resume"),
        *([f"--walltime={format_duration(seconds)}"] if math.isfinite(seconds) else []),
    ]
    return _try(task, job, command)


def time_to_run(seconds_left: float, margin: float) -> float:
    """Seconds for the run. A short job keeps half, or it would come back for one step at a time."""
    return max(seconds_left - margin, seconds_left / 2)


def _ranks(task: Task, job: Job) -> int:
    ranks = min(job.ntasks, max_ranks(task.config))
    if ranks < job.ntasks:
        _say(task, f"has room for only {ranks} of this job's {job.ntasks} ranks")
    return ranks


def _try(task: Task, job: Job, command: Sequence[str]) -> int:
    earlier = task.status()
    _say(task, f"in job {job.id}: {shlex.join(command)}")
    exit_status, terminated = _launch(command)

    # Contest the lock first: that takes time, in which a job that shares the model may move on.
    in_use = not terminated and task.is_in_use()
    status = task.status()
    if task.is_finished():
        return _conclude(task, "is finished", EXIT_FINISHED)
    step, first_step = _checkpoint_step(status), _checkpoint_step(earlier)
    # A try that never got going leaves the last one's status, and its reason, in place.
    reason = status.reason if status and status != earlier and status.state == "stopped" else None
    # At the limit SLURM signals the ranks first, so they may be gone before this process hears.
    signalled = terminated or reason == "signal"
    out_of_time = job.timed_out() if signalled else reason == "walltime"
    if out_of_time and step > first_step:
        _say(task, f"is out of time at step {step}; requeueing")
        try:
            job.requeue(even_if_ended=signalled)
        except KimsimError as error:
            return _conclude(task, f"must be submitted again, because {error}", EXIT_STOPPED)
        return EXIT_STOPPED
    if in_use or (not terminated and status and status.state == "running"):
        return _conclude(task, "is left to the other job that is running it", EXIT_FINISHED)
    if out_of_time:
        return _conclude(task, f"made no progress beyond step {step}; not requeued", EXIT_FAILED)
    if terminated or reason or exit_status == EXIT_STOPPED:
        return _conclude(task, f"was stopped at step {step}; not requeued", EXIT_STOPPED)
    failure = exit_status if exit_status > 0 else EXIT_FAILED
    return _conclude(task, f"failed with exit status {exit_status}; not requeued", failure)


def _launch(command: Sequence[str]) -> tuple[int, bool]:
    """Run the launcher to its end. Returns its exit status, and whether SIGTERM came meanwhile."""
    received: set[int] = set()
    process: subprocess.Popen[bytes] | None = None

    def pass_on(number: int, _frame: object) -> None:
        received.add(number)
        if process is not None:
            process.send_signal(signal.SIGUSR1)  # Launchers forward it; SIGTERM makes them kill.

    # Listen before launching: a signal in between would end this process and orphan the run.
    for number in (signal.SIGTERM, signal.SIGUSR1):
        signal.signal(number, pass_on)
    try:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL)
    except OSError as error:
        raise InputError(
            f"cannot start {command[0]}: {error.strerror}; check launcher in site.sh"
        ) from error
    if received:
        process.send_signal(signal.SIGUSR1)
    exit_status = process.wait()
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # Requeueing sends one.
    return exit_status, signal.SIGTERM in received


def _checkpoint_step(status: Status | None) -> int:
    return (status and status.checkpoint_step) or 0


def _say(task: Task, message: str) -> None:
    print(f"kimsim job: {task.label} {message}", flush=True)


def _conclude(task: Task, message: str, exit_status: int) -> int:
    _say(task, message)
    return exit_status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="kimsim job", allow_abbrev=False)
    parser.add_argument("overrides", nargs="*", metavar="key=value")
    parser.add_argument("--out", default="runs", help="put runs in OUT/NAME")
    parser.add_argument("--walltime", help="requeue after this long, if the limit is later")
    scripts = parser.add_argument_group("set by the job scripts")
    scripts.add_argument("--model", action="append", required=True)
    scripts.add_argument("--launcher", required=True, help="the words before the rank count")
    scripts.add_argument("--margin", required=True, help="stop this long before the time limit")
    scripts.add_argument("--check", action="store_true", help="only check the input")
    return parser


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except (KimsimError, OSError) as error:
        complain(error)
        sys.exit(getattr(error, "exit_status", EXIT_FAILED))
