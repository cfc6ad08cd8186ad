"""How each quantity is written. A form is empty in symbols.csv if it is never shown there."""

import csv
from importlib.resources import files
from typing import NamedTuple


class Notation(NamedTuple):
    name: str
    unit: str
    #: Of its numbers, as `format` takes it.
    format: str
    #: Its symbol on a page (with _{...} and ^{...}), in ASCII, in a LaTeX table and on an axis.
    page: str
    terminal: str
    latex: str
    axis: str


_LINES = files(__package__).joinpath("symbols.csv").read_text(encoding="utf-8").splitlines()
SYMBOLS = {row["name"]: Notation(**row) for row in csv.DictReader(_LINES)}
