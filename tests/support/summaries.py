"""Summaries whose means are the paper's printed values, so that each result is known."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from kimsim import load_config, paper

STEPS = 1000


def paper_summary(
    model: str,
    overrides: Mapping[str, Any] | None = None,
    shift: Mapping[str, float] | None = None,
    **fields: Any,
) -> dict[str, Any]:
    """A finished run of `model`. `shift` is added to its means, and `fields` replace others."""
    config, row = load_config(model, overrides or {}), paper.tables()[model]
    means = {key: row[key] + (shift or {}).get(key, 0) for key in paper.MEASURED}
    return {
        "format_version": 1,
        "name": model,
        "config": config.model_dump(mode="json"),
        "time": config.end_time,
        "steps": STEPS,
        "supernovae": 300,
        "mean": {key: None if math.isnan(mean) else mean for key, mean in means.items()},
        "std": {key: row[f"{key}_pm"] for key in paper.MEASURED},
        "error": {key: row[f"{key}_pm"] / 10 for key in paper.MEASURED},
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
