"""The parts of a page, and how each is written as HTML and as Markdown.

Every string is escaped, so that a run's name stays text. Only `Notation` is given any formatting.
"""

import html
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass


class Notation(str):
    """Text of our own, in which _{...} is a subscript, ^{...} a superscript and `...` code."""

    __slots__ = ()


class Verbatim(str):
    """A heading that a user has chosen, such as a plugin's key. It gets no formatting."""

    __slots__ = ()


_FORMATTED = re.compile(r"(_\{.*?\}|\^\{.*?\}|`.*?`)")
_MARKDOWN_MARKS = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])")


@dataclass(frozen=True)
class Title:
    text: str
    level: int = 3

    def html(self) -> str:
        return f"<h{self.level}>{as_html(self.text)}</h{self.level}>"

    def markdown(self) -> str:
        return f"{'#' * self.level} {as_markdown(self.text)}"


@dataclass(frozen=True)
class Paragraph:
    text: str

    def html(self) -> str:
        return f"<p>{as_html(self.text)}</p>"

    def markdown(self) -> str:
        return as_markdown(self.text)


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]

    def html(self) -> str:
        return f"<ul>{''.join(f'<li>{as_html(item)}</li>' for item in self.items)}</ul>"

    def markdown(self) -> str:
        return "\n".join(f"- {as_markdown(item)}" for item in self.items)


@dataclass(frozen=True)
class Links:
    """Files beside the page, each shown by its name."""

    files: Sequence[str]

    def html(self) -> str:
        return f"<p>{' · '.join(_link(file, file) for file in self.files)}</p>"

    def markdown(self) -> str:
        return " · ".join(f"[{as_markdown(file)}]({file})" for file in self.files)


@dataclass(frozen=True)
class PageTable:
    """A table whose first column names its rows. Its headings are `Notation`, unless `Verbatim`."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]

    def html(self) -> str:
        head = "".join(f'<th scope="col">{as_html(h)}</th>' for h in self._headings())
        body = "\n".join(
            f'<tr><th scope="row">{as_html(name)}</th>'
            + "".join(f"<td>{as_html(cell)}</td>" for cell in cells)
            + "</tr>"
            for name, *cells in self.rows
        )
        table = f"<table><thead><tr>{head}</tr></thead><tbody>\n{body}\n</tbody></table>"
        return f'<div class="sheet" tabindex="0">{table}</div>'

    def markdown(self) -> str:
        rule = ["---", *["---:"] * (len(self.headings) - 1)]
        rows: list[Sequence[str]] = [self._headings(), rule, *self.rows]
        return "\n".join(f"| {' | '.join(map(as_markdown, row))} |" for row in rows)

    def _headings(self) -> list[str]:
        return [text if isinstance(text, Verbatim) else Notation(text) for text in self.headings]


@dataclass(frozen=True)
class Picture:
    """An image, perhaps with the width in pixels at which HTML shows it, and a PDF twin."""

    file: str
    title: str
    caption: str
    width: int | None = None
    pdf: str | None = None

    def html(self) -> str:
        width = f' width="{self.width}"' if self.width else ""
        image = f'<img src="{html.escape(self.file)}" alt="{html.escape(self.title)}"{width}>'
        links = _link(self.file, "PNG") + (f" {_link(self.pdf, 'PDF')}" if self.pdf else "")
        caption = f"<b>{as_html(self.title)}.</b> {as_html(self.caption)} {links}"
        return f"<figure>{image}<figcaption>{caption}</figcaption></figure>"

    def markdown(self) -> str:
        title = as_markdown(self.title)
        return f"![{title}]({self.file})\n\n**{title}.** {as_markdown(self.caption)}"


Part = Title | Paragraph | Bullets | Links | PageTable | Picture


def to_html(parts: Iterable[Part]) -> str:
    return "\n".join(part.html() for part in parts)


def to_markdown(parts: Iterable[Part]) -> str:
    return "\n\n".join(part.markdown() for part in parts)


def as_html(text: str) -> str:
    if not isinstance(text, Notation):
        return html.escape(text)
    return "".join(
        _element(piece) if index % 2 else html.escape(piece).replace("\n", "<br>")
        for index, piece in enumerate(_FORMATTED.split(text))
    )


def as_markdown(text: str) -> str:
    pieces = _FORMATTED.split(text) if isinstance(text, Notation) else [text]
    for index, piece in enumerate(pieces):
        if index % 2 == 0:
            pieces[index] = re.sub(r"\s", " ", _MARKDOWN_MARKS.sub(r"\\\g<0>", piece))
        elif not piece.startswith("`"):
            pieces[index] = _element(piece)
    return "".join(pieces)


def _element(piece: str) -> str:
    tag = {"_": "sub", "^": "sup", "`": "code"}[piece[0]]
    return f"<{tag}>{html.escape(piece[1:-1] if tag == 'code' else piece[2:-1])}</{tag}>"


def _link(file: str, text: str) -> str:
    return f'<a href="{html.escape(file)}">{html.escape(text)}</a>'
