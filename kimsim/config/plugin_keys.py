"""The ``plugins`` section of a config: each plugin's code and parameters."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from numbers import Integral, Real
from pathlib import Path

import numpy as np
import yaml

from kimsim.config.plugin_code import PluginCode, plugin_code
from kimsim.config.reader import Setting, named_groups, printable_key
from kimsim.config.spelling import as_float, as_integer, as_switch
from kimsim.config.text import excerpt

SECTION, USE = "plugins", "use"
MAX_PLUGINS, MAX_TEXT = 32, 4096

Parameter = bool | int | float | str | None


@dataclass(frozen=True)
class PluginEntry:
    """One plugin of a config."""

    name: str
    code: PluginCode
    #: Each a switch, null or a number where it spells one, and otherwise text.
    parameters: dict[str, Parameter] = field(hash=False)
    #: Where `use` and each parameter were stated.
    places: dict[str, str] = field(compare=False, repr=False)
    #: What was typed, where the value does not tell: "007" for 7. The class may want either.
    spellings: dict[str, str] = field(compare=False, repr=False)

    def text(self, leaf: str) -> str | None:
        """A parameter as it was typed."""
        return self.spellings.get(leaf, _as_saved(self.parameters[leaf]))

    def value(self, leaf: str) -> Parameter:
        """A parameter that is not known to be text. ValueError if it is blank, or a bad number."""
        value = self.parameters[leaf]
        return _spelled(value) if isinstance(value, str) else value

    def key(self, leaf: str) -> str:
        """The dotted name of `use` or of a parameter."""
        return f"{SECTION}.{self.name}.{leaf}"


def spellings(plugins: Iterable[PluginEntry]) -> dict[str, str]:
    """Those of all plugins, by their dotted keys."""
    return {entry.key(leaf): text for entry in plugins for leaf, text in entry.spellings.items()}


def is_plugin_key(key: str) -> bool:
    return key.partition(".")[0] == SECTION


def plugin_entries(settings: list[Setting]) -> tuple[PluginEntry, ...]:
    """The plugins in the order of their first mention."""
    groups = named_groups(settings, SECTION, f"{USE}: drag.py:Drag", _check_name, MAX_PLUGINS)
    for name, own in groups.items():
        for leaf, setting in own.items():
            _check_name(setting, leaf, own)
            if USE not in own:
                known = ", ".join(other for other in groups if USE in groups[other]) or "none"
                raise setting.error(
                    f"there is no plugin {name}; the config has {known}. A new one needs "
                    f"{SECTION}.{name}.{USE}, as in {USE}: {name}.py:ClassName"
                )
    return tuple(_entry(name, own) for name, own in groups.items() if own and not own[USE].is_null)


def _check_name(setting: Setting, word: str, others: Collection[str]) -> None:
    if "." in word:
        raise setting.error(f"{printable_key(setting.key.rpartition('.')[0])} takes one value")
    if not re.fullmatch(r"[A-Za-z_][\w-]{0,63}", word, re.ASCII):
        raise setting.error(
            f"{printable_key(setting.key)}: {excerpt(word)} must be one word of at most 64 "
            "letters, digits and _; write 'key: value', with a space after the colon"
        )


def _entry(name: str, own: dict[str, Setting]) -> PluginEntry:
    parameters, spelled = {}, {}
    for leaf, setting in (item for item in own.items() if item[0] != USE):
        try:
            parameters[leaf] = _parameter(setting.value)
        except ValueError as error:
            raise setting.error(f"{setting.key} {error}") from None
        typed = setting.record.get("text") if setting.record else setting.value
        if isinstance(typed, str | Path) and str(typed) != _as_saved(parameters[leaf]):
            spelled[leaf] = str(typed)
    places = {leaf: setting.place for leaf, setting in own.items()}
    return PluginEntry(name, plugin_code(own[USE]), parameters, places, spelled)


def _as_saved(value: Parameter) -> str | None:
    """As a saved config has it."""
    if value is None or isinstance(value, str):
        return value
    return yaml.safe_dump(value).partition("\n")[0]


def _parameter(value: object) -> Parameter:
    if value is None or isinstance(value, bool | np.bool_):
        return None if value is None else bool(value)
    if isinstance(value, Real):
        return as_integer(value) if isinstance(value, Integral) else as_float(value)
    if not isinstance(value, str | Path):
        raise ValueError(f"must be a number, a switch, text or null, not {excerpt(value)}")
    if len(text := str(value)) > MAX_TEXT:
        raise ValueError(f"is longer than the limit of {MAX_TEXT} characters")
    with suppress(ValueError):  # "1,024" is a bad number, but good text.
        return _spelled(text)
    return text


def _spelled(text: str) -> Parameter:
    if not (word := text.strip().lower()):
        raise ValueError("needs a value, or null")
    if word in ("null", "none"):
        return None
    if word in ("true", "yes", "on", "false", "no", "off"):
        return as_switch(word)
    try:
        return as_integer(word) if re.fullmatch(r"[-+]?\d+", word) else as_float(text)
    except ValueError as error:
        if "with no unit" not in str(error):  # It is meant as a number, such as 1,024 or nan.
            raise
    return text
