"""Combining runs that differ only in their random seed."""

import math
from collections.abc import Sequence

import numpy as np

from kimsim.analysis.reading.run import Run
from kimsim.config import physics_changes
from kimsim.errors import InputError
from kimsim.statistics import KEYS, Estimate, Statistics


def combine_seeds(
    runs: Sequence[Run], start: float | None = None, end: float | None = None
) -> Statistics:
    """Pool the runs' statistics over one window, in Myr: by default the last orbit they all have.

    The error is the larger of two estimates, from the scatter between seeds and from each run's
    own error, as a few seeds can agree by chance. A key is unsettled if it is in half the runs.
    """
    _check_that_only_seeds_differ(runs)
    if end is None:
        end = min(run.window()[1] for run in runs)
    each = [run.statistics(start, end) for run in runs]
    pooled = {key: _pool(key, each) for key in KEYS}
    unsettled = [key for key in KEYS if 2 * sum(key in s.unsettled for s in each) >= len(each)]
    window = min(s.window[0] for s in each), max(s.window[1] for s in each)
    return Statistics.from_estimates(pooled, unsettled, window)


def _check_that_only_seeds_differ(runs: Sequence[Run]) -> None:
    if not runs:
        raise InputError("there are no runs to combine")
    first_with: dict[int, Run] = {}
    for run in runs:
        changes = physics_changes(runs[0].config, run.config)
        if others := [key for key in changes if key != "run.seed"]:
            raise InputError(
                f"{runs[0].path} and {run.path} differ in more than their seed: {', '.join(others)}"
            )
        seed = run.config.run.seed
        if seed in first_with:
            raise InputError(
                f"{first_with[seed].path} and {run.path} both have run.seed={seed}, "
                "so they are the same run; leave one out"
            )
        first_with[seed] = run


def _pool(key: str, each: Sequence[Statistics]) -> Estimate:
    means, stds, errors = np.array([(s.mean[key], s.std[key], s.error[key]) for s in each]).T
    count = len(each)
    mean = np.log10(np.mean(10**means)) if key.startswith("log_") else means.mean()
    std = math.sqrt(np.mean(stds**2) + means.var())
    within = math.sqrt(np.mean(errors**2) / count)
    between = means.std(ddof=1) / math.sqrt(count) if count > 1 else math.nan
    return Estimate(float(mean), std, float(np.fmax(within, between)))
