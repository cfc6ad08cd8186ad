"""Which runs have the papers' physics, and so which fits can be set beside the papers' laws."""

from functools import cache
from typing import Any

import pandas as pd

from kimsim.analysis.reading.outcome import NOT_PHYSICS
from kimsim.analysis.reading.study import physical_settings
from kimsim.analysis.results.keys import value_text
from kimsim.config import Config, load_config
from kimsim.config.attachments import Attachment
from kimsim.config.models import MODELS, MODELS_3D

#: The column of a table of results that holds `changed_physics`.
CHANGED_PHYSICS = "changed_physics"
#: The keys in which the papers' own models differ. Their laws are meant to hold across these.
ENVIRONMENT = (
    *("disk.surface_density", "disk.rho_sd", "disk.omega", "feedback.f_rad"),
    *("grid.lx", "grid.ly", "grid.lz"),
)


def changed_physics(config: Config) -> str | None:
    """The settings that give a run other physics than its paper's, or None."""
    usual = _papers_settings(config.grid.is_3d)
    changes = [
        f"{key}={value} ({value.version})"
        if isinstance(value, Attachment)
        else f"{key}={value_text(value)}"
        for key, value in sorted(physical_settings(config).items())
        if key not in ENVIRONMENT
        and not key.startswith(NOT_PHYSICS)
        and all(value != settings.get(key) for settings in usual)
    ]
    return ", ".join(changes) or None


def has_papers_physics(table: pd.DataFrame) -> bool:
    return CHANGED_PHYSICS not in table or bool(table[CHANGED_PHYSICS].isna().all())


def runs_to_fit(table: pd.DataFrame) -> pd.DataFrame:
    """All the runs if they share one physics. Else those with the paper's, which may be none."""
    if CHANGED_PHYSICS not in table or table[CHANGED_PHYSICS].nunique(dropna=False) == 1:
        return table
    return table[table[CHANGED_PHYSICS].isna()]


@cache
def _papers_settings(is_3d: bool) -> list[dict[str, Any]]:
    """Those of every model: the 2013 paper's do not all average the SFR over the same time."""
    return [physical_settings(load_config(model)) for model in (MODELS_3D if is_3d else MODELS)]
