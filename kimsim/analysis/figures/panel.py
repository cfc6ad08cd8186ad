"""A panel with a point for each run: what Figures 6 to 15 are built from."""

import math
from collections.abc import Callable, Collection, Sequence
from copy import copy
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatterSciNotation, LogLocator, NullFormatter, StrMethodFormatter
from numpy.typing import ArrayLike, NDArray

from kimsim.analysis.errors import MissingData
from kimsim.analysis.figures import symbols
from kimsim.analysis.figures.style import BLACK, BLUE, GREY, SKY, axis_label, letter_panels
from kimsim.analysis.results.changed_physics import has_papers_physics, runs_to_fit
from kimsim.analysis.results.fits import fit_law
from kimsim.analysis.results.laws import CITED, GEOMETRY, Law, printed_law
from kimsim.analysis.results.means import Runs, by_paper, paper_table, standard_heating, study_table
from kimsim.measurements.paper import KKO11

OURS = "kimsim"

#: The quantities whose fluctuation is tabulated in dex, and the column that holds it.
_SPREAD_IN_DEX = {
    "sfr": "log_sfr_pm",
    "pth": "log_pth_pm",
    "ptot": "log_ptot_pm",
    "pth_over_ptwo": "log_pth_pm",
    "pturb_over_pdriv": "log_pturb_pm",
}
#: The values that a quantity can take, where that is not just any positive one.
_PHYSICAL = {"alpha": (1, np.inf), "fw_tilde": (0, 1), "warm_fraction": (0, 1)}
#: Of the printed and the fitted law: for the first geometry, and for a second.
_LAW_COLORS = (BLACK, GREY), (BLUE, SKY)
#: Inches for each entry of a legend inside a panel, and for its margins.
_ENTRY_HEIGHT, _LEGEND_MARGIN = 0.17, 0.1


class Comparison:
    """The runs that a figure shows, and behind them the models of the paper of their geometry."""

    def __init__(self, runs: Runs, paper: bool) -> None:
        self.ours = symbols.with_symbols(study_table(runs))
        #: Whose theory to draw: that of 2013 if all the runs are 3D.
        self.source = next(iter(by_paper(self.ours)), KKO11)
        printed = [paper_table(source.year) for source in by_paper(self.ours)]
        self.paper = symbols.with_symbols(pd.concat(printed)) if paper else self.ours.iloc[:0]
        #: Whether no run is drawn as one of a series. The paper's models are then only a backdrop.
        self.is_study = bool((self.ours["marker"] == symbols.OWN_MARKER).all())
        if self.is_study:
            self.paper = self.paper.assign(marker="o", color=GREY)

    def without_series_r(self) -> "Comparison":
        """Leave out the runs whose f_rad is not 1, unless there are no others to show."""
        if standard_heating(self.ours).empty:
            return self
        fewer = copy(self)
        fewer.ours, fewer.paper = standard_heating(self.ours), standard_heating(self.paper)
        return fewer

    def finish(self, figure: Figure, lettered: int | None = None, columns: int = 8) -> Figure:
        """Letter the panels, or only the first few, and explain the symbols."""
        letter_panels(figure.axes[:lettered])
        self.legend(figure, columns)
        return figure

    def legend(self, target: Figure | Axes, columns: int = 8) -> None:
        """Explain the symbols above the panels."""
        entries, title = (
            symbols.legend_entries(self.ours, None if self.is_study else self.paper),
            None,
        )
        cited = ", ".join(CITED[source] for source in by_paper(self.paper))
        if cited and self.is_study:
            entries.append(symbols.symbol_handle(cited, "o", GREY, filled=False))
        elif cited:
            title = f"Filled: {OURS}.  Open: {cited}."
        symbols.legend_above(target, entries, columns, title)


class Panel:
    """Column ``y`` against column ``x``. Both axes are logarithmic unless ``linear`` is given.

    ``linear`` is the range that a linear y axis shows at least, and ``span`` the same for a
    logarithmic one.
    """

    def __init__(
        self,
        axes: Axes,
        comparison: Comparison,
        x: str,
        y: str,
        *,
        linear: tuple[float, float] | None = None,
        span: Sequence[float] = (),
    ) -> None:
        self.axes, self.x, self.y, self.runs = axes, x, y, comparison.ours
        self.logarithmic = linear is None
        ours, paper = self._measured(comparison.ours), self._measured(comparison.paper)
        if ours.empty:
            raise MissingData(_why_nothing(comparison.ours, x, y))
        self._x_values = [*ours[x], *paper[x]]
        self._y_values = [*ours[y], *paper[y], *(linear or span)]
        axes.set(xscale="log", xlabel=axis_label(x), ylabel=axis_label(y))
        axes.set_yscale("log" if self.logarithmic else "linear")
        self.include([], self._error_bars(ours))
        self._points(paper, filled=False)
        self._points(ours, filled=True)

    def include(self, x: ArrayLike, y: ArrayLike) -> None:
        """Widen the axes to hold these points too. Lines never widen them."""
        self._x_values.extend(np.ravel(x))
        self._y_values.extend(np.ravel(y))
        self.axes.set_xlim(log_limits(self._x_values))
        tidy_log_ticks(self.axes.xaxis)
        if self.logarithmic:
            self.axes.set_ylim(log_limits(self._y_values))
            tidy_log_ticks(self.axes.yaxis)
        else:
            low, high = min(self._y_values), max(self._y_values)
            margin = 0.08 * (high - low)
            self.axes.set_ylim(low - margin if low else 0, high + margin)

    def curve(self, function: Callable[[NDArray[np.float64]], ArrayLike], **style: Any) -> None:
        """Draw y = function(x) from one side of the panel to the other."""
        x = np.geomspace(*self.axes.get_xlim(), 60)
        self.line(x, function(x), **style)

    def line(self, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
        """Draw a line behind the points."""
        style = {"color": BLACK, "linewidth": 0.9, "zorder": 1.5, **style}
        self.axes.plot(x, y, scalex=False, scaley=False, **style)

    def law(self, name: str, variable: str, linestyle: str = ":") -> None:
        """Draw a law as its paper prints it, and as fitted to these runs if they determine it.

        ``variable`` is the law's x in TeX, for the legend. 2D and 3D runs each have their own.
        """
        parts = by_paper(self.runs)
        for (source, runs), shades in zip(parts.items(), _LAW_COLORS, strict=False):
            printed = printed_law(name, source)
            if not math.isnan(printed.coefficient):
                label = law_label(CITED[source], printed, variable)
                self.curve(printed.at, color=shades[0], linestyle=linestyle, label=label)
            try:
                fit = fit_law(alike := runs_to_fit(runs), name)
            except MissingData:
                continue
            if fit.runs > 1:
                slope = None if printed.slope is None else fit.slope
                fitted = printed._replace(coefficient=fit.coefficient, slope=slope)
                ours = OURS if len(parts) == 1 else f"{OURS}, {GEOMETRY[source]}"
                ours += "" if has_papers_physics(alike) else ", changed physics"
                self.curve(fitted.at, color=shades[1], label=law_label(ours, fitted, variable))

    def legend(self, place: Literal["lower left", "lower right"] = "lower right") -> None:
        """Explain the lines, if there are any, in a strip that is added at the panel's bottom."""
        axes = self.axes
        if not (entries := axes.get_legend_handles_labels()[0]):
            return
        axes.legend(loc=place, fontsize=8, labelspacing=0.25, borderaxespad=0.7, borderpad=0.2)
        inches = axes.bbox.height / axes.figure.dpi
        strip = min((_ENTRY_HEIGHT * len(entries) + _LEGEND_MARGIN) / inches, 0.5)
        low, high = axes.get_ylim()
        axes.set_ylim(low / (high / low) ** (strip / (1 - strip)), high)
        tidy_log_ticks(axes.yaxis)

    def _measured(self, table: pd.DataFrame) -> pd.DataFrame:
        y = table[self.y]
        return table[(table[self.x] > 0) & ((y > 0) if self.logarithmic else y.notna())]

    def _points(self, table: pd.DataFrame, filled: bool) -> None:
        for source, part in by_paper(table).items():
            kinds = part.groupby(["label", "marker", "color"], sort=False)
            for (label, marker, color), rows in kinds:
                gid = f"{OURS if filled else CITED[source]} {label}"
                look = symbols.symbol_style(marker, color, filled)
                self.axes.plot(rows[self.x], rows[self.y], gid=gid, **look)

    def _error_bars(self, table: pd.DataFrame) -> pd.Series:
        """Draw the fluctuations, and return the ends of their bars."""
        y = table[self.y]
        if self.y in _SPREAD_IN_DEX:
            factor = 10 ** table[_SPREAD_IN_DEX[self.y]]
            low, high = y / factor, y * factor
        elif f"{self.y}_pm" in table:
            high = y + table[f"{self.y}_pm"]
            # A fluctuation may exceed the mean, so a logarithmic bar goes down by the same factor.
            low = y * y / high if self.logarithmic else 2 * y - high
        else:
            return y
        low, high = (end.clip(*_PHYSICAL.get(self.y, (0, np.inf))) for end in (low, high))
        bars = [[(x, a), (x, b)] for x, a, b in zip(table[self.x], low, high, strict=True)]
        colors = table["color"].to_list()
        self.axes.add_collection(
            LineCollection(bars, colors=colors, linewidths=0.6, alpha=0.5, zorder=1), autolim=False
        )
        return pd.concat([low, high]).dropna()


def log_limits(values: Collection[float]) -> tuple[float, float]:
    """A logarithmic range that holds the values with room to spare, and at least a decade."""
    low, high = np.log10(min(values)), np.log10(max(values))
    half = max(0.58 * (high - low), 0.55)
    return 10 ** ((low + high) / 2 - half), 10 ** ((low + high) / 2 + half)


def tidy_log_ticks(axis: Any) -> None:
    """Label 1, 2 and 5 on a short axis of everyday numbers, and the decades on any other."""
    low, high = axis.get_view_interval()
    axis.set_minor_formatter(NullFormatter())
    if high / low < 100 and low > 0.01 and high < 5000:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    else:
        axis.set_major_locator(LogLocator())
        axis.set_major_formatter(LogFormatterSciNotation())


def law_label(source: str, law: Law, variable: str) -> str:
    """A legend's entry for a law, whose x is ``variable`` in TeX."""
    rounded = f"{law.coefficient:.1e}"
    mantissa, exponent = rounded.split("e")
    smallest_plain = 1e-4 if law.slope is None else 0.1  # An efficiency reads best as a fraction.
    plain = smallest_plain <= float(rounded) < 10
    coefficient = float(rounded) if plain else rf"{mantissa}{{\times}}10^{{{int(exponent)}}}"
    power = "" if law.slope is None else f"^{{{round(law.slope, 2)}}}"
    return rf"{source}: ${coefficient}\,{variable}{power}$"


def _why_nothing(table: pd.DataFrame, x: str, y: str) -> str:
    if table["sfr"].isna().all():
        return "no run has formed stars yet"
    return f"no run has measured both {y} and {x}"
