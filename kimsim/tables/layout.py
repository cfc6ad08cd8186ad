"""Finding a table's header and separator, below whatever title and comments come first."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from kimsim.errors import InputError
from kimsim.tables import records
from kimsim.tables.columns import Column, Source, find_sources, is_mentioned, same_unit
from kimsim.tables.numbers import looks_numerical
from kimsim.text import excerpt

#: The header must be among this many first lines, and no longer than this many characters.
MAX_PREAMBLE = 1000
MAX_HEADER = 100_000
#: Rows that are tried against each possible header.
_TRIAL_ROWS = 20
_WORD_WITH_UNIT = re.compile(r"\S+(?:\s+[(\[][^)\]]{0,50}[)\]])?")


class MissingColumn(InputError):
    """No line of the table names all the columns that are needed."""


@dataclass(frozen=True)
class Request:
    """The columns to read. ``chosen`` gives the heading of any that the table names otherwise."""

    required: Sequence[Column]
    optional: Sequence[Column]
    chosen: Mapping[str, str]

    def sources(self, headings: Sequence[str], column: Column) -> list[Source]:
        return find_sources(headings, column, self.chosen.get(column.name))

    def may_be_header(self, line: str) -> bool:
        mentions = (is_mentioned(line, c, self.chosen.get(c.name)) for c in self.needed)
        return len(line) <= MAX_HEADER and any(mentions)

    @property
    def needed(self) -> list[Column]:
        return [*self.required, *(c for c in self.optional if c.name in self.chosen)]


@dataclass(frozen=True)
class Layout:
    """One way to read a table."""

    line: int  # of the header
    commented: bool
    separator: str
    headings: list[str]
    sources: dict[Column, list[Source]]

    def blocks(self, lines: records.Lines) -> Iterator[records.Block]:
        """The rows in these lines, without a leading row of units."""
        width = len(self.headings)
        ends_in_number = any(s[0].position == width - 1 for s in self.sources.values())
        blocks = records.blocks(lines, records.Shape(self.separator, width, ends_in_number))
        for numbers, rows in islice(blocks, 1):
            skipped = int(self._gives_units(rows[0]))
            yield records.Block(numbers[skipped:], rows[skipped:])
        yield from blocks

    def rows(self, lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, records.Cells]]:
        """The same one by one, each with its line."""
        for block in self.blocks(iter(lines)):
            yield from zip(*block, strict=True)

    def fits(self, cells: records.Cells) -> bool:
        """Whether the cells are a whole row, with numbers where the header promises them."""
        if cells is None or len(cells) != len(self.headings):
            return False
        return all(looks_numerical(cells[s[0].position]) for s in self.sources.values())

    def _gives_units(self, cells: records.Cells) -> bool:
        if cells is None or len(cells) != len(self.headings):
            return False
        units = [(cells[s[0].position], column.unit) for column, s in self.sources.items()]
        only_dashes = all(same_unit(cell, "") for cell in cells)
        return only_dashes or all(same_unit(*pair) for pair in units)


def find_layout(path: str, text: str, request: Request) -> Layout:
    """The header that names the needed columns, and the separator that best fits the rows."""
    head = list(islice(records.numbered_lines(text), MAX_PREAMBLE + 10 * _TRIAL_ROWS))
    layouts = [layout for line in head[:MAX_PREAMBLE] for layout in _layouts(*line, request)]
    if not layouts:
        raise MissingColumn(_missing_header(path, head, request))
    layout = _choose(path, layouts, head)
    _check_sources(path, layout)
    for number, cells in layout.rows(head[: layout.line - 1]):
        if layout.fits(cells):
            raise InputError(
                f"{path}:{number}: a row of data above the header of line {layout.line}; "
                "move the header up, or put # before the row"
            )
    return layout


def _layouts(number: int, line: str, request: Request) -> Iterator[Layout]:
    """Each way in which this line could be the header."""
    for separator, headings in _splittings(line, request):
        if all(request.sources(headings, column) for column in request.needed):
            columns = (*request.required, *request.optional)
            sources = {c: found for c in columns if (found := request.sources(headings, c))}
            yield Layout(number, bool(records.COMMENT.match(line)), separator, headings, sources)


def _splittings(line: str, request: Request) -> Iterator[tuple[str, list[str]]]:
    if not request.may_be_header(line):
        return
    if records.COMMENT.match(line):
        line = line.lstrip().lstrip("#%/")
    texts = dict.fromkeys((line, records.TRAILING_COMMENT.split(line, maxsplit=1)[0]))
    ways = [(mark, records.split(text, mark)) for text in texts for mark in records.SEPARATORS]
    ways.append((records.SPACES, records.split_at_wide_gaps(line)))
    ways.append((records.SPACES, _WORD_WITH_UNIT.findall(line)))
    for separator, cells in ways:
        headings = [cell.strip() for cell in cells or ()]
        while headings and not headings[-1]:
            headings.pop()
        yield separator, headings


def _choose(path: str, layouts: list[Layout], head: list[tuple[int, str]]) -> Layout:
    """The real header, since a title or a comment may mention the columns too."""
    uncommented = [layout for layout in layouts if not layout.commented]

    def fitting_rows(layout: Layout) -> int:
        end = next((o.line - 1 for o in uncommented if o.line > layout.line), len(head))
        rows = islice(layout.rows(head[layout.line : end]), _TRIAL_ROWS)
        return sum(layout.fits(cells) for _, cells in rows)

    scores = [fitting_rows(layout) for layout in layouts]
    fitting = [layout for layout, score in zip(layouts, scores, strict=True) if score]
    if not fitting:
        # Let the rows be refused one by one, under the likeliest header.
        return min(uncommented or layouts, key=lambda o: o.separator == records.SPACES)
    first = next((layout for layout in fitting if not layout.commented), fitting[0])
    first = next(layout for layout in uncommented + layouts if layout.headings == first.headings)
    if first.commented:
        _check_one_commented_header(path, fitting)
    on_that_line = [i for i, layout in enumerate(layouts) if layout.line == first.line]
    return layouts[max(on_that_line, key=scores.__getitem__)]


def _check_one_commented_header(path: str, layouts: list[Layout]) -> None:
    first = layouts[0]
    for other in layouts:
        if other.line != first.line and other.headings != first.headings:
            raise InputError(
                f"{path}: lines {first.line} and {other.line} could both be the header; "
                "remove the # from the right one"
            )


def _check_sources(path: str, layout: Layout) -> None:
    """Refuse a quantity that is given twice, or in another unit, and a column with two meanings."""
    meanings: dict[int, str] = {}
    for column, (source, *others) in layout.sources.items():
        heading = excerpt(layout.headings[source.position])
        if others:
            raise InputError(
                f"{path}:{layout.line}: columns {source.position + 1} ({heading}) and "
                f"{others[0].position + 1} ({excerpt(layout.headings[others[0].position])}) "
                f"could both be {column.name}; rename one, or choose one (--column)"
            )
        if (meaning := meanings.setdefault(source.position, column.name)) != column.name:
            raise InputError(
                f"{path}:{layout.line}: column {heading} cannot be both {meaning} and {column.name}"
            )
        if source.unit and not same_unit(source.unit, column.unit):
            raise InputError(
                f"{path}:{layout.line}: column {heading} does not seem to be in "
                f"{column.unit or 'plain numbers'}; convert it, or if it is, name it {column.name}"
            )


def _missing_header(path: str, head: list[tuple[int, str]], request: Request) -> str:
    """Say what the line that is most like a header lacks."""
    lines = [(n, line) for n, line in head[:MAX_PREAMBLE] if not records.NO_CONTENT.match(line)]
    if not lines:
        where = f" in its first {MAX_PREAMBLE} lines" if len(head) > MAX_PREAMBLE else ""
        raise InputError(f"{path}: holds no table{where}")
    guesses = [
        ([c for c in request.needed if not request.sources(headings, c)], number, line)
        for number, line in [*lines, *head[:MAX_PREAMBLE]]
        for _, headings in _splittings(line, request)
    ]
    nothing = (request.needed, *lines[0])
    missing, number, line = min([nothing, *guesses], key=lambda guess: len(guess[0]))
    names = " or ".join(request.chosen.get(column.name, column.name) for column in missing)
    needs = ", ".join(f"{c.name} ({c.unit})" if c.unit else c.name for c in request.required)
    return (
        f"{path}:{number}: no column named {names} in {excerpt(line.strip(), 80)}; "
        f"the table needs a header with {needs}"
    )
