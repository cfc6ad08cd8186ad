"""What a SLURM partition allows one job."""

import math
import re
from typing import NamedTuple

from kimsim.batch.slurm import call, cluster_option, read_time_limit
from kimsim.errors import KimsimError


class PartitionLimits(NamedTuple):
    """Of several partitions, the least of each number holds in all."""

    cpus: float = math.inf
    nodes: float = math.inf
    seconds: float = math.inf
    #: MB for each CPU that a job need not ask for. Infinite where asking would only do harm.
    default_memory: float = 0.0
    #: Whether every job gets its nodes to itself.
    has_whole_nodes: bool = False


def partition_limits(partitions: str | None, clusters: str | None) -> PartitionLimits:
    """The limits that hold in all these partitions, or in the default one; none if not known."""
    found = []
    try:
        for cluster in (clusters or "").split(","):  # scontrol takes one at a time.
            scontrol = ["scontrol", *cluster_option(cluster), "--all", "--oneliner", "show"]
            default = re.search(r"^DefMemPerCPU *= *(\d+)", call([*scontrol, "config"]), re.M)
            for line in call([*scontrol, "partition"]).splitlines():
                fields = dict(word.partition("=")[::2] for word in line.split())
                if _is_chosen(fields, partitions):
                    found.append(_read_limits(fields, float(default[1]) if default else 0.0))
    except (KimsimError, KeyError, ValueError):
        return PartitionLimits()
    return PartitionLimits(*map(min, zip(*found, strict=True)))


def _is_chosen(fields: dict[str, str], partitions: str | None) -> bool:
    if partitions:
        return fields.get("PartitionName") in partitions.split(",")
    return fields.get("Default") == "YES"


def _read_limits(fields: dict[str, str], cluster_default_memory: float) -> PartitionLimits:
    def limit(name: str) -> float:
        return math.inf if fields[name] == "UNLIMITED" else int(fields[name])

    all_nodes = max(1, int(fields["TotalNodes"]))
    nodes = min(all_nodes, limit("MaxNodes"))
    # Where nodes differ, the largest have at least the mean.
    cpus = min(int(fields["TotalCPUs"]) * nodes // all_nodes, limit("MaxCPUsPerNode") * nodes)
    memory = _default_memory(fields, cluster_default_memory)
    sharing = {fields.get("OverSubscribe"), fields.get("Exclusive")}
    has_whole_nodes = not sharing.isdisjoint({"EXCLUSIVE", "NODE", "TOPO"})
    return PartitionLimits(cpus, nodes, read_time_limit(fields["MaxTime"]), memory, has_whole_nodes)


def _default_memory(fields: dict[str, str], of_cluster: float) -> float:
    # A node whose memory is not configured counts as 1 MB, and SLURM refuses a job that asks more.
    if f"mem={fields['TotalNodes']}M" in fields.get("TRES", "").split(","):
        return math.inf
    if fields.get("DefMemPerCPU", "").isdecimal():
        return float(fields["DefMemPerCPU"])
    return 0.0 if fields.get("DefMemPerNode", "").isdecimal() else of_cluster
