"""The paper's fits, made to any set of runs: least squares in the logarithms, unweighted."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from kimsim.analysis.errors import MissingData
from kimsim.analysis.results.changed_physics import has_papers_physics
from kimsim.analysis.results.laws import DISPERSIONS, LAWS, Law, printed_law
from kimsim.analysis.results.means import Runs, by_paper, standard_heating, study_table
from kimsim.errors import InputError
from kimsim.measurements.paper import KKO11, Paper

#: A slope needs this many runs, spread over this factor in x. Less would fit their noise.
FEWEST_RUNS = 3
NARROWEST_RANGE = 3.0


class Fit(NamedTuple):
    """The best y = coefficient x^slope. Errors are standard errors, and NaN where undefined."""

    coefficient: float
    slope: float
    coefficient_error: float
    slope_error: float
    #: The rms of y / fit - 1.
    scatter: float
    #: The same about the law as the paper prints it.
    deviation: float
    runs: int


def fit_law(runs: Runs, name: str) -> Fit:
    """Fit one of `LAWS`. Seeds are pooled. Raises MissingData if the runs cannot determine it."""
    if name not in LAWS:
        raise InputError(f"unknown fit {name!r}; the fits are {', '.join(LAWS)}")
    table = study_table(runs)
    law = printed_law(name, _paper_of(table))
    x, y = _points(table, law)
    log_x, log_y = np.log(x / law.x.pivot), np.log(y)
    if law.slope is None:
        slope, slope_error = 1.0, math.nan
        intercept, intercept_error = (log_y - log_x).mean(), (log_y - log_x).sem()
    elif len(x) < FEWEST_RUNS or x.max() < NARROWEST_RANGE * x.min():
        raise MissingData(
            f"a slope needs at least {FEWEST_RUNS} runs that span a factor of "
            f"{NARROWEST_RANGE:g} in {law.x.column}"
        )
    else:
        (slope, intercept), covariance = np.polyfit(log_x, log_y, 1, cov=True)
        slope_error, intercept_error = np.sqrt(np.diag(covariance))
    coefficient = math.exp(intercept)
    best = law._replace(coefficient=coefficient, slope=slope)
    errors = float(coefficient * intercept_error), float(slope_error)
    scatter = rms(y / best.at(x) - 1) if len(x) > 1 else math.nan
    return Fit(coefficient, float(slope), *errors, scatter, rms(y / law.at(x) - 1), len(x))


def fit_laws(runs: Runs) -> pd.DataFrame:
    """Every fit beside the printed values: those of 2011 for 2D runs, and of 2013 for 3D ones.

    One that the runs cannot determine is NaN. So are the printed values if a run's physics is not
    the paper's.
    """
    table = study_table(runs)
    rows = {}
    for name in LAWS:
        law = printed_law(name, _paper_of(table))
        try:
            fit = fit_law(table, name)._asdict()
        except MissingData:
            fit = dict.fromkeys(Fit._fields, math.nan) | {"runs": 0}
        rows[name] = fit | {
            "paper_coefficient": law.coefficient,
            "paper_slope": 1.0 if law.slope is None else law.slope,
            "paper_deviation": law.deviation,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("fit")


def mean_dispersions(runs: Runs) -> pd.DataFrame:
    """Each velocity dispersion's mean and spread over the runs with f_rad = 1, in km/s."""
    table, keys = study_table(runs), list(DISPERSIONS[KKO11])
    speeds, paper = standard_heating(table)[keys], _paper_of(table)
    printed = pd.DataFrame(paper and DISPERSIONS[paper], ["paper_mean", "paper_std"], keys, float)
    return pd.concat([speeds.agg(["mean", "std"]), printed]).T


def rms(values: ArrayLike) -> float:
    """The root mean square, skipping NaN."""
    return math.sqrt((pd.Series(values, dtype=float) ** 2).mean())


def _paper_of(table: pd.DataFrame) -> Paper | None:
    """The paper to compare with. Changed physics has none, nor has a mixture of 2D and 3D runs."""
    papers = list(by_paper(table))
    return papers[0] if len(papers) == 1 and has_papers_physics(table) else None


def _points(table: pd.DataFrame, law: Law) -> tuple[pd.Series, pd.Series]:
    if not law.series_r:
        table = standard_heating(table)
    x, y = table[law.x.column], table[law.y.column]
    usable = (x > 0) & (y > 0)
    if not usable.any():
        which = "no run" if law.series_r else "no run with f_rad = 1"
        raise MissingData(f"{which} has measured both {law.y.column} and {law.x.column}")
    return x[usable], y[usable]
