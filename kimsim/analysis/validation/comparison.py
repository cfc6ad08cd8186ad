"""The short tables of the README and the validation page: each set of runs against its paper."""

from collections.abc import Callable, Iterator
from functools import partial

from kimsim.analysis.errors import MissingData
from kimsim.analysis.presenting.csv_and_latex import HEADINGS
from kimsim.analysis.presenting.markup import Notation, PageTable, Paragraph, Part
from kimsim.analysis.presenting.shared_tables import DASH, number, plus_minus
from kimsim.analysis.results.fits import fit_law, rms
from kimsim.analysis.results.laws import DISPERSIONS, printed_law
from kimsim.analysis.results.means import paper_rows, standard_heating
from kimsim.analysis.validation.published import Published, ResultSet
from kimsim.measurements.paper import KKO11, KOK13

_LAW = "sfr_pressure"
_NOTE = (
    "Differences are kimsim's mean less the paper's, over the runs that its tables have; the rms "
    "is in brackets. The pressure law is Σ_{SFR} = c × 10^{-3} M_{☉} kpc^{-2} yr^{-1} "
    "(P_{tot}/10^{4} k_{B} K cm^{-3})^{p}, without Series R; the paper's value is in brackets."
)


def against_the_papers(published: Published) -> Iterator[Part]:
    """A column for each set that has runs."""
    sets = [suite for suite in published.all_suites if suite.results]
    if not sets:
        yield Paragraph("There are no runs to compare with the papers.")
        return
    measures: dict[str, Callable[[ResultSet], str]] = {
        "Paper": lambda s: f"{s.paper.year}, at {s.paper.resolution:g} pc",
        "Runs": lambda s: str(len(s.results)),
        "Runs that the paper tabulates": lambda s: str(len(s.tabulated)),
    }
    for key in ("log_sfr", "log_pth", "log_pturb"):
        measures[f"Difference in {HEADINGS[key].symbol}, dex"] = partial(_in_dex, key)
    for key in ("h_diff", "vz_diff"):
        measures[f"Difference in {HEADINGS[key].symbol}"] = partial(_in_percent, key)
    measures["Pressure law: coefficient c"] = partial(_of_the_law, "coefficient", 1e3)
    measures["Pressure law: slope p"] = partial(_of_the_law, "slope", 1)
    rows = [[Notation(name), *map(cell, sets)] for name, cell in measures.items()]
    yield PageTable(["", *(suite.label for suite in sets)], rows)
    yield Paragraph(Notation(_NOTE))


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


def _in_dex(key: str, suite: ResultSet) -> str:
    differences = suite.differences_in_dex[key].dropna()
    return f"{differences.mean():+z.2f} ({rms(differences):.2f})" if len(differences) else DASH


def _in_percent(key: str, suite: ResultSet) -> str:
    excess = (suite.table[key] / paper_rows(suite.table)[key] - 1).dropna()
    return f"{excess.mean():+z.0%} ({rms(excess):.0%})" if len(excess) else DASH


def _of_the_law(field: str, scale: float, suite: ResultSet) -> str:
    if not suite.has_laws:
        return DASH
    try:
        ours = getattr(fit_law(suite.table, _LAW), field)
    except MissingData:
        return DASH
    return f"{scale * ours:.2f} ({scale * getattr(printed_law(_LAW, suite.paper), field):.3g})"
