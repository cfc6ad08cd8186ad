"""What changes a model's means: the resolution, the seed and the precision."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from kimsim.measurements.paper import paper_of
from validation.catalogue import CHANGES
from validation.published import Published, release


def differences(published: Published) -> pd.DataFrame:
    """A row for each of `CHANGES` and each mean of its model's paper.

    Missing runs are left out, and so is a change whose runs are from several releases.
    """
    columns = ["change", "quantity", "is_headline", "usual_runs", "varied_runs"]
    columns += ["usual", "usual_scatter", "varied", "dex", "standard_errors"]
    rows = (row for label, files in CHANGES.items() for row in _rows(published, label, *files))
    return pd.DataFrame(rows, columns=columns).astype({"is_headline": bool})


def _rows(published: Published, label: str, *files: Sequence[str]) -> Iterator[list[Any]]:
    usual, varied = (
        [
            run
            for folder, name in (file.split("/") for file in side)
            if (run := published[folder].results.get(name))
        ]
        for side in files
    )
    if not (usual and varied) or len(set(map(release, usual + varied))) > 1:
        return
    source = paper_of(str(usual[0].nearest_model))
    for key in source.measured:
        first, second = (
            pd.Series([run.summary.mean.get(key) for run in runs], dtype=float)
            for runs in (usual, varied)
        )
        if len(first) == 1:
            error = math.hypot(
                *(run.summary.error.get(key) or math.nan for run in (usual[0], varied[0]))
            )
        elif len(second) == 1:
            # A lone run differs from a mean of n by this much through chance alone.
            error = first.std() * math.sqrt(1 + 1 / len(first))
        else:
            error = math.hypot(first.sem(), second.sem())
        change = second.mean() - first.mean()
        with np.errstate(all="ignore"):
            dex = change if key.startswith("log_") else np.log10(second.mean() / first.mean())
            found = [first.mean(), first.std(), second.mean(), dex, np.divide(change, error)]
        yield [label, key, key in source.headline, len(first), len(second), *found]
