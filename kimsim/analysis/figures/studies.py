"""A study's results against the keys that it varies."""

import math
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.container import ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from kimsim.analysis.errors import MissingData
from kimsim.analysis.figures import style
from kimsim.analysis.figures.symbols import legend_above, legend_entries, symbol_style, with_symbols
from kimsim.analysis.reading.study import in_order
from kimsim.analysis.results.keys import free_keys, setting_text, unit, value_text
from kimsim.analysis.results.means import (
    Runs,
    own_columns,
    plugin_columns,
    split_by_phases,
    study_table,
)
from kimsim.config.plugin_labels import Label
from kimsim.config.text import excerpt
from kimsim.errors import InputError

MAIN_RESULTS = ("log_sfr", "log_pth", "log_pturb", "h_diff", "vz_diff", "f_diff")
THREE_PHASE_RESULTS = (
    *("log_sfr", "pth_neutral", "pturb_neutral", "h_neutral", "vz_neutral", "hot_filling"),
    *("hot_mass_loading", "cool_mass_loading", "hot_energy_loading"),
)
#: In place of a key, it sets the runs side by side.
BY_NAME = "name"
#: `trends` adds this many of the plugins' columns at most.
MOST_OWN_COLUMNS = 6

_MARKERS = "osD^v<>"
#: Values that span this factor get a logarithmic axis, and this many get a tick each.
_LOGARITHMIC_FROM = 5
_MOST_TICKS = 6


@style.styled
def trend(runs: Runs, key: str, result: str = "log_sfr", *, ax: Axes | None = None) -> Figure:
    """A column of `results_table` against a varied key, with the errors of the means.

    Seeds are pooled. Lines join the runs that agree in all other keys. With "name" for the key,
    the runs stand side by side.
    """
    table = _checked(runs, key, [result])
    if table[result].isna().all():
        raise MissingData(f"no run has measured {result}")
    axes = style.one_panel(ax, 1.2 * style.COLUMN, 3.4)
    entries = _draw(axes, table, key, result)
    axes.set_xlabel(_key_label(table, key))
    legend_above(style.figure_of(axes) if ax is None else axes, entries)
    return style.figure_of(axes)


@style.styled
def trends(runs: Runs, key: str, results: Sequence[str] | None = None) -> Figure:
    """A `trend` for each of some results: by default the main ones, and the plugins' columns."""
    table = _checked(runs, key, results or [])
    main = THREE_PHASE_RESULTS if split_by_phases(table)[0].empty else MAIN_RESULTS
    wanted = results or [*table.filter(main), *plugin_columns(table)[:MOST_OWN_COLUMNS]]
    if not (shown := [result for result in wanted if table[result].notna().any()]):
        raise MissingData(f"no run has measured {', '.join(wanted)}")
    columns = min(len(shown), 3)
    rows = math.ceil(len(shown) / columns)
    figure = style.new_figure(style.PAGE if columns > 1 else 1.2 * style.COLUMN, 2.2 * rows + 0.4)
    for place, result in enumerate(shown, start=1):
        entries = _draw(figure.add_subplot(rows, columns, place), table, key, result)
    figure.supxlabel(_key_label(table, key), fontsize=10)
    legend_above(figure, entries)
    return figure


def _checked(runs: Runs, key: str, results: Sequence[str]) -> pd.DataFrame:
    table = study_table(runs)
    if key != BY_NAME and key not in table:
        varied = ", ".join(free_keys(table)) or "nothing but perhaps their seeds"
        raise InputError(f"the runs do not differ in {excerpt(key)}; they differ in {varied}")
    for result in results:
        if result not in table.select_dtypes("number"):
            raise InputError(
                f"there is no result {excerpt(result)}; use a column of results_table, such as "
                f"{', '.join([*MAIN_RESULTS, *own_columns(table)])}"
            )
    return with_symbols(table)


def _draw(axes: Axes, table: pd.DataFrame, key: str, result: str) -> Sequence[Any]:
    """Returns the entries of its legend."""
    places = _set_up_names(axes, table) if key == BY_NAME else _set_up_x(axes, key, table[key])
    table = table.assign(place=places).sort_values("place", kind="stable")
    axes.set_ylabel(_result_label(table, result))
    others = [other for other in free_keys(table) if other != key]
    ordered = sorted(table.iterrows(), key=lambda row: [in_order(row[1][k]) for k in others])
    lines: dict[str, list[str]] = {}
    for name, row in ordered:
        lines.setdefault(setting_text(row, others), []).append(name)

    def points(names: list[str], marker: str, color: str, **looks: Any) -> ErrorbarContainer:
        rows = table.loc[names]
        errors = rows.get(f"{result}_error", pd.Series(0.0, rows.index)).fillna(0)
        looks = {**symbol_style(marker, color), "elinewidth": 0.8, "capsize": 1.5, **looks}
        return axes.errorbar(rows["place"], rows[result], errors, **looks)

    if key == BY_NAME:
        points(list(table.index), "o", style.BLUE)
        return []
    if 1 < len(lines) <= len(style.PALETTE) and len(lines) < len(table):
        return [
            points(names, marker, color, linestyle="-", label=style.plain(label))
            for (label, names), color, marker in zip(lines.items(), style.PALETTE, cycle(_MARKERS))
        ]
    for names in lines.values():
        axes.plot(
            table.loc[names, "place"], table.loc[names, result], color=style.GREY, linewidth=0.7
        )
    for name, row in table.iterrows():
        points([name], row["marker"], row["color"])
    return legend_entries(table.loc[[name for name, _ in ordered]]) if others else []


def _set_up_names(axes: Axes, table: pd.DataFrame) -> np.ndarray:
    ticks = [style.plain(str(name)) for name in table.index]
    axes.set_xticks(places := np.arange(len(table)), ticks, rotation=30, ha="right")
    axes.set_xlim(-0.5, len(table) - 0.5)
    axes.xaxis.set_minor_locator(NullLocator())
    return places


def _set_up_x(axes: Axes, key: str, values: pd.Series) -> np.ndarray:
    """Scale the axis, and return each value's place along it."""
    axes.margins(x=0.12)
    if values.dtype.kind not in "if" or values.isna().any():
        words = [value_text(value) for value in sorted(values, key=in_order)]
        ticks = list(dict.fromkeys(words))
        axes.set_xticks(range(len(ticks)), [style.plain(tick) for tick in ticks])
        axes.xaxis.set_minor_locator(NullLocator())
        return np.array([ticks.index(value_text(value)) for value in values])
    if 0 < _LOGARITHMIC_FROM * values.min() <= values.max():
        axes.set_xscale("log")
    if len(numbers := np.unique(values)) <= _MOST_TICKS:
        axes.set_xticks(numbers, [value_text(number) for number in numbers])
        axes.xaxis.set_minor_locator(NullLocator())
    return values.to_numpy()


def _key_label(table: pd.DataFrame, key: str) -> str:
    return style.plain(str(table.attrs.get("labels", {}).get(key, Label(key, unit(key)))))


def _result_label(table: pd.DataFrame, result: str) -> str:
    quantity = result.removeprefix("log_")
    if quantity not in style.AXES:
        if label := table.attrs.get("labels", {}).get(result):
            return style.plain(str(label))
        return style.axis_label(result, table.attrs.get("units", {}).get(result, ""))
    return style.axis_label(quantity) if quantity == result else f"log {style.axis_label(quantity)}"
