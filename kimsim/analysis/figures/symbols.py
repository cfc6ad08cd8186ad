"""The marker and colour of each run in a set, and the legend that explains them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from kimsim.analysis.figures.style import GREY, PALETTE, SERIES_SYMBOLS, plain
from kimsim.analysis.results.keys import free_keys, setting_text

#: The marker of a run that has a colour of its own.
OWN_MARKER = "P"
#: A legend names this many such runs at most, by this many keys at most.
_MOST_ENTRIES = 16
_MOST_KEYS = 3
#: Of a legend's text, in each inch of its width; and what a symbol and its margins take of them.
_CHARACTERS_PER_INCH = 18.5
_SYMBOL_CHARACTERS = 6


def with_symbols(table: pd.DataFrame) -> pd.DataFrame:
    """The table with each run's ``marker``, ``color`` and ``label``.

    The only run of a paper's model has the symbol of its series. Any other run has its own colour.
    """
    looks = pd.DataFrame(SERIES_SYMBOLS, ["marker", "color"]).T.loc[table["series"]]
    table = table.assign(**looks.to_dict("list"), label=table["series"])
    own = (table["model"].isna() | table["model"].duplicated(keep=False)).to_numpy()
    # In a sweep, a run that happens to be a paper's model is one like the others.
    own = own | (2 * own.sum() >= len(table))
    if own.any():
        table.loc[own, "marker"] = OWN_MARKER
        table.loc[own, "color"] = _colors(own.sum())
        table.loc[own, "label"] = _labels(table[own])
    return table


def legend_entries(table: pd.DataFrame, paper: pd.DataFrame | None = None) -> list[Line2D]:
    """One for each series in two tables `with_symbols`, then one for each run with its own colour.

    The symbol of a series that only `paper` has is open, as its points are.
    """
    is_own = table["marker"] == OWN_MARKER
    ours = set(table.loc[~is_own, "series"])
    shown = ours if paper is None else {*ours, *paper["series"]}
    entries = [
        symbol_handle(name, *look, filled=name in ours)
        for name, look in SERIES_SYMBOLS.items()
        if name in shown
    ]
    if is_own.sum() > _MOST_ENTRIES:
        return [*entries, symbol_handle("Runs, blue to red in the table's order", OWN_MARKER, GREY)]
    own = table[is_own].itertuples()
    return entries + [symbol_handle(plain(row.label), row.marker, row.color) for row in own]


def symbol_style(marker: str, color: str, filled: bool = True) -> dict[str, Any]:
    """The keywords of ``Axes.plot`` for our points, which are filled, or the paper's."""
    size = 0.87 if marker in "sD" else 1.25 if marker == OWN_MARKER else 1
    return {
        "linestyle": "none",
        "marker": marker,
        "color": color,
        "markersize": (4.6 if filled else 5.4) * size,
        "markerfacecolor": color if filled else "none",
        "markeredgewidth": 0.3 if filled else 0.6,
        "zorder": 3 if filled else 2,
    }


def symbol_handle(label: str, marker: str, color: str, filled: bool = True) -> Line2D:
    """A legend's entry for one kind of point."""
    return Line2D([], [], label=label, **symbol_style(marker, color, filled))


def legend_above(
    target: Figure | Axes, entries: Sequence[Any], most_columns: int = 8, title: str | None = None
) -> None:
    """Set out entries above our figure, which grows to hold them, or above a user's panel."""
    if not entries:
        return
    inches = target.bbox.width / target.figure.dpi
    lengths = [len(entry.get_label()) + _SYMBOL_CHARACTERS for entry in entries]
    columns = most_columns
    while columns > 1 and (
        sum(max(lengths[first::columns], default=0) for first in range(columns))
        > _CHARACTERS_PER_INCH * inches
    ):
        columns -= 1
    # matplotlib fills a legend by columns, and it is read along the rows.
    handles = [entry for first in range(columns) for entry in entries[first::columns]]
    spacing: dict[str, Any] = {
        "title": title,
        "title_fontsize": 8.5,
        "ncols": columns,
        "columnspacing": 1.0,
        "handletextpad": 0.3 if hasattr(entries[0], "has_yerr") else 0.1,
        "labelspacing": 0.25,
        "borderaxespad": 0.1,
    }
    if isinstance(target, Figure):
        target.legend(handles=handles, loc="outside upper center", **spacing)
        rows = -(-len(entries) // columns)
        target.set_figheight(target.get_figheight() + 0.15 * max(rows - 2, 0))
    else:
        labels = [entry.get_label() for entry in handles]
        place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1)}
        target.add_artist(Legend(target, handles, labels, **place, **spacing)).set_clip_on(False)


def _colors(count: int) -> list[str]:
    if count <= len(PALETTE):
        return list(PALETTE[:count])
    return [to_hex(color) for color in colormaps["turbo"](np.linspace(0.05, 0.95, count))]


def _labels(table: pd.DataFrame) -> list[str]:
    """Each run's values of the varied keys, if a few of them tell the runs apart. Else its name."""
    keys = free_keys(table)
    labels = [setting_text(row, keys) for _, row in table.iterrows()]
    if 0 < len(keys) <= _MOST_KEYS and len(set(labels)) == len(labels):
        return labels
    return [str(name) for name in table.index]
