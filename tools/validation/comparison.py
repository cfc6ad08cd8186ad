"""The numbers in the short tables of the README and the validation page."""

import math
from collections.abc import Iterator

import pandas as pd

from kimsim.analysis.errors import MissingData
from kimsim.analysis.presenting.wording import number
from kimsim.analysis.results.fits import fit_law, rms
from kimsim.analysis.results.means import standard_heating
from kimsim.measurements.paper import KOK13
from validation.catalogue import VERTICAL
from validation.published import Published, ResultSet, with_runs


def against_the_paper(suite: ResultSet) -> Iterator[str]:
    """The mean difference in each of five measures, and if there are several runs, the rms."""
    in_dex = [(dex, ".2f") for _, dex in suite.differences_in_dex.items()]
    for each, form in in_dex + [(suite.ratios(key) - 1, ".0%") for key in VERTICAL[suite.paper]]:
        known = each.dropna()
        yield number(known.mean(), f"+z{form}") + f" ({rms(known):{form}})" * (len(known) > 1)


def fitted(suite: ResultSet, law: str, field: str) -> float:
    """A field of a `Fit`, or NaN if the runs do not determine it."""
    try:
        return getattr(fit_law(suite.table, law), field)
    except MissingData:
        return math.nan


def third_dimension(published: Published) -> Iterator[tuple[str, pd.DataFrame]]:
    """For each series of 3D runs, its turbulent speeds and those of the same disks in 2D."""
    for suite in with_runs(published):
        if suite.paper == KOK13 and published["2pc"].results:
            for series, runs in standard_heating(suite.table).groupby("series", sort=False):
                solid = runs["vz_diff"].rename(lambda name: name.partition("-")[0])
                pairs = pd.DataFrame({"solid": solid, "flat": published["2pc"].table["vz_diff"]})
                yield f"{series} at {suite.title}", pairs.dropna()
