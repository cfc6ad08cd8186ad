"""Filling the marked blocks of docs/validation.md and README.md."""

import re
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path

from kimsim.analysis.presenting.markup import Paragraph, Part, Sheet, to_markdown
from kimsim.analysis.validation import pictures, suites, variations
from kimsim.analysis.validation.published import Published
from kimsim.analysis.validation.suites import for_each
from kimsim.analysis.validation.targets import targets_sheet
from kimsim.errors import InputError

#: The rows of the targets that the README shows: the rms differences, slope and weight.
_HEADLINE_TARGETS = 5

Blocks = Mapping[str, Iterable[Part]]


def validation_blocks(docs: Path, published: Published) -> Blocks:
    """The blocks of docs/validation.md. They link to the figures that are on the disk when read."""
    return {
        "targets": [targets_sheet(published)],
        "runs": suites.inventory(published),
        "headline": pictures.headline(docs),
        "models": for_each(published.suites, suites.models),
        "fits": for_each(published.suites, suites.fits),
        "convergence": variations.convergence(published),
        "seeds": variations.seeds(published),
        "variations": variations.choices(published),
        "precision": variations.precision(published),
        "health": for_each(published.groups, suites.health),
        "cost": for_each(published.groups, suites.cost),
        "figures-1-5": pictures.of_fiducial(docs),
        "figures-6-15": for_each(published.suites, partial(pictures.of_suite, docs)),
    }


def readme_blocks(docs: Path, published: Published) -> Blocks:
    if not any(suite.results for suite in published.suites):
        return {"validation": [Paragraph("There are no runs to compare with the paper.")]}
    targets = targets_sheet(published)
    sheet = Sheet(targets.headings, targets.rows[:_HEADLINE_TARGETS])
    return {"validation": [*pictures.headline(docs, f"{docs.name}/"), sheet]}


def check_marks(path: Path, text: str, names: Iterable[str]) -> None:
    """Refuse a page unless each block begins and ends once, with no other mark in between."""
    marks = re.findall(r"<!-- ([\w-]+:(?:begin|end)) -->", text)
    for name in names:
        pair = [f"{name}:begin", f"{name}:end"]
        places = [index for index, mark in enumerate(marks) if mark in pair]
        if len(places) != 2 or marks[places[0] : places[1] + 1] != pair:
            raise InputError(
                f"{path} needs one line <!-- {pair[0]} --> followed by one line "
                f"<!-- {pair[1]} -->, with no other block between them"
            )


def filled(text: str, blocks: Blocks) -> str:
    """The text with each block replaced, and everything outside the blocks as it was."""
    for name, parts in blocks.items():
        before, begin, rest = text.partition(f"<!-- {name}:begin -->")
        _, end, after = rest.partition(f"<!-- {name}:end -->")
        text = "\n\n".join(filter(None, [before + begin, to_markdown(parts), end + after]))
    return text
