"""``summary.json``: a finished run's averages, numerical health, cost and provenance."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from kimsim.config.contents import history_columns
from kimsim.config.text import excerpt
from kimsim.errors import InputError
from kimsim.io.averages import add_three_phase_means, default_window
from kimsim.io.versioned import read_json
from kimsim.measurements.quantities import ALL_COUNTS, HISTORY
from kimsim.measurements.statistics import summarize

if TYPE_CHECKING:
    from kimsim.config import Config

FORMAT_VERSION = 2


def summarize_history(config: Config, history: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """The part of a summary that follows from the config and the history alone."""
    statistics = summarize(history, *default_window(config, history))
    statistics.add(history, [name for name in history_columns(config) if name not in HISTORY])
    add_three_phase_means(statistics, config, history)
    return {
        "format_version": FORMAT_VERSION,
        "name": config.name,
        "config": config.model_dump(mode="json"),
        "steps": int(history["step"][-1]),
        "time": float(history["time"][-1]),
        "orbits": float(history["orbit"][-1]),
        "supernovae": int(history["supernovae"][-1]),
        "counts": {name: int(history[name][-1]) for name in ALL_COUNTS if name in history},
        "mass_drift": float(history["mass"][-1] / history["mass"][0] - 1),
        "window": list(statistics.window),
        "mean": statistics.mean,
        "std": statistics.std,
        "error": statistics.error,
        "settled": statistics.settled,
        "unsettled": statistics.unsettled,
    }


def read_summary(path: str | Path) -> dict[str, Any]:
    """A summary as it was written, with None for an undefined number."""
    summary = read_json(Path(path), "summary", FORMAT_VERSION)
    for key in ("config", "mean", "std", "error"):
        if not isinstance(summary.get(key), dict):
            raise InputError(f"{path} is damaged, or is not a kimsim summary: it has no {key!r}")
    for key in ("mean", "std", "error"):
        for name, value in summary[key].items():
            if not isinstance(value, int | float | None):
                raise InputError(
                    f"{path} is damaged: {key}.{name} is {excerpt(value)}, not a number"
                )
    return summary
