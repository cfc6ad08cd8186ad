"""``thermal.cooling_table``: the file that replaces the cooling function, or its hot part."""

import os
from dataclasses import dataclass, field

from kimsim.config.attachments import Attachment, located, text_or_problem
from kimsim.config.cooling_rows import Curve, read_curve
from kimsim.config.keys import Conflict
from kimsim.config.reader import Setting
from kimsim.config.text import excerpt

KEY, JOIN_KEY = "thermal.cooling_table", "thermal.table_above"
#: K, in the coldest clouds.
_COLD = 20.0


@dataclass(frozen=True, eq=False)
class CoolingTable(Attachment):
    """Lambda in erg cm^3/s, at rising temperatures in K."""

    temperatures: tuple[float, ...] = field(default=(), repr=False)
    rates: tuple[float, ...] = field(default=(), repr=False)
    #: Why the numbers may be misread. That is a `problem` too, unless the table was stored.
    doubt: str = field(default="", repr=False)

    @property
    def content(self) -> Curve:
        return self.temperatures, self.rates

    def misses_cold_gas(self, temperature_floor: float) -> bool:
        """Whether gas can be much colder than the first row."""
        return bool(self.temperatures) and self.temperatures[0] > max(_COLD, temperature_floor)


def check_join(table: CoolingTable | None, temperature: float) -> None:
    """Refuse to take over from the built-in curve where the table has no rows."""
    if table is None:
        raise Conflict(f"{JOIN_KEY} needs a {KEY}; name one, or set it to null", JOIN_KEY, KEY)
    rows = table.temperatures  # None are known of a file that is lost.
    if rows and not rows[0] * (1 - 1e-5) <= temperature < rows[-1]:  # Messages round to 6 digits.
        raise Conflict(
            f"{JOIN_KEY} = {temperature:g} K lies outside {table}; it must be at least "
            f"{rows[0]:g} and below {rows[-1]:g}",
            JOIN_KEY,
            KEY,
        )


def cooling_table(setting: Setting, text: str | None = None) -> CoolingTable | None:
    """The table that a setting names. With ``text``, no file is read.

    A doubtful table is refused, unless a run has stored it.
    """
    value = setting.value
    if value is None or isinstance(value, CoolingTable):
        return value
    if not isinstance(value, str | os.PathLike):
        raise setting.error(f"{KEY} must be a file's name, or null, not {excerpt(value)}")
    if text is not None:
        curve, doubt = read_curve(str(value), text)
        return CoolingTable(str(value), text, None, "", *curve, doubt)
    path = located(value, setting.folder)
    text, problem = text_or_problem(path, f"{setting.place}: {KEY}")
    if problem:
        return CoolingTable(path.name, text, path, problem)
    curve, doubt = read_curve(str(setting.folder / value), text)
    is_stored = path.parent.name == KEY  # A run's copy is in a folder of that name.
    return CoolingTable(path.name, text, path, "" if is_stored else doubt, *curve, doubt)
