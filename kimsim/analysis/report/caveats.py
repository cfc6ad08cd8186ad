"""What a reader must know before trusting a report's comparisons."""

import json
import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from kimsim.analysis.reading.outcome import Result
from kimsim.analysis.reading.span import Span
from kimsim.analysis.results.keys import key_columns
from kimsim.config.models import model_config
from kimsim.io import comparison
from kimsim.io.averages import window_text
from kimsim.io.doubts import doubts
from kimsim.measurements.quantities import ALL_COUNTS, BUDGET_HISTORY, STAR_HISTORY
from kimsim.measurements.window import Window

#: Above this share of the cell updates, floors and fallbacks are no longer rare accidents.
HIGH_RATE = 1e-3
#: One row dominates a mean if it gives this share of it, and this many times its share of the time.
DOMINANT_SHARE = 0.25
_DOMINANT_EXCESS = 4
#: Unlike a repair, these give a cell a state that the equations did not.
_INTERVENTIONS = ("temperature_floors", "temperature_ceilings", "density_floors", "fallbacks")
#: Columns whose means no table shows: clocks, running totals, and ratios that are formed anew.
_NOT_AVERAGED = (
    *("time", "dt", "step", "orbit", "supernovae", *ALL_COUNTS, *BUDGET_HISTORY, *STAR_HISTORY),
    *("alpha", "fw_tilde", "tau_sf", "f_gbc", "div_b"),
)


def caveats(results: Sequence[Result], table: pd.DataFrame, span: Span) -> list[str]:
    """A sentence for each caveat, naming the runs that it holds for."""
    varied = key_columns(table)
    affected: dict[str, list[str]] = {}
    for result in results:
        for caveat in _caveats(result, table.loc[result.name], span, varied):
            affected.setdefault(caveat, []).append(result.name)
    return [
        f"{'Every run' if len(names) == len(results) > 1 else ', '.join(names)}: {caveat}."
        for caveat, names in affected.items()
    ]


def _caveats(result: Result, row: pd.Series, span: Span, varied: Sequence[str]) -> Iterator[str]:
    yield from _of_the_average(result, row, span)
    yield from _of_the_floors(result)
    yield from _of_single_rows(result)
    yield from comparison.differences(result.config, result.model, result.orbits, row, "its model")
    if (nearest := result.nearest_model) is None:
        yield "none of the paper's models, so the paper has no values to compare"
    elif result.model is None:
        changes = result.departures(but=("grid.dx", "run.seed"))
        listed = (key if key in varied else f"{key}={json.dumps(changes[key])}" for key in changes)
        yield f"not compared with {nearest}, from which it differs in {', '.join(listed)}"
    elif span:
        yield f"averaged {span}, and the paper over {window_text([model_config(result.model)])}"
    yield from comparison.limits_of_the_theory(result.config, row)


def _of_the_average(result: Result, row: pd.Series, span: Span) -> Iterator[str]:
    config, summary = result.config, result.summary
    if not result.finished:
        yield f"unfinished, at orbit {result.orbits:.3g} of {config.run.orbits:g}"
    if (end := span.in_myr(config)[1]) is not None and summary.time < end * (1 - 1e-9):
        yield f"ends at {summary.time:.4g} Myr, before the time window does"
    if pd.isna(row["sfr"]):
        yield "no stars have formed, so there is no star formation rate to compare or fit"
    yield from doubts(config, dict(summary))


def _of_the_floors(result: Result) -> Iterator[str]:
    for name in (name for name in _INTERVENTIONS if name in result.summary.counts):
        rates = {"": result.rate(name) or 0.0}
        if result.run and result.summary.window and not result.run.history.empty:
            # A long quiet start would hide a high rate in the time that is averaged.
            history, window = result.run.columns(), result.summary.window
            count, steps = (
                np.ptp(np.interp(window, history["time"], history[key])) for key in (name, "step")
            )
            updates = steps * math.prod(result.config.grid.shape)
            rates[" in the time averaged"] = count / (updates or np.inf)
        when, rate = max(rates.items(), key=lambda item: item[1])
        if rate > HIGH_RATE:
            yield (
                f"{name.replace('_', ' ')} in {100 * rate:.3g}% of the cell updates{when}, "
                "so some of the gas did not follow the equations"
            )


def _of_single_rows(result: Result) -> Iterator[str]:
    if not (result.run and result.summary.window) or result.run.history.empty:
        return
    history = result.run.columns()
    window = Window(history["time"], *result.summary.window)
    dominated: dict[int, list[str]] = {}
    for name, values in history.items():
        parts = window.weights * np.abs(np.nan_to_num(values[window.rows], posinf=0, neginf=0))
        if name in _NOT_AVERAGED or not parts.any():
            continue
        largest = parts.argmax()
        share = parts[largest] / parts.sum()
        if share > max(DOMINANT_SHARE, _DOMINANT_EXCESS * window.weights[largest]):
            dominated.setdefault(window.rows[largest], []).append(f"{share:.0%} of the mean {name}")
    for row, shares in dominated.items():
        yield (
            f"one row of the history, at {history['time'][row]:.5g} Myr, gives "
            f"{', '.join(shares)}. Record more often (output.history_every), or average for longer"
        )
