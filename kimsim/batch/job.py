"""One attempt at one run in a SLURM job: run until the time is nearly up, then requeue.

Every job script ends here. What happened is read from the run's folder and not from the launcher's
exit status, since a launcher may kill the other ranks when the first one exits 75. Progress is
read from the checkpoints, since it may kill them all before the status is written.
"""

import argparse
import math
import shlex
import sys
from pathlib import Path

from kimsim.batch.launcher import LauncherProcess
from kimsim.batch.plan import Task, plan, plan_in_folder
from kimsim.batch.slurm import Job
from kimsim.errors import EXIT_FAILED, EXIT_FINISHED, EXIT_STOPPED, InputError, KimsimError
from kimsim.estimates import ranks_well_used
from kimsim.running.durations import format_duration, parse_duration

#: What became of the run, in words, and the job's exit status.
Ending = tuple[str, int]


def main(argv: list[str]) -> int:
    options = parser().parse_intermixed_args(argv)
    task = read_task(options)
    message, exit_status = _attempt(task, Job(), options)
    _say(task, message)
    return exit_status


def read_task(options: argparse.Namespace) -> Task:
    """The one run that a job's arguments describe."""
    if options.folder:
        return plan_in_folder(options.model, options.overrides, Path(options.folder))
    tasks = plan([options.model], options.overrides, options.out)
    if len(tasks) != 1:
        raise InputError(f"a job runs one model, and {options.model} is {len(tasks)}")
    return tasks[0]


def _attempt(task: Task, job: Job, options: argparse.Namespace) -> Ending:
    """Run, and then requeue an unfinished run or not."""
    if task.is_finished():
        return "is finished already", EXIT_FINISHED
    if task.folder.stop_file.exists():
        return f"stays stopped while {task.folder.stop_file} exists", EXIT_STOPPED
    earlier_status, earlier_steps = task.status(), task.folder.checkpoint_steps()
    launcher = LauncherProcess(task.folder, patience=parse_duration(options.margin))
    command = _command(task, job, options)
    _say(task, f"in job {job.id}: {shlex.join(command)}")
    exit_status = launcher.run(command)
    if task.is_finished():
        return "is finished", EXIT_FINISHED
    if launcher.was_forestalled:
        return "is left to the other job that is running it", EXIT_FINISHED

    # An attempt that never got going leaves the last one's status, and its reason, in place.
    status, steps = task.status(), {0, *task.folder.checkpoint_steps()}
    is_stopped = status and status != earlier_status and status.state == "stopped"
    reason, step = status.reason if status and is_stopped else None, max(steps)
    stopped = f"was stopped at step {step}; not requeued", EXIT_STOPPED
    if reason == "stop_file":
        return stopped
    # SLURM signals the ranks first, so they may be gone before this process hears of anything.
    if job.is_preempted():
        # One that exits inside its grace time is marked as failed, before SLURM 24.05.
        if job.is_running():
            return _requeue(task, job, f"is preempted at step {step}", even_if_ended=False)
        return f"was preempted at step {step}, and ended by SLURM", EXIT_STOPPED
    timed_out = job.timed_out()
    if timed_out or (not launcher.was_terminated and (reason == "walltime" or launcher.signals)):
        if steps - {0, *earlier_steps}:
            return _requeue(task, job, f"is out of time at step {step}", even_if_ended=timed_out)
        return f"made no progress beyond step {step}; not requeued", EXIT_FAILED
    if launcher.was_terminated or reason or exit_status == EXIT_STOPPED:
        return stopped
    return f"failed with exit status {exit_status}; not requeued", max(exit_status, EXIT_FAILED)


def _command(task: Task, job: Job, options: argparse.Namespace) -> list[str]:
    ranks = min(job.ntasks, task.config.max_ranks)
    if ranks < job.ntasks:
        _say(task, f"has room for only {ranks} of this job's {job.ntasks} ranks")
    elif ranks == 1 and (useful := ranks_well_used(task.config)) > 1:
        _say(task, f"has one rank, and could use --ntasks={useful}")
    # A short job keeps half of its time, or it would come back for one step at a time.
    left = job.seconds_left()
    seconds = max(left - parse_duration(options.margin), left / 2)
    if options.walltime is not None:
        seconds = min(seconds, parse_duration(options.walltime))
    return [
        *(*shlex.split(options.launcher), str(ranks)),
        *(sys.executable, "-P", "-m", "kimsim", "run", task.source, *options.overrides),
        *(f"--out={task.folder.path}", "--resume"),
        *([f"--walltime={format_duration(seconds)}"] if math.isfinite(seconds) else []),
    ]


def _requeue(task: Task, job: Job, cause: str, *, even_if_ended: bool) -> Ending:
    _say(task, f"{cause}; requeueing")
    try:
        job.requeue(even_if_ended=even_if_ended)
    except KimsimError as error:
        return f"must be submitted again, because {error}", EXIT_STOPPED
    return "is back in the queue", EXIT_STOPPED


def _say(task: Task, message: str) -> None:
    print(f"kimsim job: {task.label} {message}", flush=True)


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
        print(f"kimsim: {error}", file=sys.stderr)
        sys.exit(getattr(error, "exit_status", EXIT_FAILED))
