"""Combining runs that differ only in their random seed."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from kimsim.analysis.reading.run import Run, RunOrPath, open_run
from kimsim.analysis.reading.study import SEED, distinct, find_runs, without_seed
from kimsim.analysis.results.derived import with_derived_columns
from kimsim.config import physics_changes
from kimsim.errors import InputError
from kimsim.io.averages import fall_window
from kimsim.measurements.statistics import Statistics
from kimsim.measurements.window import Estimate

_LOGARITHMS = ("log_sfr", "log_pth", "log_pturb")


def combine_seeds(
    runs: RunOrPath | Iterable[RunOrPath], start: float | None = None, end: float | None = None
) -> Statistics:
    """Pool the runs' statistics over one window, in Myr: by default the last orbit they all have.

    If Sigma has fallen between the config's two values in all, each is averaged over its own fall.
    The error is the larger of two estimates, from the scatter between seeds and from each run's
    own error, as a few seeds can agree by chance. A key is unsettled if it is in half the runs.
    """
    opened = [open_run(run) for run, _ in find_runs(runs)]  # type: ignore[arg-type]
    _check_that_only_seeds_differ(opened)
    have_fallen = all(fall_window(run.config, run.columns()) for run in opened)
    if end is None and not (start is None and have_fallen):
        end = min(run.columns()["time"][-1] for run in opened)
    each = [run.statistics(start, end) for run in opened]
    mean, std, error = {}, {}, {}
    for key in (key for key in each[0].mean if all(key in s.mean for s in each)):
        estimates = [(s.mean[key], s.std[key], s.error[key]) for s in each]
        mean[key], std[key], error[key] = _pool(key, np.array(estimates))
    doubted = Counter(key for s in each for key in s.unsettled)
    drifting = Counter(key for s in each for key in s.unsettled if key not in s.too_short)
    unsettled = [key for key, count in doubted.items() if 2 * count >= len(each)]
    too_short = [key for key in unsettled if 2 * drifting[key] < len(each)]
    window = min(s.window[0] for s in each), max(s.window[1] for s in each)
    momentum = float(np.mean([s.momentum_per_mass for s in each]))
    return Statistics(mean, std, error, unsettled, window, too_short, momentum)


def pooled(table: pd.DataFrame) -> pd.DataFrame:
    """A table of results, with one row for all the finished runs that differ only in their seed."""
    if not {"setup", "seed", "finished"} <= set(table):
        return table
    groups: dict[Any, list[int]] = {}
    for place, row in enumerate(table[["setup", "seed", "finished"]].itertuples()):
        seeds = set(table["seed"].iloc[groups.get(row.setup, [])])
        # A repeated seed is no new sample, and a run that is behind is at another stage.
        joins = row.finished and not pd.isna(row.seed) and row.seed not in seeds
        groups.setdefault(row.setup if joins else place, []).append(place)
    if len(groups) == len(table):
        return table
    parts = [table.iloc[places] for places in groups.values()]
    names = pd.Index(distinct(map(_pooled_name, parts)), name=table.index.name)
    merged = pd.DataFrame([_pooled_row(part) for part in parts], index=names)
    merged = with_derived_columns(merged.drop(columns=SEED, errors="ignore"))
    merged.attrs = table.attrs
    return merged


def _pooled_name(rows: pd.DataFrame) -> str:
    if len(rows) == 1:
        return str(rows.index[0])
    stems = [without_seed(str(name)) for name in rows.index]
    return next(filter(None, stems), rows["model"].fillna("seeds").iloc[0])


def _pooled_row(rows: pd.DataFrame) -> dict[str, Any]:
    row = rows.iloc[0].to_dict()
    if len(rows) == 1:
        return row
    for key in (column.removesuffix("_error") for column in rows if column.endswith("_error")):
        if {key, f"{key}_pm"} <= set(rows):
            columns = [key, f"{key}_pm", f"{key}_error"]
            row.update(zip(columns, _pool(key, rows[columns].to_numpy(float)), strict=True))
    return row | {
        "seed": None,
        "seeds": len(rows),
        "orbits": rows["orbits"].min(),
        "start": rows["start"].min(),
        "end": rows["end"].max(),
        "momentum_per_mass": rows["momentum_per_mass"].mean(),
        "ptwo": rows["ptwo"].sum(min_count=1) / len(rows),  # It is proportional to the SFR.
    }


def _check_that_only_seeds_differ(runs: Sequence[Run]) -> None:
    if not runs:
        raise InputError("there are no runs to combine")
    first_with: dict[int, Run] = {}
    for run in runs:
        if others := [key for key in physics_changes(runs[0].config, run.config) if key != SEED]:
            raise InputError(
                f"{runs[0].path} and {run.path} differ in more than their seed: {', '.join(others)}"
            )
        if (first := first_with.setdefault(run.config.run.seed, run)) is not run:
            raise InputError(
                f"{first.path} and {run.path} both have run.seed={run.config.run.seed}, "
                "so they are the same run; leave one out"
            )


def _pool(key: str, estimates: np.ndarray) -> Estimate:
    """From each seed's mean, fluctuation and error. Those that lack the quantity are left out."""
    means, stds, errors = estimates[~np.isnan(estimates[:, 0])].T
    if not (count := len(means)):
        return Estimate(math.nan, math.nan, math.nan)
    mean = means.mean()
    between = means.std(ddof=1) / math.sqrt(count) if count > 1 else math.nan
    if key in _LOGARITHMS:
        # An undefined logarithm is that of zero, as in a run without stars, and that counts.
        values = np.nan_to_num(10 ** estimates[:, 0])
        mean = np.log10(values.mean())
        if count < len(values):
            between = values.std(ddof=1) / math.sqrt(len(values)) / values.mean() / math.log(10)
    std = math.sqrt(np.mean(stds**2) + means.var())
    within = math.sqrt(np.mean(errors**2) / count)
    return Estimate(float(mean), std, float(np.fmax(within, between)))
