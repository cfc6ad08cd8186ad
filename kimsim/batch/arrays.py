"""Sizing jobs, and making an array for each size, since all of an array's tasks have the same."""

import re
import shlex
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from kimsim.batch.plan import Task
from kimsim.batch.sbatch import SbatchOptions, write_array
from kimsim.batch.slurm import PartitionLimits
from kimsim.config.estimates import ranks_well_used
from kimsim.errors import KimsimError
from kimsim.running.durations import HOUR, format_duration

#: The time limits to choose from, in hours. A few, so that runs of like cost share an array.
#: A run that needs more than the last is requeued.
TIME_LIMITS = (0.25, 0.5, 1, 2, 4, 8, 12)
#: Time asked for, over the estimate: ranks wait for one another, and cores may be slower.
TIME_ALLOWANCE = 3.0


class JobSize(NamedTuple):
    """What kimsim chose for a job. None leaves it to the options that were given."""

    ranks: int | None
    seconds: float | None


@dataclass(frozen=True)
class JobArray:
    """One call of sbatch."""

    #: By their index in the script's list.
    tasks: dict[int, Task]
    size: JobSize
    options: SbatchOptions
    at_once: int | None
    script: Path
    arguments: tuple[str, ...] = ()

    @property
    def command(self) -> list[str]:
        ranks, seconds = self.size
        return [
            "sbatch",
            *self.options.words,
            *([f"--ntasks={ranks}"] if ranks else []),
            *([f"--time={format_duration(seconds)}"] if seconds else []),
            write_array(sorted(self.tasks), self.at_once),
            str(self.script),
            *self.arguments,
        ]

    def submit(self) -> str | None:
        """Print sbatch's answer, and return the job's number if the answer has one."""
        result = subprocess.run(
            self.command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True
        )
        print(result.stdout, end="", flush=True)
        if result.returncode:
            raise KimsimError(f"this failed: {shlex.join(self.command)}")
        number = re.search(r"^(?:Submitted batch job )?(\d+)(?:$|;| on )", result.stdout, re.M)
        return number[1] if number else None


def size_for(task: Task, given: SbatchOptions, margin: float, limits: PartitionLimits) -> JobSize:
    """The ranks and time that the rest of a run can use well, where ``given`` leaves them open."""
    useful = ranks_well_used(task.config)
    room = max(1, min(useful, limits.cpus / given.count("--cpus-per-task")))
    ranks = min(given.ntasks, useful) if given.has_size else int(room)
    hours = task.core_hours_left() / ranks
    needed = TIME_ALLOWANCE * hours + margin / HOUR
    limit = next((limit for limit in TIME_LIMITS if limit >= needed), TIME_LIMITS[-1])
    return JobSize(
        None if given.has_size else ranks,
        None if given.get("--time") else min(limit * HOUR, limits.seconds),
    )


def by_size(
    tasks: Mapping[int, Task], given: SbatchOptions, margin: float, limits: PartitionLimits
) -> dict[JobSize, dict[int, Task]]:
    """The tasks of each size, the largest first."""
    groups: dict[JobSize, dict[int, Task]] = {}
    for index, task in tasks.items():
        groups.setdefault(size_for(task, given, margin, limits), {})[index] = task
    return {size: groups[size] for size in sorted(groups, reverse=True)}
