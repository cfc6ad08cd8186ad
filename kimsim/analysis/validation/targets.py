"""What counts as reproducing the paper, and whether a set of runs does."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kimsim.analysis.errors import MissingData
from kimsim.analysis.presenting.csv_and_latex import HEADINGS
from kimsim.analysis.presenting.shared_tables import DASH, number
from kimsim.analysis.results.fits import fit_law, rms
from kimsim.analysis.results.laws import printed_law
from kimsim.analysis.validation.published import ResultSet
from kimsim.config import load_config
from kimsim.measurements import paper

#: The largest rms difference from Table 2, in dex.
RMS_LIMITS = {"log_sfr": 0.12, "log_pth": 0.12, "log_pturb": 0.25}
RMS_LIMITS_3D = {"log_sfr": 0.08, "log_pth": 0.08, "log_pturb": 0.15}
RMS_LIMITS_LATER = dict.fromkeys(RMS_LIMITS, 0.2)
SLOPE_TOLERANCE = 0.1
WEIGHT_TOLERANCE = 0.2
#: Ten million steps, each rounding the mass at random in double precision, stay below this.
ROUND_OFF = 1e-12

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
    if not suite.has_laws:
        return [*_agreement(suite), _completion(suite)]
    return [*_agreement(suite), *_equilibrium(suite), _conservation(suite), _completion(suite)]


def set_heading(suite: ResultSet) -> str:
    """A set's resolution, and how many models it has of those that it should."""
    count = len(suite.results)
    whole = f" of {count + len(suite.missing)}" if suite.missing else ""
    return f"{suite.label}, {count}{whole} models"


def _judge(key: str, label: str, goal: str, value: float, form: str, met: bool) -> Target:
    verdict = UNKNOWN if math.isnan(value) else MET if met else MISSED
    return Target(key, label, goal, value, number(value, form), verdict)


def _agreement(suite: ResultSet) -> Iterator[Target]:
    limits = {paper.KKO11: RMS_LIMITS, paper.KOK13: RMS_LIMITS_3D}.get(
        suite.paper, RMS_LIMITS_LATER
    )
    for key, limit in limits.items():
        value, whole = math.nan, False
        if suite.tabulated:
            differences = suite.differences_in_dex[key]
            # A run without stars is as far from the paper as can be, and must not drop out.
            value, whole = rms(differences), bool(differences.notna().all())
        source = "Table 2" if suite.has_laws else "the paper"
        label = f"Rms difference from {source} in {HEADINGS[key].symbol}"
        yield _judge(key, label, f"at most {limit} dex", value, ".3f", whole and value <= limit)


def _equilibrium(suite: ResultSet) -> Iterator[Target]:
    def fitted(law: str, field: str) -> float:
        try:
            return getattr(fit_law(suite.table, law), field)
        except MissingData:
            return math.nan

    slope = fitted("sfr_pressure", "slope")
    printed = printed_law("sfr_pressure", suite.paper).slope or 1.0
    label = "Slope of Σ_{SFR} against P_{tot}, without Series R"
    goal = f"within {SLOPE_TOLERANCE} of {printed}"
    yield _judge("slope", label, goal, slope, ".3f", abs(slope - printed) <= SLOPE_TOLERANCE)
    excess = fitted("ptot_weight", "deviation")
    label = "Rms excess of P_{tot} over the predicted weight"
    goal = f"at most {WEIGHT_TOLERANCE:.0%}"
    yield _judge("weight", label, goal, excess, ".1%", excess <= WEIGHT_TOLERANCE)


def _conservation(suite: ResultSet) -> Target:
    drifts = np.array([result.summary.mass_drift for result in suite.results.values()], float)
    worst = float(np.abs(drifts).max()) if suite.results else math.nan
    goal = f"at most {ROUND_OFF:g}"
    return _judge("mass", "Largest drift of the mass", goal, worst, ".1e", worst <= ROUND_OFF)


def _completion(suite: ResultSet) -> Target:
    runs = suite.results.values()
    orbits = {name: load_config(name).run.orbits for name in suite.results}
    done = sum(suite.results[name].orbits >= due * (1 - 1e-9) for name, due in orbits.items())
    verdict = MISSED if done < len(runs) else INCOMPLETE if suite.missing else MET
    text = f"{done} of {len(runs) + len(suite.missing)}" if runs else DASH
    lengths = " or ".join(
        f"{due:g}" for due in sorted(set(orbits.values())) or [suite.paper.orbits]
    )
    label = f"Runs that finish {lengths} orbits"
    return Target("finished", label, "all", done, text, verdict if runs else UNKNOWN)
