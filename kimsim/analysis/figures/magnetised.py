"""The models of Kim & Ostriker (2015) side by side, from no field to the strongest."""

import math

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from kimsim.analysis.errors import MissingData
from kimsim.analysis.figures import symbols
from kimsim.analysis.figures.style import BLACK, PAGE, axis_label, new_figure, styled
from kimsim.analysis.results.means import Runs, by_later_paper, study_table
from kimsim.config.models import SERIES_MHD
from kimsim.measurements.paper import KO15, tables

#: Each panel's column in a table of results, and the quantity that labels its axis.
_PANELS = {
    **{"sfr": "sfr", "pth_all": "pth", "pturb_all": "pturb"},
    **{name: name for name in ("pmag_turb", "pmag_mean", "mean_height")},
}
#: Of the distance between two models, by which a run and the paper stand apart.
_ASIDE = 0.12


@styled
def series_mhd(runs: Runs) -> Figure:
    """The SFR, the midplane's support and the height of each model, beside the 2015 paper's."""
    if (table := by_later_paper(study_table(runs)).get(KO15)) is None:
        raise MissingData("no run is a model of series MHD")
    table = symbols.with_symbols(table)
    table["sfr_error"] = math.log(10) * table["sfr"] * table["log_sfr_error"]
    printed = pd.DataFrame.from_dict(tables(KO15), "index")
    places = range(len(printed))
    figure = new_figure(PAGE, 4.6)
    panels = figure.subplots(2, 3, sharex=True).flat
    for axes, (key, quantity) in zip(panels, _PANELS.items(), strict=True):
        beside = [place + _ASIDE for place in places]
        style = symbols.symbol_style("o", BLACK, filled=False)
        axes.errorbar(beside, printed[key], printed[f"{key}_pm"], elinewidth=0.6, **style)
        for _, run in table.iterrows():
            place = printed.index.get_loc(run["model"]) - _ASIDE
            style, error = (
                symbols.symbol_style(run["marker"], run["color"]),
                run.get(f"{key}_error"),
            )
            axes.errorbar(place, run.get(key, math.nan), error, elinewidth=0.8, **style)
        axes.set(ylabel=axis_label(quantity), ylim=(0, None))
        axes.set_xticks(places, printed.index, rotation=45)
        axes.xaxis.set_minor_locator(NullLocator())
    entries = [
        *symbols.legend_entries(table),
        symbols.symbol_handle(KO15.citation, "o", BLACK, filled=False),
    ]
    if entries[0].get_label() in SERIES_MHD:
        entries[0].set_label("kimsim")  # The paper's points are of that series too.
    symbols.legend_above(figure, entries)
    return figure
