"""Pages are Jinja templates of Markdown, in which _{...} is a subscript and ^{...} a superscript.

Whatever a template prints is escaped, so that a run's name stays text, unless it is `notation`.
"""

import re
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from jinja2.ext import Extension
from markupsafe import Markup

from kimsim.analysis.presenting import wording
from kimsim.analysis.results import fits, laws, means
from kimsim.io.averages import window_text
from kimsim.measurements.quantities import ALL_COUNTS
from kimsim.measurements.symbols import SYMBOLS
from kimsim.measurements.totals import energy_shares

#: What Markdown would act on: anywhere, at the edge of a word, and as the bullet of a list.
_MARKS = re.compile(r"[\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_])|^[-+](?= )|(?<=\d)[.)](?= )")


def render(template: Path, **values: Any) -> str:
    """A page's Markdown. Its template may import those of this folder."""
    environment = Environment(
        loader=FileSystemLoader([template.parent, Path(__file__).parent]),
        extensions=[_Indices],
        autoescape=True,  # Makes a macro's result Markup, which is not escaped a second time.
        finalize=_escaped,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    environment.filters.update(table=_table, notation=_notation, number=wording.number)
    environment.globals.update(wording=wording, fits=fits, laws=laws, means=means, SYMBOLS=SYMBOLS)
    environment.globals.update(COUNTS=ALL_COUNTS, window_text=window_text, shares_of=energy_shares)
    text = environment.get_template(template.name).render(values)
    return re.sub(r"\n{3,}", "\n\n", text).strip() + "\n"


def _escaped(value: object) -> Markup:
    if isinstance(value, Markup):
        return value
    return Markup(_MARKS.sub(r"\\\g<0>", " ".join(str(value).split())))


def _notation(text: str) -> Markup:
    """Text of our own, with its subscripts and superscripts."""
    text = re.sub(r"_\{([^{}]*)\}", r"<sub>\1</sub>", text)
    return Markup(re.sub(r"\^\{([^{}]*)\}", r"<sup>\1</sup>", text))


def _table(text: str) -> Markup:
    """Each row begins with ||, and may take several lines. Empty columns are left out."""
    rows = [re.split(r"(?<!\\)\|", row) for row in str(text).split("||")[1:]]
    columns = [[" ".join(cell.split()) for cell in column] for column in zip(*rows, strict=True)]
    filled = [(title, *cells) for title, *cells in columns if set(cells) - {"", wording.DASH}]
    lines = [" | ".join(cells) for cells in zip(*filled, strict=True)]
    lines[1:1] = ["---" + " | ---:" * (len(filled) - 1)] if filled else []
    return Markup("".join(f"| {line} |\n" for line in lines))


class _Indices(Extension):
    def preprocess(self, source: str, name: str | None, filename: str | None = None) -> str:
        return str(_notation(source))
