"""``thermal.cooling_table``: the file that replaces the cooling function, or its hot part."""

import os
from typing import Annotated, Self

from pydantic import Field, PlainSerializer

from kimsim.config.attachments import Attachment
from kimsim.config.cooling_rows import Curve, read_curve
from kimsim.config.reader import Setting
from kimsim.config.text import excerpt
from kimsim.errors import InputError

KEY, JOIN_KEY = "thermal.cooling_table", "thermal.table_above"
#: K, in the coldest clouds.
_COLD = 20.0


class CoolingTable(Attachment):
    """Lambda in erg cm^3/s, at rising temperatures in K."""

    temperatures: tuple[float, ...] = Field((), repr=False)
    rates: tuple[float, ...] = Field((), repr=False)
    #: A line's number, and why it may be misread. That is a `problem`, unless a run has stored it.
    doubt: str = Field("", repr=False)

    @property
    def content(self) -> Curve:
        return self.temperatures, self.rates

    def parsed(self, setting: Setting) -> Self:
        label = setting.folder / setting.value
        try:
            (temperatures, rates), doubt = read_curve(self.text)
        except InputError as error:
            raise InputError(f"{label}:{error}") from None
        is_new = self.path and self.path.parent.name != KEY
        problem = f"{label}:{doubt}" if doubt and is_new else ""
        numbers = {"temperatures": temperatures, "rates": rates}
        return self.model_copy(update={**numbers, "doubt": doubt, "problem": problem})

    def misses_cold_gas(self, temperature_floor: float) -> bool:
        """Whether gas can be much colder than the first row."""
        return bool(self.temperatures) and self.temperatures[0] > max(_COLD, temperature_floor)


TableKey = Annotated[CoolingTable | None, PlainSerializer(lambda table: table and str(table))]


def cooling_table(setting: Setting) -> CoolingTable:
    if isinstance(value := setting.value, CoolingTable):
        return value
    if not isinstance(value, str | os.PathLike):
        raise setting.error(f"{KEY} must be a file's name, or null, not {excerpt(value)}")
    path = setting.located(value)
    return CoolingTable.load(setting, path, name=path.name)
