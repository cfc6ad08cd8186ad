"""The report's page: report.md.j2 says what it holds, and page.html how it looks."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Template
from markdown_it import MarkdownIt

import kimsim
from kimsim.analysis.presenting import csv_and_latex, markup
from kimsim.analysis.reading.outcome import Result
from kimsim.analysis.results import changed_physics, keys, means
from kimsim.io.comparison import predicted
from kimsim.io.loadings import wind_height
from kimsim.measurements.paper import KIM24, KO17
from kimsim.measurements.quantities import YIELDS

#: Marks a page as a report, which a later one may replace.
SIGNATURE = '<meta name="generator" content="kimsim report">'


def render(results: Sequence[Result], table: pd.DataFrame, **shown: Any) -> str:
    """The text of ``index.html``. ``table`` has the seeds pooled. ``shown`` is for the template."""
    configs = {means.setup_of(result.config): result.config for result in results}
    units = {name: label.unit for name, label in table.attrs["labels"].items()}
    markdown = markup.render(
        Path(__file__).with_name("report.md.j2"),
        results=results,
        table=table,
        theory={name: predicted(configs[row["setup"]], row) for name, row in table.iterrows()},
        units=units | table.attrs["units"] | dict.fromkeys(YIELDS, "km/s"),
        files=csv_and_latex,
        keys=keys,
        physics=changed_physics,
        wind_height=wind_height,
        KO17=KO17,
        KIM24=KIM24,
        YIELDS=YIELDS,
        **shown,
    )
    opening, *parts = markdown.split("\n## ")
    sections = (part.partition("\n") for part in parts)
    frame = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    return Template(frame, autoescape=True).render(
        signature=SIGNATURE,
        title=results[0].name if len(results) == 1 else f"{len(results):,} runs",
        opening=_as_html(opening),
        sections={title: _as_html(text) for title, _, text in sections if text.strip()},
        version=kimsim.__version__,
    )


def _as_html(markdown: str) -> str:
    """A table's first column heads its rows, which Markdown cannot say."""
    parser = MarkdownIt().enable("table")
    tokens = parser.parse(markdown)
    for place, (row, cell) in enumerate(pairwise(tokens)):
        cell.attrs.pop("style", None)  # page.html aligns the cells.
        if (row.type, cell.type) == ("tr_open", "td_open"):
            cell.attrSet("scope", "row")
            cell.tag = tokens[place + 3].tag = "th"
    return parser.renderer.render(tokens, parser.options, {})
