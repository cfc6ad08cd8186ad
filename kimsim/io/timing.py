"""``timing.json``: what each try at a run has cost.

It is kept apart from the checkpoints so that those do not depend on the clock or the rank count.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from kimsim.errors import InputError
from kimsim.io.atomic import write_json
from kimsim.io.versioned import read_json

FORMAT_VERSION = 1


@dataclass(frozen=True)
class AttemptCost:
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


def write_timing(path: Path, tries: Sequence[AttemptCost]) -> None:
    content = {"format_version": FORMAT_VERSION, "tries": [asdict(each) for each in tries]}
    write_json(path, content, durable=False)


def read_timing(path: Path) -> list[AttemptCost]:
    content = read_json(path, "timing file", FORMAT_VERSION)
    try:
        tries = [AttemptCost(**each) for each in content["tries"]]
        total_cost(tries, cells=1)
    except (KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged: {error}") from error
    return tries


def total_cost(tries: Sequence[AttemptCost], cells: int) -> dict[str, Any]:
    """The summary's figures of speed and cost, over all tries at a grid of so many cells."""
    phases: Counter[str] = Counter()
    for each in tries:
        phases.update(each.phase_seconds)
    updates = cells * sum(each.steps for each in tries)
    loop = sum(each.loop_seconds for each in tries)
    mean_work = sum(each.mean_work_seconds for each in tries)
    most_work = sum(each.most_work_seconds for each in tries)
    return {
        "cell_updates_per_second": updates / loop if loop else None,
        "wall_seconds": sum(each.wall_seconds for each in tries),
        "core_seconds": sum(each.wall_seconds * each.ranks for each in tries),
        "tries": len(tries),
        "phase_seconds": dict(phases),
        "load_imbalance": most_work / mean_work if mean_work else None,
    }
