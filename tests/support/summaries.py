"""Summaries and histories whose means are known: the papers' printed values, or chosen ones."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from kimsim import load_config
from kimsim.io.folder import RunFolder
from kimsim.io.inputs import save_config
from kimsim.measurements import paper
from kimsim.measurements.quantities import HISTORY, SUPERNOVA_DTYPE

STEPS = 1000


def paper_summary(
    model: str,
    overrides: Mapping[str, Any] | None = None,
    shift: Mapping[str, float] | None = None,
    **fields: Any,
) -> dict[str, Any]:
    """A finished run of `model`. `shift` is added to its means, and `fields` replace others."""
    config, row = load_config(model, overrides or {}), paper.printed(model)
    keys = [key for key in paper.paper_of(model).measured if key in row]
    means = {key: row[key] + (shift or {}).get(key, 0) for key in keys}
    spreads = {key: row.get(f"{key}_pm", row[key] / 2) for key in keys}
    if "sfr" in means:
        means["log_sfr"] = math.log10(means["sfr"])
    return {
        "format_version": 1,
        "name": model,
        "config": config.model_dump(mode="json"),
        "time": config.end_time,
        "steps": STEPS,
        "supernovae": 300,
        "mean": {key: None if math.isnan(mean) else mean for key, mean in means.items()},
        "std": spreads,
        "error": {key: spread / 10 for key, spread in spreads.items()},
        "settled": True,
        "mass_drift": -2e-15,
        "core_seconds": 90.0,
        "ranks": 1,
    } | fields


def write_summary(path: Path, model: str, *arguments: Any, **fields: Any) -> Path:
    """Save a `paper_summary`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(paper_summary(model, *arguments, **fields)), encoding="utf-8")
    return path


def catalogue(time: list[float], **columns: Any) -> np.ndarray:
    """Supernovae at these times. The other columns are 0 unless given."""
    events = np.zeros(len(time), SUPERNOVA_DTYPE)
    for name, values in {"time": time, **columns}.items():
        events[name] = values
    return events


def steady_run(
    path: Path, overrides: Mapping[str, Any] | None = None, orbits: float = 3, **columns: Any
) -> Path:
    """A run of QA10 whose history is ones, but for `columns`: numbers or functions of the orbit."""
    config = load_config("QA10", overrides)
    folder = RunFolder(path, config.name)
    path.mkdir(parents=True, exist_ok=True)
    save_config(config, folder.config, durable=False)
    orbit = np.linspace(0, orbits, round(100 * orbits) + 1)
    clocks = {
        "orbit": orbit,
        "time": orbit * config.orbital_period,
        "supernovae": range(len(orbit)),
    }
    given = dict.fromkeys(HISTORY, 1) | clocks | columns
    rows = np.broadcast_arrays(*(v(orbit) if callable(v) else v for v in given.values()))
    names = " ".join(f"[{number}]={name}" for number, name in enumerate(given, 1))
    np.savetxt(
        folder.history, np.transpose(rows), header=f"kimsim history, format version 1\n{names}"
    )
    return path
