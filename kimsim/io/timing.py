"""``timing.json``: what each try at a run has cost.

It is kept apart from the checkpoints so that those do not depend on the clock or the rank count.
"""

from collections import Counter
from typing import Any

from pydantic import BaseModel

from kimsim.io.versioned import JsonRecord


class AttemptCost(BaseModel):
    """One job's share of a run, up to its latest checkpoint."""

    ranks: int
    steps: int
    #: From the start of the program, and inside the run loop.
    wall_seconds: float
    loop_seconds: float
    #: Each phase's time, averaged over the ranks.
    phase_seconds: dict[str, float]
    #: Time spent computing: the mean over the ranks, and that of the busiest.
    mean_work_seconds: float
    most_work_seconds: float


class Timing(JsonRecord):
    KIND, VERSION = "timing file", 1

    tries: list[AttemptCost]

    def totals(self, cells: int) -> dict[str, Any]:
        """The summary's figures of speed and cost, for a grid of so many cells."""
        phases: Counter[str] = Counter()
        sums: Counter[str] = Counter()
        for each in self.tries:
            phases.update(each.phase_seconds)
            sums.update(each.model_dump(exclude={"phase_seconds"}))
        loop, work = sums["loop_seconds"], sums["mean_work_seconds"]
        return {
            "cell_updates_per_second": cells * sums["steps"] / loop if loop else None,
            "wall_seconds": sums["wall_seconds"],
            "core_seconds": sum(each.wall_seconds * each.ranks for each in self.tries),
            "tries": len(self.tries),
            "phase_seconds": dict(phases),
            "load_imbalance": sums["most_work_seconds"] / work if work else None,
        }
