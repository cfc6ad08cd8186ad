"""Finding a text table's header and separator, below whatever title and comments come first."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from kimsim.errors import InputError
from kimsim.tables import records
from kimsim.tables.alignment import Alignment, heading_spans, rule_spans
from kimsim.tables.columns import Column
from kimsim.tables.headings import is_mentioned
from kimsim.tables.numbers import is_missing, looks_numerical
from kimsim.tables.raw_table import ColumnRequest, NoTable
from kimsim.tables.units import looks_like_unit

#: The header must be among this many first lines, and no longer than this many characters.
MAX_PREAMBLE = 1000
MAX_HEADER = 100_000
#: Rows that are tried against each possible header.
_TRIAL_ROWS = 20
_WORD_WITH_UNIT = r"(?:\$[^$]{1,99}\$|\S)+(?:\s+[(\[][^)\]]{0,50}[)\]])?"
_SPACED_HEADINGS = (_WORD_WITH_UNIT, rf"(?:(?i:log|log10|lg) )?{_WORD_WITH_UNIT}")
_PIECE_OF_HEADING = re.compile(r"[(\[].*|log|log10|lg|[^$]*\$[^$]*", re.IGNORECASE)

FirstLines = Sequence[tuple[int, str]]


@dataclass(frozen=True)
class Layout:
    """One way to read a table."""

    line: int  # of the header
    commented: bool
    separator: str
    headings: list[str]
    numerical: frozenset[int]  # the columns that are to be read
    may_be_blank: frozenset[int]  # those of them that are terms of a sum, or sparse
    alignment: Alignment | None = None

    @property
    def shape(self) -> records.RowShape:
        width = len(self.headings)
        return records.RowShape(self.separator, width, width - 1 in self.numerical, self.alignment)

    def rows(self, lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, records.Cells]]:
        """The rows in these lines one by one, each with its line."""
        for block in records.blocks(iter(lines), self.shape):
            yield from zip(*block, strict=True)

    def fits(self, cells: records.Cells, *, with_blanks: bool = False) -> bool:
        """Whether the cells are a whole row, with numbers where the header promises them."""
        if cells is None or len(cells) != len(self.headings):
            return False
        numbers = {i for i in self.numerical if looks_numerical(cells[i])}
        allowed = self.numerical if with_blanks else self.may_be_blank
        others = self.numerical - numbers
        whole = all(i in allowed and is_missing(cells[i]) for i in others)
        return whole and (with_blanks or bool(numbers))


def head_of(text: str, after: int) -> FirstLines:
    """Enough lines past line ``after`` to find the header in, and to try it."""
    return list(islice(records.numbered_lines(text, after), MAX_PREAMBLE + 10 * _TRIAL_ROWS))


def find_layout(
    path: str, head: FirstLines, request: ColumnRequest, separator: str | None
) -> Layout:
    """The header that names the needed columns, and the separator that best fits the rows."""
    layouts = [
        layout
        for index in range(min(len(head), MAX_PREAMBLE))
        for layout in _layouts(head, index, request)
        if separator in (None, layout.separator)
    ]
    if not layouts:
        raise _missing_header(path, head, request)
    layout = _choose(path, layouts, head)
    for number, cells in layout.rows(line for line in head if line[0] < layout.line):
        if layout.fits(cells):
            raise InputError(
                f"{path}:{number}: a row of data above the header of line {layout.line}; "
                "move the header up, or put # before the row"
            )
    return _aligned(layout, head)


def underlining(head: FirstLines, line: int) -> Alignment | None:
    """The columns of a rule such as ``---- ------`` just below the header of this line."""
    header = records.uncommented(head[line - head[0][0]][1])
    for _, text in _below(head, line)[:3]:
        spans = rule_spans(records.uncommented(text))
        if spans and all(text[i : i + 1].strip() for i, x in enumerate(header) if x.strip()):
            return Alignment(spans, ())
    return None


def _below(head: FirstLines, line: int) -> FirstLines:
    return head[line - head[0][0] + 1 :]


def _layouts(head: FirstLines, index: int, request: ColumnRequest) -> Iterator[Layout]:
    """Each way in which this line could be the header."""
    number, line = head[index]
    for separator, headings in _splittings(head, index, request):
        if not request.missing(headings):
            numerical, may_be_blank = set(), set()
            for column, terms in request.sources(headings).items():
                numerical |= (places := {places[0] for places in terms})
                if len(terms) > 1 or column in request.sparse:
                    may_be_blank |= places
            commented = bool(records.COMMENT.match(line))
            yield Layout(
                number,
                commented,
                separator,
                headings,
                frozenset(numerical),
                frozenset(may_be_blank),
            )


def _splittings(
    head: FirstLines, index: int, request: ColumnRequest
) -> Iterator[tuple[str, list[str]]]:
    number, line = head[index]
    mentions = (is_mentioned(line, c, request.chosen.get(c.name)) for c in request.needed)
    if len(line) > MAX_HEADER or not any(mentions):
        return
    line = records.uncommented(line)
    texts = dict.fromkeys((line, records.TRAILING_COMMENT.split(line, maxsplit=1)[0]))
    ways = [(mark, records.split(text, mark)) for text in texts for mark in records.SEPARATORS]
    ways.append((records.SPACES, records.split_at_wide_gaps(line)))
    ways += [(records.SPACES, re.findall(heading, line)) for heading in _SPACED_HEADINGS]
    if rule := underlining(head, number):
        ways.append((records.SPACES, rule.words(line)))
    for separator, cells in dict.fromkeys((mark, tuple(cells or ())) for mark, cells in ways):
        headings = [cell.strip() for cell in cells]
        while headings and not headings[-1]:
            headings.pop()
        # Split from its heading, a unit would be lost.
        parted = (x[:1] in "([" and looks_like_unit(x) for x in headings)
        if separator != records.SPACES or not any(parted):
            yield separator, headings


def _has_whole_headings(layout: Layout) -> bool:
    pieces = map(_PIECE_OF_HEADING.fullmatch, layout.headings)
    return layout.separator != records.SPACES or not any(pieces)


def _aligned(layout: Layout, head: FirstLines) -> Layout:
    """The layout with the places of its columns, if the rows stand under their headings."""
    if layout.separator != records.SPACES or not _has_whole_headings(layout):
        return layout
    header = records.uncommented(head[layout.line - head[0][0]][1])
    rule = underlining(head, layout.line)
    is_underlined = rule is not None and rule.words(header) == layout.headings
    spans = rule.spans if rule and is_underlined else heading_spans(header, layout.headings)
    rows = (
        text
        for _, text in _below(head, layout.line)
        if not records.NO_CONTENT.match(text) and any(map(looks_numerical, text.split()))
    )
    alignment = Alignment(spans, layout.numerical)
    holds = spans and alignment.holds_for(list(islice(rows, _TRIAL_ROWS)))
    return replace(layout, alignment=alignment) if holds else layout


def _choose(path: str, layouts: list[Layout], head: FirstLines) -> Layout:
    """The real header, since a title or a comment may mention the columns too."""
    uncommented = [layout for layout in layouts if not layout.commented]

    def fitting_rows(layout: Layout, *, with_blanks: bool = False) -> int:
        end = next((o.line for o in uncommented if o.line > layout.line), head[-1][0] + 1)
        rows = layout.rows(_below(head, layout.line)[: end - layout.line - 1])
        trial = islice(rows, _TRIAL_ROWS)
        return sum(layout.fits(cells, with_blanks=with_blanks) for _, cells in trial)

    def merit(layout: Layout) -> tuple[int, ...]:
        # Between tabs a blank is a cell. Splitting such a row at white space would shift it.
        counted = fitting_rows(layout, with_blanks=layout.separator != records.SPACES)
        placed = fitting_rows(_aligned(layout, head))
        return max(counted, placed), _has_whole_headings(layout), placed > 0, counted

    # A title's words may stand over the columns by chance, so places count only as a last resort.
    fitting = list(filter(fitting_rows, layouts))
    fitting = fitting or [layout for layout in layouts if fitting_rows(_aligned(layout, head))]
    if not fitting:
        # Let the rows be refused one by one, under the likeliest header.
        return min(uncommented or layouts, key=lambda o: o.separator == records.SPACES)
    first = next((layout for layout in fitting if not layout.commented), fitting[0])
    first = next(layout for layout in uncommented + layouts if layout.headings == first.headings)
    if first.commented:
        _check_one_commented_header(path, fitting)
    return max((layout for layout in layouts if layout.line == first.line), key=merit)


def _check_one_commented_header(path: str, layouts: list[Layout]) -> None:
    first = layouts[0]
    for other in layouts:
        if other.line != first.line and other.headings != first.headings:
            raise InputError(
                f"{path}: lines {first.line} and {other.line} could both be the header; "
                "remove the # from the right one"
            )


def _missing_header(path: str, head: FirstLines, request: ColumnRequest) -> InputError:
    """Say what the line that is most like a header lacks."""
    indices = range(min(len(head), MAX_PREAMBLE))
    content = [index for index in indices if not records.NO_CONTENT.match(head[index][1])]
    if not content:
        where = f" in its first {MAX_PREAMBLE} lines" if len(head) > MAX_PREAMBLE else ""
        return NoTable(f"{path}: holds no table{where}")
    guesses = [
        (request.missing(headings), index)
        for index in (*content, *indices)
        for _, headings in _splittings(head, index, request)
    ]
    guesses = [(request.needed, content[0]), *guesses, *((request.needed, i) for i in indices)]
    rows = [index for index in content if _is_data(head[index][1])]

    def unlikeness(guess: tuple[list[Column], int]) -> tuple[int, bool]:
        missing, index = guess
        is_header = bool(rows) and index < rows[0] and _could_head(head[index][1], head[rows[0]][1])
        return len(missing), not is_header

    missing, index = min(guesses, key=unlikeness)
    number, line = head[index]
    return request.refusal(f"{path}:{number}", missing, line.strip())


def _is_data(line: str) -> bool:
    """Whether two cells are numbers, or the only one. A title such as "Table 7" has neither."""
    cells = re.split(r'[\s,;|"]+', line[:MAX_HEADER].strip())
    return sum(map(looks_numerical, cells)) >= min(2, len(cells))


def _could_head(line: str, row: str) -> bool:
    """Whether some separator makes as many headings of the line as cells of the row."""
    line, row = records.uncommented(line[:MAX_HEADER]), row[:MAX_HEADER]
    splits = ((records.split(line, mark), records.split(row, mark)) for mark in records.SEPARATORS)
    return any(len(headings or ()) == len(cells or ()) > 1 for headings, cells in splits)
