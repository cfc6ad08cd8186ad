"""Tables whose cells stand under their headings, so that a blank cell can be seen."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kimsim.tables.numbers import is_missing, looks_numerical

#: The first character of some text in its line, and the one after its last.
Span = tuple[int, int]

_RULE = re.compile(r"\s*(?:[-=]+\s+)+[-=]+\s*")
_WORD = re.compile(r"\S+")


@dataclass(frozen=True)
class Alignment:
    spans: Sequence[Span]  # of the headings, or of the dashes that underline them
    numerical: Collection[int]  # the columns that are to be read

    def cells(self, line: str) -> list[str] | None:
        """The cells by their places, blank ones too. None if the line is not aligned."""
        line = line.expandtabs()
        places = None if '"' in line else self._places(line)
        if places is None:
            return None
        cells = [line[slice(*place)] if place else "" for place in places]
        if any(len(cells[i].split()) > 1 and not _is_one_number(cells[i]) for i in self.numerical):
            return None
        # Words that were typed with no thought of the header fall under some heading too.
        return cells if "  " in line.strip() or self._is_full(places, cells) else None

    def words(self, line: str) -> list[str] | None:
        """The same for a line of text, such as one of units."""
        line = line.expandtabs()
        places = self._places(line)
        if places is None:
            return None
        return [line[slice(*place)] if place else "" for place in places]

    def holds_for(self, lines: Sequence[str]) -> bool:
        """Whether these rows were laid out under the headings on purpose."""
        rows = [(line, cells) for line in lines if (cells := self.cells(line))]
        return 2 * len(rows) >= len(lines) and any(self._is_evidence(*row) for row in rows)

    def may_have_blanks(self, lines: Sequence[str]) -> bool:
        """A quick test of many lines: whether any has nothing under some heading."""
        starts, ends = self._edges
        texts = np.array([line.expandtabs() for line in lines], dtype=f"U{ends[-1] + 1}")
        filled = texts.view(np.uint32).reshape(len(lines), -1) > ord(" ")
        edges = np.column_stack([starts, ends]).ravel()
        return not np.logical_or.reduceat(filled, edges, axis=1)[:, ::2].all()

    @cached_property
    def _edges(self) -> tuple[list[int], list[int]]:
        return [start for start, _ in self.spans], [end for _, end in self.spans]

    def _places(self, line: str) -> list[Span | None] | None:
        words = [word.span() for word in _WORD.finditer(line)]
        starts, ends = self._edges
        under = [range(bisect_right(ends, start), bisect_left(starts, end)) for start, end in words]
        # A word that is under no heading belongs with the word one space away.
        for order, step in ((range(1, len(words)), -1), (range(len(words) - 2, -1, -1), 1)):
            for index in order:
                first, second = sorted((words[index], words[index + step]))
                if under[index] or second[0] - first[1] != 1:
                    continue
                if step > 0 or not _begins_name(line, first, second):
                    under[index] = under[index + step]
        places: list[Span | None] = [None] * len(self.spans)
        for (start, end), columns in zip(words, under, strict=True):
            if len(columns) != 1:
                return None
            earlier = places[columns[0]]
            if earlier and start - earlier[1] > 1:
                return None
            places[columns[0]] = (earlier[0] if earlier else start, end)
        return places

    def _is_evidence(self, line: str, cells: Sequence[str]) -> bool:
        """Whether chance is unlikely to have put this row's words under the headings."""
        read = [cells[i] for i in self.numerical]
        if not all(looks_numerical(cell) or is_missing(cell) for cell in read):
            return False
        if all(cells) or (all(read) and len(line.split()) != len(cells)):
            return True
        line = line.expandtabs()
        return "  " in line.strip() and self._is_flush(self._places(line) or ())

    def _is_full(self, places: Sequence[Span | None], cells: Sequence[str]) -> bool:
        """With single spaces, cells can be aligned only by being as wide as their columns."""
        filled = [i for i, place in enumerate(places) if place]
        for index, (place, span) in enumerate(zip(places, self.spans, strict=True)):
            if place is None:
                continue
            covers_start = place[0] <= span[0] or index == filled[0]
            covers_end = place[1] >= span[1] or index == filled[-1]
            words = cells[index].split()
            is_angle = len(words) == 3 and place == span
            numbers = len(words) > 1 and not is_angle and all(map(looks_numerical, words))
            if numbers or not (covers_start and covers_end):
                return False
        return True

    def _is_flush(self, places: Sequence[Span | None]) -> bool:
        pairs = zip(places, self.spans, strict=True)
        return all(place[0] == span[0] or place[1] == span[1] for place, span in pairs if place)


def _begins_name(line: str, first: Span, second: Span) -> bool:
    """Whether the second word is text that follows a number."""
    return looks_numerical(line[slice(*first)]) and line[second[0]].isalpha()


def _is_one_number(cell: str) -> bool:
    """Whether words are one number, as 9.0 +- 0.5 is, and not two numbers."""
    return looks_numerical(cell) and not all(map(looks_numerical, cell.split()))


def rule_spans(line: str) -> list[Span]:
    """The pieces of a rule such as ``---- ------``; none if the line is no such rule."""
    return [word.span() for word in _WORD.finditer(line)] if _RULE.fullmatch(line) else []


def heading_spans(line: str, headings: Sequence[str]) -> list[Span]:
    """Where each heading stands in the header; none if that cannot be told."""
    line, spans, end = line.expandtabs(), [], 0
    for heading in headings:
        start = line.find(heading, end)
        if start < 0 or not heading:
            return []
        end = start + len(heading)
        spans.append((start, end))
    return spans
