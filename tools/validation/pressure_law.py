"""The README's figure: the star formation rate against the total pressure, in 2D and in 3D."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kimsim.analysis.errors import MissingData
from kimsim.analysis.figures.panel import law_label, log_limits
from kimsim.analysis.figures.star_formation import PRESSURE
from kimsim.analysis.figures.style import BLACK, PAGE, PALETTE, axis_label, new_figure, styled
from kimsim.analysis.figures.symbols import symbol_style
from kimsim.analysis.results.derived import magnetic_support
from kimsim.analysis.results.fits import fit_law
from kimsim.analysis.results.laws import CITED, GEOMETRY, printed_law
from kimsim.analysis.results.means import (
    Runs,
    by_paper,
    paper_table,
    results_table,
    standard_heating,
)
from kimsim.measurements.paper import Paper

_LAW = "sfr_pressure"
_SYMBOLS = tuple(zip("sD^", PALETTE, strict=False))


@styled
def pressure_law(sets: Mapping[str, Runs]) -> Figure:
    """A panel for each paper: its models and law, and each set of runs with its own fit.

    Bars are the errors of the means. Series R is left out, as it is from the law.
    """
    panels: dict[Paper, dict[str, pd.DataFrame]] = {}
    for label, runs in sets.items():
        for source, table in by_paper(standard_heating(results_table(runs))).items():
            panels.setdefault(source, {})[label] = table
    if not panels:
        raise MissingData("there is no run with f_rad = 1")
    figure = new_figure(0.55 * PAGE * len(panels), 4.0)
    (row,) = figure.subplots(1, len(panels), sharex=True, sharey=True, squeeze=False)
    tables = [paper_table(), *(table for panel in panels.values() for table in panel.values())]
    shown = pd.concat(tables).dropna(subset=["ptot", "sfr"])
    low, high = log_limits(shown["sfr"])
    for axes, (source, runs) in zip(row, panels.items(), strict=True):
        axes.set(xscale="log", xlabel=axis_label("ptot"), xlim=log_limits(shown["ptot"]))
        axes.set(yscale="log", ylabel=axis_label("sfr"), ylim=(low, 4 * high))
        axes.set_title(GEOMETRY[source])
        axes.label_outer()
        _draw(axes, source, runs)
    return figure


def _draw(axes: Axes, source: Paper, sets: Mapping[str, pd.DataFrame]) -> None:
    law, pressure = printed_law(_LAW, source), np.array(axes.get_xlim())
    printed = standard_heating(paper_table(source.year))
    style = symbol_style("o", BLACK, filled=False)
    points = [*axes.plot(printed["ptot"], printed["sfr"], label=CITED[source], **style)]
    label = law_label(CITED[source], law, PRESSURE)
    lines = axes.plot(pressure, law.at(pressure), "--", color=BLACK, linewidth=0.9, label=label)
    for (name, table), (marker, color) in zip(sets.items(), cycle(_SYMBOLS)):
        x, y = table["ptot"], table["sfr"]
        thermal, turbulent = (table[key] * table[f"log_{key}_error"] for key in ("pth", "pturb"))
        magnetic = np.linalg.norm(magnetic_support(table, "_error"), axis=1) / np.log(10)
        error = np.hypot(np.hypot(thermal, turbulent), magnetic) / x
        bars = _bars(y, table["log_sfr_error"]), _bars(x, error)
        axes.errorbar(x, y, *bars, fmt="none", color=color, linewidth=0.6)
        points += axes.plot(x, y, label=name, **symbol_style(marker, color))
        with suppress(MissingData):
            fit = fit_law(table, _LAW)
            ours = law._replace(coefficient=fit.coefficient, slope=fit.slope)
            label = law_label(name, ours, PRESSURE)
            lines += axes.plot(pressure, ours.at(pressure), color=color, linewidth=0.8, label=label)
    axes.add_artist(axes.legend(handles=lines, loc="upper left", fontsize=8))
    axes.legend(handles=points, loc="lower right", fontsize=8)


def _bars(values: pd.Series, dex: pd.Series) -> list[pd.Series]:
    """The lengths below and above each value."""
    return [values * (1 - 10**-dex), values * (10**dex - 1)]
