"""The ranks, time and memory that a job asks for, within what its partition allows."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from kimsim.batch.plan import Task, by_remark
from kimsim.batch.sbatch import MEMORY, SIZE, SbatchOptions
from kimsim.batch.slurm import call, cluster_option, read_time_limit
from kimsim.errors import KimsimError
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


class PartitionLimits(NamedTuple):
    """What one job may have. Of several partitions, the least of each number holds in all."""

    cpus: float = math.inf
    nodes: float = math.inf
    seconds: float = math.inf
    #: MB for each CPU that a job need not ask for. Infinite where asking would only do harm.
    default_memory: float = 0.0
    #: Whether every job gets its nodes to itself.
    has_whole_nodes: bool = False


def partition_limits(options: SbatchOptions) -> PartitionLimits:
    """The limits of the partitions that a job with these options goes to; none if not known."""
    found, names = [], options.get("--partition")
    key, chosen = ("PartitionName", names.split(",")) if names else ("Default", ["YES"])
    try:
        for cluster in (options.get("--clusters") or "").split(","):  # scontrol takes only one.
            scontrol = ["scontrol", *cluster_option(cluster), "--all", "--oneliner", "show"]
            default = re.search(r"^DefMemPerCPU *= *(\d+)", call([*scontrol, "config"]), re.M)
            for line in call([*scontrol, "partition"]).splitlines():
                fields = dict(word.partition("=")[::2] for word in line.split())
                if fields.get(key) in chosen:
                    found.append(_read_limits(fields, float(default[1]) if default else 0.0))
    except (KimsimError, KeyError, ValueError):
        return PartitionLimits()
    return PartitionLimits(*map(min, zip(*found, strict=True)))


def _read_limits(fields: dict[str, str], memory: float) -> PartitionLimits:
    """``memory`` is the cluster's default, which a partition may replace."""
    number = {name: int(value) for name, value in fields.items() if value.isdecimal()}
    all_nodes = max(1, number["TotalNodes"])
    nodes = min(all_nodes, number.get("MaxNodes", all_nodes))
    # Where nodes differ, the largest have at least the mean.
    cpus = number["TotalCPUs"] * nodes // all_nodes
    cpus = min(cpus, number.get("MaxCPUsPerNode", cpus) * nodes)
    memory = number.get("DefMemPerCPU", 0.0 if "DefMemPerNode" in number else memory)
    # A node whose memory is not configured counts as 1 MB, and SLURM refuses a job that asks more.
    if f"mem={fields['TotalNodes']}M" in fields.get("TRES", "").split(","):
        memory = math.inf
    sharing = {fields.get("OverSubscribe"), fields.get("Exclusive")}
    has_whole_nodes = not sharing.isdisjoint({"EXCLUSIVE", "NODE", "TOPO"})
    return PartitionLimits(cpus, nodes, read_time_limit(fields["MaxTime"]), memory, has_whole_nodes)


@dataclass(frozen=True)
class JobSizer:
    """Chooses what the ``given`` options leave open."""

    given: SbatchOptions
    limits: PartitionLimits
    #: Seconds that a job keeps for stopping.
    margin: float

    def by_size(self, tasks: Mapping[int, Task]) -> Iterator[tuple[list[str], dict[int, Task]]]:
        """The options of each size of job, and its tasks. The largest comes first."""
        groups: dict[tuple[int, float], dict[int, Task]] = defaultdict(dict)
        for index, task in tasks.items():
            groups[self._ranks_and_time(task)][index] = task
        for (ranks, seconds), group in sorted(groups.items(), reverse=True):
            options = [f"--ntasks={ranks}"] if ranks else []
            options += [f"--time={format_duration(seconds)}"] if seconds else []
            yield options + self._memory(group.values(), ranks or self.given.ntasks), group

    def warnings(self, tasks: Iterable[Task]) -> Iterator[str]:
        """Where the given size is more than the partition has, or than a run can use."""
        ntasks, nodes, limits = self.given.ntasks, self.given.number("--nodes"), self.limits
        never = "each job asks for {} {}, and the partition allows {:.0f}; it may never start"
        if nodes > limits.nodes:
            yield never.format(nodes, "nodes", limits.nodes)
        elif (cpus := ntasks * self._cpus_per_rank) > limits.cpus:
            yield never.format(cpus, "CPUs", limits.cpus)
        too_small = ((t, t.config.max_ranks) for t in tasks if t.config.max_ranks < ntasks)
        for runs, most in by_remark(too_small):
            yield f"{runs} can use only {most} of the {ntasks} ranks asked for; lower --ntasks"

    @property
    def _cpus_per_rank(self) -> int:
        return self.given.number("--cpus-per-task")

    def _ranks_and_time(self, task: Task) -> tuple[int, float]:
        """Those that the rest of a run can use well, or 0 for one that is given."""
        given, useful = self.given, ranks_well_used(task.config)
        room = max(1, min(useful, self.limits.cpus / self._cpus_per_rank))
        ranks = min(given.ntasks, useful) if given.has(*SIZE) else int(room)
        needed = TIME_ALLOWANCE * task.core_hours_left() / ranks + self.margin / HOUR
        hours = next((limit for limit in TIME_LIMITS if limit >= needed), TIME_LIMITS[-1])
        seconds = 0 if given.has("--time") else min(hours * HOUR, self.limits.seconds)
        return 0 if given.has(*SIZE) else ranks, seconds

    def _memory(self, tasks: Iterable[Task], ntasks: int) -> list[str]:
        """The option for the largest run, unless the job gets as much without asking."""
        if self.given.has(*MEMORY) or self.limits.default_memory == math.inf:
            return []
        # Whole nodes come with only the memory that is asked for. An amount for each CPU would
        # count the idle ones too, and SLURM refuses the job if a node has less than their sum.
        is_exclusive = self.given.get("--exclusive") not in (None, "user", "mcs", "oversubscribe")
        if is_exclusive or self.limits.has_whole_nodes:
            return ["--mem=0"]
        per_rank = max(_megabytes_per_rank(task, ntasks) for task in tasks)
        per_cpu = math.ceil(per_rank / self._cpus_per_rank)
        return [f"--mem-per-cpu={per_cpu}M"] if per_cpu > self.limits.default_memory else []


def _megabytes_per_rank(task: Task, ntasks: int) -> int:
    ranks = min(ntasks, task.config.max_ranks)
    needed = MEMORY_ALLOWANCE * memory_bytes(task.config, ranks) / ranks / _MEGABYTE
    return SPARE_MEMORY * (1 + math.ceil(needed / SPARE_MEMORY))
