"""What counts as reproducing the paper, and whether a set of runs does."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.stats import linregress

from kimsim.analysis.presenting.wording import DASH, number
from kimsim.analysis.reading.outcome import Result, Summary
from kimsim.analysis.results.fits import rms
from kimsim.analysis.results.laws import printed_law
from kimsim.config import Config
from validation.catalogue import GOALS
from validation.comparison import fitted
from validation.published import ResultSet

SLOPE_TOLERANCE = 0.1
WEIGHT_TOLERANCE = 0.2
#: Of the mass, in units of the last place. Rounding at random gives about sqrt(steps / cells).
ROUND_OFF = 100

MET, MISSED, INCOMPLETE, UNKNOWN = "met", "missed", "incomplete", "not measured"


class Target(NamedTuple):
    """``value`` is NaN if the runs do not determine it, and ``text`` is how it is shown."""

    key: str
    label: str
    goal: str
    value: float
    text: str
    verdict: str


def measure_targets(suite: ResultSet) -> list[Target]:
    """Each target, for the runs that the set has. Only the last asks whether it has them all."""
    goals = GOALS[suite.paper]
    return [
        *(_rms(suite, key, limit) for key, limit in goals.rms.items()),
        *(_factor(suite, key, limit) for key, limit in goals.factors.items()),
        *(_trend(suite, key, sign) for key, sign in goals.trends.items()),
        *([*_equilibrium(suite), _conservation(suite)] if suite.has_laws else []),
        _completion(suite),
    ]


def set_heading(suite: ResultSet) -> str:
    """A set's resolution, and how many models it has of those that it should."""
    count = len(suite.results)
    return f"{suite.label}, {count} of {count + len(suite.missing)} models"


def _judge(key: str, label: str, goal: str, value: float, form: str, met: bool) -> Target:
    verdict = UNKNOWN if math.isnan(value) else MET if met else MISSED
    return Target(key, label, goal, value, number(value, form), verdict)


def _rms(suite: ResultSet, key: str, limit: float) -> Target:
    value, whole = math.nan, False
    if suite.tabulated:
        differences = suite.differences_in_dex[key]
        # A run without stars is as far from the paper as can be, and must not drop out.
        value, whole = rms(differences), bool(differences.notna().all())
    source = "Table 2" if suite.has_laws else "the paper"
    label = f"Rms difference from {source} in {key}"
    return _judge(key, label, f"at most {limit} dex", value, ".3f", whole and value <= limit)


def _factor(suite: ResultSet, key: str, limit: float) -> Target:
    """Of several runs, the one furthest from the paper counts."""
    ratios = suite.ratios(key).to_numpy() if suite.results else np.array([math.nan])
    with np.errstate(divide="ignore"):
        worst = float(ratios[np.argmax(np.fmax(ratios, 1 / ratios))])
    label, goal = f"{key}, over the paper's", f"within a factor of {limit:g}"
    return _judge(key, label, goal, worst, ".2f", 1 / limit <= worst <= limit)


def _trend(suite: ResultSet, key: str, sign: int) -> Target:
    """A model that lacks the mean, as HL does the field's, has none of it."""
    slope = math.nan
    if suite.results:
        cause = suite.table.reindex(columns=[key])[key].fillna(0)
        if cause.nunique() > 1:
            slope = linregress(cause / cause.max(), suite.table["log_sfr"]).slope
    label = f"Change of log SFR up to the largest {key}"
    goal = "above 0" if sign > 0 else "below 0"
    return _judge(f"{key}_trend", label, goal, slope, "+.3f", sign * slope > 0)


def _equilibrium(suite: ResultSet) -> Iterator[Target]:
    slope = fitted(suite, "sfr_pressure", "slope")
    printed = printed_law("sfr_pressure", suite.paper).slope or 1.0
    label = "Slope of the SFR against P_tot, without Series R"
    goal = f"within {SLOPE_TOLERANCE} of {printed}"
    yield _judge("slope", label, goal, slope, ".3f", abs(slope - printed) <= SLOPE_TOLERANCE)
    excess = fitted(suite, "ptot_weight", "deviation")
    label = "Rms excess of P_tot over the predicted weight"
    goal = f"at most {WEIGHT_TOLERANCE:.0%}"
    yield _judge("weight", label, goal, excess, ".1%", excess <= WEIGHT_TOLERANCE)


def _conservation(suite: ResultSet) -> Target:
    drifts = [_unexplained_mass(result.summary) for result in suite.results.values()]
    worst = float(np.abs(drifts).max()) if suite.results else math.nan
    limit = ROUND_OFF * np.finfo(suite.config(suite.expected[0]).run.precision).eps
    goal = f"at most {limit:.0e}"
    label = "Largest drift of the mass, less the floors'"
    return _judge("mass", label, goal, worst, ".1e", worst <= limit)


def _unexplained_mass(summary: Summary) -> float:
    totals = summary.budgets
    floors = totals["mass_floors"] / totals["first_mass"] if totals else 0
    return math.nan if summary.mass_drift is None else summary.mass_drift - floors


def _completion(suite: ResultSet) -> Target:
    runs = suite.results.values()
    done = sum(_is_long_enough(run, suite.config(run.name)) for run in runs)
    verdict = MISSED if done < len(runs) else INCOMPLETE if suite.missing else MET
    text = f"{done} of {len(runs) + len(suite.missing)}" if runs else DASH
    label = "Runs that are long enough"
    return Target("finished", label, "all", done, text, verdict if runs else UNKNOWN)


def _is_long_enough(run: Result, planned: Config) -> bool:
    if last := planned.measure.last_surface_density:
        return planned.disk.surface_density * (1 + (run.summary.mass_drift or 0)) <= last
    return run.orbits >= planned.run.orbits * (1 - 1e-9)
