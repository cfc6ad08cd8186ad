"""The ranks, time and memory that a job asks for."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from kimsim.batch.partitions import PartitionLimits
from kimsim.batch.plan import Task
from kimsim.batch.sbatch import SbatchOptions
from kimsim.estimates import memory_bytes, ranks_well_used
from kimsim.running.durations import HOUR, format_duration

#: The time limits to choose from, in hours. A few, so that runs of like cost share an array.
#: A run that needs more than the last is requeued.
TIME_LIMITS = (0.25, 0.5, 1, 2, 4, 8, 12)
#: Time asked for, over the estimate: ranks wait for one another, and cores may be slower.
TIME_ALLOWANCE = 3.0
#: Memory asked for, over the estimate.
MEMORY_ALLOWANCE = 1.5
#: MB more for each rank, for MPI's buffers and the job's own processes; and the step of rounding.
SPARE_MEMORY = 256
_MEGABYTE = 2**20  # SLURM's.


class JobSize(NamedTuple):
    """What kimsim chose for a job. None leaves it to the options that were given, or to SLURM."""

    ranks: int | None
    seconds: float | None
    #: MB for each CPU, or 0 for all that the nodes have.
    memory: int | None = None

    @property
    def options(self) -> list[str]:
        options = [f"--ntasks={self.ranks}"] if self.ranks else []
        if self.seconds:
            options.append(f"--time={format_duration(self.seconds)}")
        if self.memory is not None:
            options.append(f"--mem-per-cpu={self.memory}M" if self.memory else "--mem=0")
        return options


@dataclass(frozen=True)
class JobSizer:
    """Chooses what the ``given`` options leave open."""

    given: SbatchOptions
    limits: PartitionLimits
    #: Seconds that a job keeps for stopping.
    margin: float

    def by_size(self, tasks: Mapping[int, Task]) -> dict[JobSize, dict[int, Task]]:
        """The tasks of each size, the largest first."""
        groups: dict[JobSize, dict[int, Task]] = defaultdict(dict)
        for index, task in tasks.items():
            groups[self._ranks_and_time(task)][index] = task
        return {
            size._replace(memory=self._memory(groups[size].values(), size.ranks)): groups[size]
            for size in sorted(groups, reverse=True)
        }

    def warnings(self, tasks: Iterable[Task]) -> Iterator[str]:
        """Where the given size is more than the partition has, or than a run can use."""
        ntasks, limits = self.given.ntasks, self.limits
        for asked, most, what in (
            (self.given.count("--nodes"), limits.nodes, "nodes"),
            (ntasks * self._cpus_per_rank, limits.cpus, "CPUs"),
        ):
            if asked > most:
                yield (
                    f"each job asks for {asked} {what}, and the partition allows {most:.0f}; "
                    "it may never start"
                )
                break
        labels = defaultdict(list)
        for task in tasks:
            if (most := task.config.max_ranks) < ntasks:
                labels[most].append(task.label)
        for most, (first, *others) in labels.items():
            yield (
                f"{first}{f' and {len(others)} more' if others else ''} can use only {most} of "
                f"the {ntasks} ranks asked for, and the rest would idle; lower --ntasks"
            )

    @property
    def _cpus_per_rank(self) -> int:
        return self.given.count("--cpus-per-task")

    def _ranks_and_time(self, task: Task) -> JobSize:
        """Those that the rest of a run can use well."""
        given, useful = self.given, ranks_well_used(task.config)
        room = max(1, min(useful, self.limits.cpus / self._cpus_per_rank))
        ranks = min(given.ntasks, useful) if given.has_size else int(room)
        needed = TIME_ALLOWANCE * task.core_hours_left() / ranks + self.margin / HOUR
        hours = next((limit for limit in TIME_LIMITS if limit >= needed), TIME_LIMITS[-1])
        return JobSize(
            None if given.has_size else ranks,
            None if given.get("--time") else min(hours * HOUR, self.limits.seconds),
        )

    def _memory(self, tasks: Iterable[Task], ranks: int | None) -> int | None:
        """MB for each CPU of the largest run, unless the job gets as much without asking."""
        if self.given.has_memory or self.limits.default_memory == math.inf:
            return None
        # Whole nodes come with only the memory that is asked for. An amount for each CPU would
        # count the idle ones too, and SLURM refuses the job if a node has less than their sum.
        is_exclusive = self.given.get("--exclusive") not in (None, "user", "mcs", "oversubscribe")
        if is_exclusive or self.limits.has_whole_nodes:
            return 0
        per_rank = max(_megabytes_per_rank(task, ranks or self.given.ntasks) for task in tasks)
        per_cpu = math.ceil(per_rank / self._cpus_per_rank)
        return per_cpu if per_cpu > self.limits.default_memory else None


def _megabytes_per_rank(task: Task, ntasks: int) -> int:
    ranks = min(ntasks, task.config.max_ranks)
    needed = MEMORY_ALLOWANCE * memory_bytes(task.config, ranks) / ranks / _MEGABYTE
    return SPARE_MEMORY * (1 + math.ceil(needed / SPARE_MEMORY))
