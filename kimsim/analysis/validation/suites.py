"""The tables of a set of runs: model by model, fit by fit, and their cost."""

import math
from collections.abc import Iterator, Sequence

from kimsim.analysis.presenting import shared_tables
from kimsim.analysis.presenting.csv_and_latex import HEADINGS, TABLES
from kimsim.analysis.presenting.markup import Bullets, PageTable, Paragraph, Part
from kimsim.analysis.presenting.shared_tables import heading, number
from kimsim.analysis.results.fits import FEWEST_RUNS, rms
from kimsim.analysis.results.means import paper_differences, paper_rows
from kimsim.analysis.validation.published import Published, ResultSet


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


def models(suite: ResultSet) -> Iterator[Part]:
    """Tables 2 and 3, with the paper's value beside each of ours."""
    yield Paragraph(
        "Means over the last orbit, with the paper's in brackets where it prints them. Pressures "
        "are P/k at the midplane. A difference is kimsim less the paper."
    )
    for table in (2, 3):
        yield _beside_the_paper(suite, TABLES[table][1])


def fits(suite: ResultSet) -> Iterator[Part]:
    """The fits, beside those to the paper's values for the same models."""
    reference = paper_rows(suite.table.loc[suite.tabulated]) if suite.tabulated else None
    if len(suite.results) < FEWEST_RUNS or reference is None:
        return
    yield Paragraph(
        "Each relation is fitted to these runs (kimsim), and by the same code to those of their "
        "models that the paper tabulates (tables). Its text gives the third value (printed)."
    )
    yield from shared_tables.fits(suite.table, reference)
    yield shared_tables.dispersions(suite.table, reference)


def health(group: ResultSet) -> list[Part]:
    return shared_tables.health(group.results.values())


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


def _beside_the_paper(suite: ResultSet, keys: Sequence[str]) -> PageTable:
    ours, theirs = suite.table, paper_rows(suite.table)
    differences = paper_differences(ours)

    def pair(name: str, key: str) -> str:
        form = HEADINGS[key].format
        printed = "" if math.isnan(theirs.at[name, key]) else f" ({theirs.at[name, key]:{form}})"
        return number(ours.at[name, key], form) + printed

    rows = [[name, *(pair(name, key) for key in keys)] for name in ours.index]
    means = (number(differences[key].mean(), f"+{HEADINGS[key].format}") for key in keys)
    spreads = (number(rms(differences[key]), HEADINGS[key].format) for key in keys)
    rows += [["Mean difference", *means], ["Rms difference", *spreads]]
    return PageTable(["kimsim (paper)", *map(heading, keys)], rows)
