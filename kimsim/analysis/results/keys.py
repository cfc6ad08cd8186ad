"""The columns of a table of results that hold config keys, and how their values are written."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from kimsim.analysis.reading.outcome import NOT_PHYSICS
from kimsim.analysis.reading.study import SEED
from kimsim.config.keys import short_number, unit_of
from kimsim.config.schema import fields, sections

#: Keys that may be set to suit another, as a disk's box is.
_FOLLOWERS = ("disk.omega", "disk.rho_sd", "driving.", "feedback.averaging", *NOT_PHYSICS)


def key_columns(table: pd.DataFrame) -> list[str]:
    """The keys in which the table's runs differ, but for the seed."""
    groups = tuple(f"{section}." for section in (*sections(), "scalars", "plugins"))
    keys = [column for column in table if column.startswith(groups) and column != SEED]
    return [key for key in keys if table[key].nunique(dropna=False) > 1]


def free_keys(table: pd.DataFrame) -> list[str]:
    """Of those, the ones that were varied in their own right.

    Any other is fixed by the keys before it, as disk.omega is by disk.surface_density.
    """
    free: list[str] = []
    combinations = 1
    for key in key_columns(table):
        if (count := len(table[[*free, key]].drop_duplicates())) > combinations:
            free.append(key)
            combinations = count
    return free


def is_sweep(table: pd.DataFrame) -> bool:
    """Whether each key's effect can be told apart: no two of them always change together."""
    leading = [key for key in key_columns(table) if not key.startswith(_FOLLOWERS)]
    return free_keys(table[leading]) == leading


def unit(key: str) -> str:
    """Empty for a pure number, and for a plugin's key."""
    return unit_of(fields()[key]) if key in fields() else ""


def value_text(value: Any) -> str:
    """A key's value as one would type it."""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if pd.isna(value):
        return "null"
    return short_number(float(value), digits=6) if isinstance(value, float) else str(value)


def setting_text(row: pd.Series, keys: Sequence[str]) -> str:
    """Such as "f_rad=3, rho_sd=0.02". A key keeps its section if its own name is ambiguous."""
    leaves = [key.rpartition(".")[2] for key in keys]
    return ", ".join(
        f"{leaf if leaves.count(leaf) == 1 and leaf != 'use' else key}={value_text(row[key])}"
        for key, leaf in zip(keys, leaves, strict=True)
    )
