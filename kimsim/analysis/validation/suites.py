"""The tables of a set of runs: model by model, fit by fit, and their cost."""

from collections.abc import Iterator

from kimsim.analysis.presenting import shared_tables
from kimsim.analysis.presenting.csv_and_latex import TABLES
from kimsim.analysis.presenting.markup import Bullets, Paragraph, Part
from kimsim.analysis.results.fits import FEWEST_RUNS
from kimsim.analysis.results.means import paper_rows
from kimsim.analysis.validation.published import Published, ResultSet
from kimsim.io.averages import window_text
from kimsim.measurements.paper import KO17, WIND_CITATION


def notes_on_runs(published: Published) -> list[str]:
    """Which runs the page lacks, and whatever else is odd about its files."""
    notes = []
    for group in published.all_groups:
        if group.missing:
            lacking = ", ".join(group.missing) if group.results else "every run"
            notes.append(f"Missing from results/{group.folder}: {lacking}.")
        notes += group.remarks
    return notes


def inventory(published: Published) -> Iterator[Part]:
    notes = notes_on_runs(published)
    yield Bullets(notes) if notes else Paragraph("Every run is there, with the shipped settings.")
    runs = (run for group in published.all_groups for run in group.results.values())
    if count := sum(run.config.feedback.stencil == "centres" for run in runs):
        yield Paragraph(f"{count} of the 2D runs have feedback.stencil=centres, not the default.")


def models(suite: ResultSet) -> Iterator[Part]:
    """The paper's tables, with its value beside each of ours."""
    spans = window_text(result.config for result in suite.results.values())
    yield Paragraph(
        f"Means over {spans}, with the paper's in brackets where it prints them. Pressures "
        "are P/k at the midplane. A difference is kimsim less the paper."
        + f" The paper's wind is from {WIND_CITATION}, with its error."
        * (suite.paper == KO17)
    )
    if suite.has_laws:
        for table in (2, 3):
            yield shared_tables.beside_the_paper(suite.table, TABLES[table][1])
    else:
        yield from shared_tables.in_own_measures(suite.table, suite.paper)


def fits(suite: ResultSet) -> Iterator[Part]:
    """The fits, beside those to the paper's values for the same models."""
    reference = paper_rows(suite.table.loc[suite.tabulated]) if suite.tabulated else None
    if len(suite.results) < FEWEST_RUNS or reference is None or not suite.has_laws:
        return
    yield Paragraph(
        "Each relation is fitted to these runs (kimsim), and by the same code to those of their "
        "models that the paper tabulates (tables). Its text gives the third value (printed)."
    )
    yield from shared_tables.fits(suite.table, reference)
    yield shared_tables.dispersions(suite.table, reference)


def health(group: ResultSet) -> list[Part]:
    results = group.results.values()
    return [*shared_tables.health(results), *shared_tables.budgets(results)]


def cost(group: ResultSet) -> Iterator[Part]:
    results = list(group.results.values())
    yield Paragraph(
        "Cost is wall time times ranks, as each run recorded it. The runs shared two virtual cores "
        "with other work, so their pace is no measure of speed."
    )
    yield shared_tables.cost(results)
    summaries = [result.summary for result in results]
    facts = {
        "Processor": [summary.cpu for summary in summaries],
        "Kernels": [summary.instruction_set for summary in summaries],
        "Commit": [summary.short_commit for summary in summaries],
    }
    yield Paragraph(
        " ".join(
            f"{label}: {', '.join(dict.fromkeys(value or 'unknown' for value in values))}."
            for label, values in facts.items()
        )
    )
