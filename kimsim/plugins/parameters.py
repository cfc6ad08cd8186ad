"""A config's value for a plugin, as the type that its ``__init__`` declares."""

import inspect
import re
from collections.abc import Callable, Iterator
from typing import Any

from kimsim.config import Config
from kimsim.config.plugin_keys import Parameter, PluginEntry
from kimsim.config.spelling import as_float, as_integer, as_switch

_READERS: dict[str, Any] = {"float": as_float, "int": as_integer, "bool": as_switch, "str": str}
_TEXT = re.compile(r"str|(?:pathlib\.)?(?:Posix)?Path|(?:typing\.)?Literal\[(?:'[^']*'(?:, )?)+\]")


def as_declared(entry: PluginEntry, name: str, parameter: inspect.Parameter | None) -> Parameter:
    """The value as the type of its annotation, or else of its default. ValueError if it is none."""
    if parameter is None:  # It goes to **kwargs.
        return entry.value(name)
    annotation = parameter.annotation
    annotation = annotation.__name__ if isinstance(annotation, type) else str(annotation)
    kind = re.sub(r"^(?:typing\.)?Optional\[(.*)\]$", r"\1", annotation)
    kind = kind.removesuffix(" | None").removeprefix("None | ")
    if parameter.annotation is parameter.empty:
        kind = type(parameter.default).__name__
    is_text = all(map(_TEXT.fullmatch, kind.split(" | ")))
    value = entry.text(name) if is_text else entry.value(name)
    if parameter.annotation is parameter.empty and kind == "int" and type(value) is not int:
        kind = "float"  # A default of 1 does not rule out 2.5.
    if value is None and annotation in _READERS and parameter.default is not None:
        raise ValueError("needs a value")
    return value if value is None or kind not in _READERS else _READERS[kind](value)


def respelt_texts(old: Config, new: Config, plugin: Callable[[str], object]) -> Iterator[str]:
    """Changes such as "1.1" to "1.10". Configs that are equal may differ in these."""
    for before, entry in zip(old.plugins, new.plugins, strict=True):
        declared = inspect.signature(type(plugin(entry.name))).parameters
        for name in entry.parameters:
            was, now = (as_declared(each, name, declared.get(name)) for each in (before, entry))
            if was != now:
                yield f"{entry.key(name)} was {was!r} and is now {now!r}"
