"""Delimited or aligned text. pandas would pad a short row in silence, and lose its line."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice, pairwise
from typing import Any, NamedTuple

from kimsim.tables import units
from kimsim.tables.columns import letters, parse_heading
from kimsim.tables.numbers import MISSING, looks_numerical
from kimsim.tables.table import NumberedRows, Parts, Table

#: The header must be among this many first lines.
MAX_PREAMBLE = 1000
# "#N/A" and its kin are a spreadsheet's values, not comments.
COMMENT = re.compile(r"\s*(?:#(?!N/A|NAME\?|[A-Z/0]+!)#*|%+(?=[\s%]|$)|//+)")
_EMPTY_OR_RULE = r'[\s,;|"]*$|(?=.*[-=]{3})[-=+:\s,;|]+$|```'
NO_CONTENT = re.compile(rf'(?!"?\w)(?:{COMMENT.pattern}|{_EMPTY_OR_RULE})')
WIDE_GAP = re.compile(r"\t\s*|\s\s+")
_ROW = re.compile(r"(?!\s*[#%/]).*(?<!\w)\d")
_QUOTED = r'"(?:[^"]|"")*+(?:"|$)'
_VIZIER = re.compile(r'(?m)^"?#(?:.*VizieR Astronomical Server|RESOURCE=|Column\t)')
_SPACED = r"(?i:log |log10 |lg )?(?:\$[^$]{1,99}\$|\S)+(?:\s+[(\[][^)\]]{0,50}[)\]])?"
_NUMBERS_OR_RULE = re.compile(r'^[\s,;|"]*(?:(?:\(\d+\)[\s,;|"]*){2,}|---[-\s,;|"]*)')


class Layout(NamedTuple):
    line: int  # of the header
    separator: str  # a space stands for any run of white space
    headings: list[str]
    numerical: Sequence[int]  # the columns that are to be read
    cuts: Sequence[int] = ()  # blank places between the columns, if they are aligned
    prefixes: Collection[str] = ()  # words such as NGC, which are mostly half of a name

    def fitting(self, lines: Iterable[tuple[int, str]]) -> Iterator[int]:
        """The lines that are rows, with numbers or blanks where the header promises them."""
        for number, row in self.rows(lines):
            read = [] if isinstance(row, str) else [row[i].strip() for i in self.numerical]
            if set(map(looks_numerical, (x for x in read if not MISSING.fullmatch(x)))) == {True}:
                yield number

    def rows(self, numbered: Iterable[tuple[int, str]]) -> NumberedRows:
        """The rows in these lines, without comments, empty rows and rules."""
        lines, width, spaced = iter(numbered), len(self.headings), self.separator == " "
        following = (f"\n{text}" for _, text in lines)
        for number, line in lines:
            if NO_CONTENT.match(line):
                continue
            if "#" in line and (spaced or width - 1 in self.numerical):  # or else it may be text
                starts = (line[: x.start()] for x in islice(re.finditer(r"\s#", line), width))
                line = next((x for x in starts if len(split(x, self.separator)) >= width), line)
            placed = self.placed(line) if self.cuts else []
            cells = placed or split(line, self.separator, following)
            if spaced and not placed and '"' not in line:
                if len(cells) > width:  # Some cell may hold white space.
                    ways = (WIDE_GAP.split(line.strip()), line.split(" "))
                    cells = next((way for way in ways if len(way) == width), cells)
                elif len(cells) == width and cells[0] in self.prefixes:
                    cells = cells[1:]
            if len(cells) == width or (len(cells) > width and not "".join(cells[width:]).strip()):
                yield number, cells[:width]
            else:
                problem = f"{len(cells)} cell(s), not the {width} of line {self.line}"
                problem += f"; quote a cell that holds {self.separator!r}" * (len(cells) > width)
                yield number, problem if cells else "a quote is not closed, or a cell is too long"

    def placed(self, line: str) -> list[str]:
        """The cells by their places, blank ones too. Empty if the line is not aligned."""
        line = line.expandtabs()
        cells = [line[a:b].strip() for a, b in pairwise((0, *self.cuts, None))]
        # Words that were typed with no thought of the header fall under some heading too.
        text, read = "\0".join(cells), (cells[i] for i in self.numerical)
        is_off = " " in text and ("  " in text or re.search(r"\d -?[\d.]", "\0".join(read)))
        is_off = is_off or '"' in line or not ("  " in line or all(cells))
        return [] if is_off or any(line[i : i + 1].strip() for i in self.cuts) else cells


def split(line: str, separator: str, following: Iterable[str] = ()) -> list[str]:
    """The cells of a line; none if its quotes are broken. One may go on in ``following`` lines."""
    if '"' not in line:
        return line.split(None if separator == " " else separator)
    # The strict reader notices a lost quote, but also objects to padding after a closing one.
    if separator == " ":
        line = " ".join(re.findall(rf"{_QUOTED}\S*|[^ \t]+", line))
    elif '" ' in line:
        line = re.sub(rf"(^|[{separator}]) *+({_QUOTED}) *+(?=[{separator}]|$)", r"\1\2", line)
    try:
        lines = chain([line], following)
        return next(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return []


def uncommented(line: str) -> str:
    return line[sign.end() :].rjust(len(line)) if (sign := COMMENT.match(line)) else line


def numbered_lines(text: str, after: int) -> Iterator[tuple[int, str]]:
    """The lines past line ``after``, without a second copy of all the text."""
    return islice(enumerate((line[0] for line in re.finditer("(?m)^.*", text)), 1), after, None)


def parts(text: str) -> Parts:
    """VizieR writes all the tables of a catalogue into one file."""
    found: Parts = []
    for start, end in pairwise(re.finditer(r"\n#Table\t([^\s:]*)|\Z", text)):
        after = text.count("\n", 0, start.end())
        found.append((start[1], partial(load, text, after, end=end.start())))
    return found if len(found) > 1 else [("", partial(load, text, 0))]


def load(text: str, after: int, table: Table, marks: str = ",;\t| ", end: Any = None) -> None:
    """The table that begins past line ``after``, with one of these separators."""
    head = dict(islice(numbered_lines(text := text[:end], after), MAX_PREAMBLE + 200))
    if not (layout := _find_header(table, head, marks)):
        return
    ending = text[-20_000:].split("\n")[1:]
    for number, line in (*head.items(), *enumerate(ending, text.count("\n") + 2 - len(ending))):
        if after < number < layout.line or (number > layout.line and COMMENT.match(line)):
            table.remarks[number] = uncommented(line)
    table.remarks[layout.line] = uncommented(head[layout.line]).partition(" #")[2]
    tight = [(n, line[1:]) for n, line in head.items() if re.match(r"#[^\s#N]", line)]
    for number in islice(layout.fitting(tight), 1):
        table.notes.append(f"{table.place(number)}: lines that begin with # are comments, not rows")
    last = _read_units(table, head, layout, bool(_VIZIER.search(text, 0, 20_000)))
    table.rows = layout.rows(numbered_lines(text, last))


def undecorated(cells: list[str]) -> list[str]:
    """Square brackets round every unit are ornament. Round only some, they mean logarithms."""
    if all(x.strip("$ ").startswith("[") for x in cells if units.looks_like_unit(x)):
        return [re.sub(r"^([$ ]*)\[(.*)\]([$ ]*)$", r"\1\2\3", cell) for cell in cells]
    return cells


def _find_header(table: Table, head: dict[int, str], marks: str) -> Layout | None:
    """A title may name the columns too, so the rows decide. The table gets the likeliest line."""
    near, whole, request = list[Layout](), list[Layout](), table.request
    names = (request.chosen.get(c.name, "+".join((c.name, *c.aliases))) for c in request.required)
    signs = {parse_heading(name).name[:3] for name in "+".join(names).split("+")}
    for number, line in islice(head.items(), MAX_PREAMBLE):
        if any(any(x.fitting([(number, line)])) for x in whole):
            break
        is_first = not near and (not NO_CONTENT.match(line) or _ROW.match(head.get(number + 1, "")))
        if is_first or any(map(letters(units.plain(line[:100_000])).__contains__, signs)):
            near += (found := list(_layouts(table, head, number, marks)))
            whole += [layout for layout in found if not request.missing(layout.headings)]

    def merit(x: Layout) -> tuple[int, ...]:
        fitting = len(list(x.fitting((n, head.get(n, "")) for n in range(number, number + 40))))
        is_bare, named = not COMMENT.match(head[x.line]), 0 if whole else len(x.numerical)
        return named, fitting > 0, is_bare, x.line * bool(x.numerical), fitting

    if best := max(whole or near, key=merit, default=None):
        best = next(x for x in near if x[1:3] == best[1:3] and merit(x)[:3] == merit(best)[:3])
        table.headings, table.line = best.headings, best.line
    if not (best and whole):
        return None
    for x in whole if COMMENT.match(head[best.line]) else ():
        if x.line != best.line and x.headings != best.headings and merit(x)[1]:
            raise table.error(f"this or line {x.line} may be the header; remove the right one's #")
    for above in best.fitting((n, line) for n, line in head.items() if n < best.line):
        raise table.error("a row of data above the header; put # before it", above)
    return best


def _layouts(table: Table, head: dict[int, str], number: int, marks: str) -> Iterator[Layout]:
    """Each way in which this line could be a header, the likeliest first."""
    line = (whole := uncommented(head[number][:100_000])).partition(" #")[0]
    ways = [(mark, split(text, mark)) for text in dict.fromkeys((whole, line)) for mark in marks]
    ways += [(" ", WIDE_GAP.split(line.strip())), (" ", re.findall(_SPACED, line))] * (" " in marks)
    for mark, cells in ways:
        names = "\0".join(map(str.strip, cells)).rstrip("\0").split("\0")
        layout = Layout(number, mark, names, table.request.places(names))
        if mark != " " or table.request.missing(names):
            yield layout
        # Split from its heading, a unit or a logarithm would be lost.
        elif not any(re.fullmatch(r"(?i)log|log10|lg|[(\[].*(pc|yr|/|-\d).*", x) for x in names):
            below = [x.partition(" #")[0].expandtabs() for n, x in head.items() if n > number]
            yield _spaced(layout, head, below)


def _spaced(layout: Layout, head: dict[int, str], below: list[str]) -> Layout:
    """Cut at the widest gap between two headings that all the first rows leave blank."""
    rows = [x for x in below if not NO_CONTENT.match(x) or re.fullmatch(r" *[-=]+( +[-=]+)+ *", x)]
    first = Counter(x.split()[0] for x in rows if not looks_numerical(x.split()[0]))
    longer = Counter(x.split()[0] for x in rows if len(x.split()) > len(layout.headings))
    prefixes = {word for word in first if 2 * longer[word] >= first[word]}
    rows = rows[1:] if rows[1:] and units.is_only_units(rows[0]) else rows
    header, cuts, start = uncommented(head[layout.line]).expandtabs(), [], 0
    filled = "".join(" x"[any(x[i : i + 1].strip() for x in rows)] for i in range(len(header)))
    for left, right in pairwise(layout.headings):
        start = header.find(left, start) + len(left)
        gaps = re.compile(" +").finditer(filled, start, header.find(right, start))
        cuts += [end - 1 for _, end in sorted((len(gap[0]), gap.end()) for gap in gaps)[-1:]]
    return layout._replace(cuts=cuts * (len(cuts) == len(layout.headings) - 1), prefixes=prefixes)


def _read_units(table: Table, head: dict[int, str], layout: Layout, is_vizier: bool) -> int:
    """Take the row of units below the header, if there is one. Return the line before the data."""
    last = layout.line
    for number in range(layout.line + 1, layout.line + 30):
        line = uncommented(written := head.get(number, ""))
        cells = _unit_cells(line, layout, head)
        read = [cells[i] for i in layout.numerical if cells and cells[i] != "1"]
        telling = read if any(map(looks_numerical, cells)) else cells
        has_unit = line == written and any(map(units.looks_like_unit, telling))
        has_unit = has_unit or units.is_only_units(line)
        if has_unit and not table.units and not any(map(looks_numerical, read)):
            # VizieR's spelling above its row of dashes, in an export that has lost its comments.
            is_cds = "solMass" in line and re.match(r"-+[\t;|,]-", head.get(number + 1, ""))
            table.units = dict(enumerate(cells if is_vizier or is_cds else undecorated(cells)))
            table.remarks[number] = "" if cells else line  # Fewer units may be any column's.
        elif not NO_CONTENT.match(written) and re.search(r"\w", _NUMBERS_OR_RULE.sub("", line, 1)):
            break
        last = number
    return last


def _unit_cells(line: str, layout: Layout, head: dict[int, str]) -> list[str]:
    """A cell for each heading, or none. A unit may hold spaces."""
    ways, width = [split(line, layout.separator)], len(layout.headings)
    if layout.separator == " ":
        whole = units.MENTION.sub(lambda found: found[0].replace(" ", "\0"), units.plain(line))
        words = split(whole, " ") if '"' in line else re.findall(r"\[.*?\]+|\S*\(.*?\)+|\S+", whole)
        aligned = (x._replace(numerical=()) for x in (layout, _spaced(layout, head, [line])))
        ways = [WIDE_GAP.split(line.strip()), words, *(x.placed(line) for x in aligned)]
    fitting = (x for x in ways if len(x) >= width and not "".join(x[width:]).strip())
    return [cell.replace("\0", " ").strip() for cell in next(fitting, [])[:width]]
