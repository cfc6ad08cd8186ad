"""``summary.json``: a finished run's averages, numerical health, cost and provenance."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from kimsim.config import Config
from kimsim.config.text import excerpt
from kimsim.errors import InputError
from kimsim.io.averages import default_window, run_statistics
from kimsim.io.loadings import NO_SUPERNOVAE, supernova_yields
from kimsim.io.versioned import read_json
from kimsim.measurements.quantities import ALL_COUNTS, HISTORY
from kimsim.measurements.settling import LEAST_GAS_KEPT
from kimsim.measurements.totals import budgets
from kimsim.physics.contents import history_columns

FORMAT_VERSION = 3


def summarize_history(
    config: Config, history: Mapping[str, np.ndarray], supernovae: np.ndarray = NO_SUPERNOVAE
) -> dict[str, Any]:
    """The part of a summary that follows from the config, the history and the catalogue."""
    further = [name for name in history_columns(config) if name not in HISTORY]
    window = default_window(config, history)
    statistics = run_statistics(config, history, supernovae, window, further)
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
        **asdict(statistics),
        "window": list(statistics.window),
        "settled": statistics.settled,
        "budgets": budgets(history),
    }


def corrected(summary: Mapping[str, Any], config: Config) -> dict[str, Any]:
    """A summary before version 3, with what can be put right without the run's history.

    Its energy loading assumed the config's keys, and it could call an empty box settled.
    """
    mended = dict(summary)
    assumed = config.feedback.energy / config.star_formation.mass_per_supernova
    factor = assumed / (supernova_yields(config)["energy"] or math.nan)
    for part in ("mean", "std", "error"):
        if loading := summary.get(part, {}).get("hot_energy_loading"):
            mended[part] = summary[part] | {"hot_energy_loading": loading * factor}
    if 1 + (summary.get("mass_drift") or 0) < LEAST_GAS_KEPT:
        unsettled = dict.fromkeys([*summary.get("unsettled", []), "mass"])
        mended |= {"settled": False, "unsettled": list(unsettled)}
    return mended


def read_summary(path: str | Path) -> dict[str, Any]:
    """A summary as it was written, with None for an undefined number."""
    summary = read_json(Path(path), "summary", FORMAT_VERSION)
    for key in ("config", "mean", "std", "error"):
        if not isinstance(summary.get(key), dict):
            raise InputError(f"{path} is damaged, or is not a kimsim summary: it has no {key!r}")
        for name, value in summary[key].items():
            if key != "config" and not isinstance(value, int | float | None):
                raise InputError(
                    f"{path} is damaged: {key}.{name} is {excerpt(value)}, not a number"
                )
    return summary
