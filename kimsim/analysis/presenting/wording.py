"""How pages and tables write numbers and headings."""

import math

import pandas as pd

from kimsim.analysis.units_text import with_powers
from kimsim.measurements.symbols import SYMBOLS

#: Stands for a number that is not known.
DASH = "–"


def number(value: float | None, form: str, spread: float = math.nan) -> str:
    """A value, with its plus-minus if that is known."""
    if value is None or math.isnan(value):
        return DASH
    return format(value, form) if math.isnan(spread) else f"{value:{form}} ± {spread:{form}}"


def mean_cell(row: pd.Series, key: str, spread: str = "_error") -> str:
    """One of a run's means, with its "_pm" or its "_error"."""
    return number(row.get(key), SYMBOLS[key].format, row.get(key + spread, math.nan))


def small(value: float | None) -> str:
    return "0" if value == 0 else number(value, ".1e")


def coefficient(value: float, form: str, error: float = math.nan) -> str:
    """A fit's, with its power of ten unless it is an everyday number."""
    if math.isnan(value) or 0.1 <= value < 100:
        return number(value, form, error)
    power = math.floor(math.log10(value))
    text = number(value / 10**power, form, error / 10**power)
    return f"{text if math.isnan(error) else f'({text})'} × 10^{{{power}}}"


def heading(key: str, between: str = "<br>") -> str:
    """A quantity's symbol, and then its unit: by default on a second line, as a column needs."""
    symbol, unit = SYMBOLS[key].page, with_powers(SYMBOLS[key].unit)
    return f"{symbol}{between}[{unit}]" if unit else symbol
