"""What a reader must know before trusting a report's comparisons."""

import json
from collections.abc import Iterator, Sequence

import pandas as pd

from kimsim import paper, theory
from kimsim.analysis.reading.outcome import Result


def caveats(results: Sequence[Result], table: pd.DataFrame) -> list[str]:
    """A sentence for each caveat, naming the runs that it holds for."""
    affected: dict[str, list[str]] = {}
    for result in results:
        for caveat in _caveats(result, table.loc[result.name]):
            affected.setdefault(caveat, []).append(result.name)
    return [
        f"{'Every run' if len(names) == len(results) > 1 else ', '.join(names)}: {caveat}."
        for caveat, names in affected.items()
    ]


def _caveats(result: Result, row: pd.Series) -> Iterator[str]:
    config, summary = result.config, result.summary
    if not result.finished:
        yield f"unfinished, at orbit {result.orbits:.3g} of {config.run.orbits:g}"
    if result.orbits < 0.99 * paper.ORBITS:
        yield f"only {result.orbits:.3g} orbits, and the paper averages over the third"
    if pd.isna(row["sfr"]):
        yield "no stars have formed, so there is no star formation rate to compare or fit"
    elif not summary.settled:
        yield f"not settled, or too short to tell, in {', '.join(summary.unsettled) or 'its means'}"
    if config.grid.dx != paper.RESOLUTION:
        yield f"cells of {config.grid.dx:g} pc, against the paper's {paper.RESOLUTION:g} pc"
    if config.grid.dx >= paper.COARSE_SPACING:
        yield (
            "at this resolution stars form near the density that defines bound clouds, so f_diff "
            "and tau_sf are not comparable with the paper's"
        )
    if result.model is None:
        yield "none of the paper's models, so the paper has no values to compare"
    elif changes := result.departures(but=("grid.dx", "run.seed")):
        settings = ", ".join(f"{key}={json.dumps(value)}" for key, value in changes.items())
        yield f"differs from the paper's model in {settings}"
    outside = theory.outside_calibration(row.surface_density, row.rho_sd, f_rad=row.f_rad)
    if names := [name for name, is_outside in outside.items() if is_outside]:
        yield f"outside the range in which the theory was calibrated, in {', '.join(names)}"
