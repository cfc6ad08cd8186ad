"""What casts doubt on a run's means, in the words of the closing table and of the report."""

from collections.abc import Iterator, Mapping
from typing import Any

from kimsim.config import Config
from kimsim.io.averages import driven_start
from kimsim.measurements.settling import LEAST_GAS_KEPT
from kimsim.measurements.totals import energy_shares

#: Floors and fallbacks that supply more than this share have changed the result.
LARGEST_SUPPLY = 0.01


def doubts(config: Config, summary: Mapping[str, Any]) -> Iterator[str]:
    """A clause for each."""
    if (kept := 1 + (summary.get("mass_drift") or 0)) < LEAST_GAS_KEPT:
        yield f"the box has lost most of its gas, and keeps {100 * kept:.2g}% of it"
    if summary.get("window") and summary["window"][0] < driven_start(config):
        yield f"the means include the driven start, which lasts until {driven_start(config):g} Myr"
    too_short = summary.get("too_short", [])
    if drifting := [key for key in summary.get("unsettled", []) if key not in too_short]:
        yield f"not settled in {', '.join(drifting)}"
    if too_short:
        yield f"too short to tell whether it has settled in {', '.join(too_short)}"
    totals = summary.get("budgets", {})
    if (share := energy_shares(totals).get("floors", 0)) > LARGEST_SUPPLY:
        yield f"floors and fallbacks supplied {share:.1%} as much energy as the supernovae"
    if totals and (share := totals["mass_floors"] / totals["first_mass"]) > LARGEST_SUPPLY:
        yield f"floors supplied {share:.1%} as much mass as the gas began with"
