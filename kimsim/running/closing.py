"""The table that ends a run: its averages, beside the paper's or else the theory's."""

import io
import math
from collections.abc import Iterator, Mapping
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from kimsim import theory
from kimsim.config import Config
from kimsim.config.models import paper_model
from kimsim.io import comparison
from kimsim.io.doubts import doubts
from kimsim.io.loadings import wind_height
from kimsim.measurements import paper
from kimsim.measurements.quantities import MAGNETIC_HISTORY
from kimsim.measurements.symbols import SYMBOLS
from kimsim.running.durations import format_duration

WIDTH = 80

_REMARKS = {
    paper.KOK13: "whose tables lack sigma_z and tau_SF",
    paper.KO15: "whose means are over all gas, bound clouds included",
    paper.KO17: f"and its wind is from {paper.WIND_CITATION}, with the error of the mean",
    paper.KIM24: "whose shares of the mass are within |z| = 300 pc. Its escaped photons are an "
    "upper limit, and its FUV on dust a lower one",
}
_WINDS = ("hot_mass_loading", "cool_mass_loading", "hot_energy_loading", "cool_energy_loading")


def closing_table(config: Config, summary: Mapping[str, Any]) -> str:
    model, mean = paper_model(config), summary["mean"]
    is_hot, height = comparison.has_hot_gas(mean), wind_height(config.grid.lz, config.grid.dx)
    of_hot_gas = paper.KIM24 if config.has_photochemistry else paper.KO17
    if model and is_hot != (paper.paper_of(model) == of_hot_gas):
        model = None  # Its paper measures other things.
    source = paper.paper_of(model) if model else of_hot_gas if is_hot else paper.KKO11
    printed = paper.printed(model, height)
    predicted = comparison.predicted(config, mean) if is_hot or not printed else {}

    notes = [*comparison.differences(config, model, summary["orbits"], mean)]
    if printed and source in _REMARKS:
        run = f"{model} of " * (source == paper.KIM24 and model != config.name)
        notes.insert(0, f"the paper is {run}{source.citation}, {_REMARKS[source]}")
    inputs = "mean Sigma, sigma_z and field" if is_hot else "surface_density and f_rad"
    if source == paper.KIM24:
        notes.append("pressures, yields, H and v_z are of the neutral gas")
        notes.append(f"the wind is at |z| = {height:g} pc, and is hot above 3.5e4 K")
        inputs = "mean Sigma and metallicity. Its yields are at this run's weight"
    elif is_hot:
        notes.append("P_th, P_turb, H and v_z are of the gas under 2e4 K")
        notes.append(f"the hot volume is within H, and the wind is at |z| = {height:g} pc")
    if predicted:
        cited = theory.CALIBRATIONS[comparison.calibration(config, is_hot)].source
        notes.append(f"the theory is that of {cited}, for this run's rho_sd, {inputs}")
        notes += comparison.limits_of_the_theory(config, mean)

    text = io.StringIO()
    page = Console(
        file=text, width=WIDTH, color_system=None, markup=False, emoji=False, force_jupyter=False
    )
    start, end = (time / config.orbital_period for time in summary["window"])
    page.print(f"\nMean +/- standard deviation from orbit {start:.3g} to {end:.3g}:\n")
    page.print(_table(summary, source, model, printed, predicted), "")
    for note in (*notes, *doubts(config, summary), *_cost(summary)):
        page.print(f"{note[0].upper()}{note[1:]}.")
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def _table(
    summary: Mapping[str, Any],
    source: paper.Paper,
    model: str | None,
    printed: Mapping[str, float],
    predicted: Mapping[str, float],
) -> Table:
    table = Table("", "Unit", box=box.ASCII2, show_edge=False, pad_edge=not (printed and predicted))
    table.add_column("This run", justify="right")
    if printed:
        table.add_column("Paper" if predicted else f"Paper's {model}", justify="right")
    if predicted:
        table.add_column("Theory" if printed else "Predicted", justify="right")
    own = (key for key in source.measured if key not in _WINDS)
    for key in dict.fromkeys((*own, *_WINDS, *MAGNETIC_HISTORY)):
        if not (key in summary["mean"] and key in SYMBOLS and SYMBOLS[key].terminal):
            continue
        form = SYMBOLS[key].format
        cells = [_spread(summary["mean"][key], summary["std"][key], form)]
        if printed:
            deviation = printed.get(f"{key}_pm", printed.get(f"{key}_error", math.nan))
            cells.append(_spread(printed.get(key, math.nan), deviation, form))
        if predicted:
            cells.append(format(predicted[key], form) if key in predicted else "-")
        table.add_row(SYMBOLS[key].terminal, SYMBOLS[key].unit, *cells)
    return table


def _spread(mean: float, deviation: float, form: str) -> str:
    if not math.isfinite(mean):
        return "-"
    return f"{mean:g}" if math.isnan(deviation) else f"{mean:{form}} +/- {deviation:4{form}}"


def _cost(summary: Mapping[str, Any]) -> Iterator[str]:
    yield (
        f"{summary['steps']:,} steps and {summary['supernovae']:,} supernovae; "
        f"the mass changed by a fraction {summary['mass_drift']:.1e}"
    )
    if speed := summary["cell_updates_per_second"]:
        duration = format_duration(summary["wall_seconds"])
        yield f"{duration} of wall time, at {speed / 1e6:.1f} million cell updates a second"
