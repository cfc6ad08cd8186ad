"""The marked blocks of docs/validation.md and README.md, and the page beside each set of runs."""

import re
from pathlib import Path
from typing import Any

from kimsim.analysis.presenting import markup
from kimsim.analysis.presenting.captions import TITLES
from kimsim.analysis.presenting.csv_and_latex import TABLES
from kimsim.errors import InputError
from kimsim.measurements import paper
from validation import comparison, pictures, variations
from validation.published import Published, as_overrides, notes_on_runs, with_runs

#: The blocks of each page that is otherwise written by hand, relative to the checkout.
BLOCKS = {
    "docs/validation.md": ("comparison", "runs", "pressure-law", "third-dimension"),
    "README.md": ("validation",),
}


def block(name: str, docs: Path, published: Published) -> str:
    """It links to the figures that are on the disk now."""
    return _render(
        "blocks",
        block=name,
        sets=with_runs(published),
        published=published,
        notes=notes_on_runs(published),
        has_figure=(docs / pictures.HEADLINE).exists(),
    )


def result_pages(docs: Path, published: Published) -> dict[Path, str | None]:
    """The text of each file that is made in docs/results, or None if its folder has no runs."""
    pages: dict[Path, str | None] = {}
    for folder, suite in published.items():
        page = docs / "results" / folder / "README.md"
        if folder == "variations":
            table = variations.differences(published)
            text = table.drop(columns="is_headline").to_csv(index=False, float_format="%.4g")
            pages[page.with_name("differences.csv")] = text if suite.results else None
            pages[page] = _render("variations", suite=suite, table=table) if suite.results else None
        else:
            pages[page] = _render("set", suite=suite, docs=docs) if suite.results else None
    return pages


def check_marks(path: Path, text: str, names: tuple[str, ...]) -> None:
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


def filled(text: str, names: tuple[str, ...], docs: Path, published: Published) -> str:
    """The text with each block replaced, and everything outside the blocks as it was."""
    for name in names:
        before, begin, rest = text.partition(f"<!-- {name}:begin -->")
        _, end, after = rest.partition(f"<!-- {name}:end -->")
        inside = block(name, docs, published).strip()
        text = "\n\n".join(filter(None, [before + begin, inside, end + after]))
    return text


def _render(name: str, **values: Any) -> str:
    helpers: dict[str, Any] = {"comparison": comparison, "pictures": pictures, "paper": paper}
    helpers |= {"TABLES": TABLES, "TITLES": TITLES, "as_overrides": as_overrides}
    return markup.render(Path(__file__).with_name(f"{name}.md.j2"), **helpers, **values)
