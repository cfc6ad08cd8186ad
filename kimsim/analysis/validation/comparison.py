"""The short tables of the README and the validation page: each set of runs against its paper."""

from collections.abc import Iterator, Sequence

import pandas as pd

from kimsim.analysis.errors import MissingData
from kimsim.analysis.presenting.markup import Notation, PageTable, Paragraph, Part
from kimsim.analysis.presenting.shared_tables import DASH, number, plus_minus
from kimsim.analysis.results.fits import fit_law, rms
from kimsim.analysis.results.laws import DISPERSIONS, printed_law
from kimsim.analysis.results.means import standard_heating
from kimsim.analysis.validation.published import Published, ResultSet
from kimsim.measurements.paper import KKO11, KOK13

_LAW = "sfr_pressure"
_LAW_NOTE = (
    "The law is Σ_{SFR} = c × 10^{-3} M_{☉} kpc^{-2} yr^{-1} "
    "(P_{tot}/10^{4} k_{B} K cm^{-3})^{p}; the paper's value is in brackets."
)
_DIFFERENCES_NOTE = (
    "These are kimsim's means less the paper's, averaged over the runs that it tabulates, with "
    "the rms in brackets. Σ_{SFR} is the star formation rate per area. P_{th} and P_{turb} are "
    "the midplane's thermal and turbulent pressures."
)


def against_the_papers(sets: Sequence[ResultSet]) -> Iterator[Part]:
    """A row for each set, in its paper's own measures."""
    if not sets:
        yield Paragraph("There are no runs to compare with the papers.")
        return
    rows = [
        [
            suite.label,
            f"{suite.paper.year}, {suite.paper.resolution:g} pc",
            str(len(suite.tabulated)),
            *(_spread(dex, ".2f") for _, dex in suite.differences_in_dex.items()),
            *(_spread(suite.ratios(key) - 1, ".0%") for key in suite.paper.vertical),
        ]
        for suite in sets
    ]
    in_dex = [f"{symbol}, dex" for symbol in ("Σ_{SFR}", "P_{th}", "P_{turb}")]
    yield PageTable(["kimsim", "Paper", "Runs", *in_dex, "Height", "Vertical speed"], rows)
    yield Paragraph(Notation(_DIFFERENCES_NOTE))


def pressure_laws(published: Published) -> Iterator[Part]:
    """The fit to each set whose paper has that law."""
    rows = [
        [suite.label, _of_the_law("coefficient", 1e3, suite), _of_the_law("slope", 1, suite)]
        for suite in published.with_runs
        if suite.has_laws
    ]
    if rows:
        yield PageTable(["Fit to", "Coefficient c", "Slope p"], rows)
        yield Paragraph(Notation(_LAW_NOTE))


def third_dimension(published: Published) -> Iterator[Part]:
    """The turbulent speed in each series of 3D runs, against that of the same disks in 2D."""
    flat, fine = DISPERSIONS[KKO11]["vz_diff"][0], DISPERSIONS[KOK13]["vz_diff"][0]
    rows = [["The two papers", "", f"{flat:.1f}", f"{fine:.1f}", f"{100 * (fine / flat - 1):+.0f}"]]
    for suite in published.suites_3d:
        if not (suite.results and published.coarse.results):
            continue
        for series, runs in standard_heating(suite.table).groupby("series", sort=False):
            solid = runs["vz_diff"].rename(lambda name: name.partition("-")[0])
            pairs = solid.to_frame("3D").join(published.coarse.table["vz_diff"]).dropna()
            change = 100 * (pairs["3D"] / pairs["vz_diff"] - 1)
            speeds = (number(pairs[key].mean(), ".1f") for key in ("vz_diff", "3D"))
            mean = plus_minus(change.mean(), change.sem(), ".0f")
            rows.append([f"{series} at {suite.title}", str(len(pairs)), *speeds, mean])
    speeds_in = [f"v_{{z,diff}} in {geometry} [km s^{{-1}}]" for geometry in ("2D", "3D")]
    yield PageTable(["", "Disks", *speeds_in, "Change [%]"], rows)


def _spread(differences: pd.Series, form: str) -> str:
    """Their mean, and if there are several, their rms."""
    known = differences.dropna()
    return number(known.mean(), f"+z{form}") + f" ({rms(known):{form}})" * (len(known) > 1)


def _of_the_law(field: str, scale: float, suite: ResultSet) -> str:
    try:
        ours = getattr(fit_law(suite.table, _LAW), field)
    except MissingData:
        return DASH
    return f"{scale * ours:.2f} ({scale * getattr(printed_law(_LAW, suite.paper), field):.3g})"
