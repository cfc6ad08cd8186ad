"""From YAML text, nested dicts and overrides to settings that remember where they were stated.

PyYAML only parses here. Its own values would make text of 1e-3 and 8 of 010, and would let a
repeated key win silently, so every value stays text until the schema reads it.
"""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import Any

import yaml

from kimsim.config.spelling import as_float
from kimsim.config.text import excerpt, read_text
from kimsim.errors import InputError

#: Of one file. The keys under an alias count each time that it is used.
MAX_BYTES, MAX_DEPTH, MAX_KEYS = 256 * 1024, 8, 1000
EXTENDS = "extends"

Overrides = Mapping[str, Any] | Sequence[str]

_TOO_DEEP = f"nested more than {MAX_DEPTH} levels deep"
_PLAIN_TAG = re.compile("tag:yaml.org,2002:(str|int|float|bool|null|map|seq)")
_NULLS = {"~", "null", "Null", "NULL"}
# What word processors, web pages and other code pages leave in a file.
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\xa0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
    | {"\u201c": '"', "\u201d": '"', "\u2018": "'", "\u2019": "'"}
    | dict.fromkeys([*map(chr, range(0x80, 0xA0)), "\u2028", "\u2029"], "\ufffd")
)


@dataclass(frozen=True, eq=False)
class Setting:
    """One key's value, and the place to name in a message about it."""

    key: str
    value: Any
    place: str
    #: Where a relative path in the value begins.
    folder: Path = Path()
    #: In a checkpoint or a summary, the stored file that it names, or the value as it was typed.
    record: dict[str, Any] | None = None

    @property
    def word(self) -> str | None:
        """A value that is text, without its letter case."""
        return self.value.strip().lower() if isinstance(self.value, str) else None

    @property
    def is_null(self) -> bool:
        return self.value is None or self.word in ("none", "null")

    def located(self, word: str | os.PathLike[str]) -> Path:
        """The full path of a file that it names."""
        return (self.folder / os.path.expanduser(word)).absolute()

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def check_is_section(self, example: str) -> None:
        """Refuse a value in the place of a section's keys."""
        if not (self.value is None or (isinstance(self.value, dict | str) and not self.value)):
            raise self.error(
                f"{printable_key(self.key)} is a section and cannot be {excerpt(self.value)}; "
                f"it holds lines such as '{example}', with a space after the colon"
            )


def printable_key(key: str) -> str:
    """A user's key, fit for a one-line message."""
    return key if re.fullmatch(r"[\w.-]{1,60}", key) else excerpt(key, 60)


def named_groups(
    settings: Iterable[Setting], section: str, example: str, check: Callable[..., None], limit: int
) -> dict[str, dict[str, Setting]]:
    """The latest settings of each scalar or plugin, in the order of first mention.

    A null in the place of one removes it, and a null in the place of the section removes all.
    `check` gets each new name, after its setting and before the names so far.
    """
    groups: dict[str, dict[str, Setting]] = {}
    for setting in (each for each in settings if each.key.partition(".")[0] == section):
        _, *path = setting.key.split(".", 2)
        if len(path) < 2:
            setting.check_is_section(example if path else f"NAME: {{{example}}}")
        if len(path) < 2 and setting.value is None:
            groups = {name: own for name, own in groups.items() if path and name != path[0]}
        elif path:
            if path[0] not in groups:
                check(setting, path[0], groups)
            groups.setdefault(path[0], {}).update(dict.fromkeys(path[1:], setting))
        if len(groups) > limit:
            raise setting.error(f"more than the limit of {limit} {section}")
    return groups


def read_file(path: Path) -> list[Setting]:
    """The settings of a YAML file, with dotted keys, in the order written."""
    return list(_parsed(path, read_text(path, MAX_BYTES)))


def read_mapping(mapping: Mapping[str, Any], place: str, prefix: str = "") -> list[Setting]:
    """The settings of a dict whose keys are dotted, nested or both."""
    if prefix.count(".") >= MAX_DEPTH:
        raise InputError(f"{place}: {_TOO_DEEP}")
    settings = []
    for name, value in mapping.items():
        inner = isinstance(value, Mapping) and read_mapping(value, place, f"{prefix}{name}.")
        settings += inner or [Setting(f"{prefix}{name}", value, place)]
    return _without_repeats(settings)


def read_overrides(overrides: Overrides | None) -> list[Setting]:
    """The settings of {"grid.dx": 4} or ["grid.dx=4"]."""
    if isinstance(overrides, Mapping):
        return read_mapping(overrides, "override")
    words = [overrides] if isinstance(overrides, str) else overrides or []
    return _without_repeats(map(_read_override, words))


def list_notice(word: str) -> str | None:
    """What to tell someone whose override looks like a list of values, which it never is."""
    value = word.partition("=")[2]
    if "," not in value or os.path.exists(value) or os.path.exists(word):
        return None
    try:
        meaning = f"the one number {as_float(value):.15g}"
    except ValueError:
        meaning = "one value, not a list"
    return (
        f"{excerpt(word, 60)} is read as {meaning}. For a run with each value, put --vary before "
        "it, in 'kimsim suite' or 'kimsim submit'."
    )


def _read_override(word: str) -> Setting:
    key, equals, value = (part.strip() for part in word.translate(_TYPOGRAPHY).partition("="))
    key, place = key.replace("/", "."), f"override {excerpt(word, 60)}"  # Athena++ has block/key.
    if not (key and equals and value):
        raise InputError(f"{place}: expected key=value with no spaces, such as grid.dx=4")
    is_quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
    value = value[1:-1] if is_quoted else value
    is_plugins_text = is_quoted and key.count(".") > 1
    return Setting(key, None if value in _NULLS and not is_plugins_text else value, place)


def _without_repeats(settings: Iterable[Setting]) -> list[Setting]:
    seen: dict[str, Setting] = {}
    for setting in settings:
        if (first := seen.setdefault(setting.key, setting)) is not setting:
            key = printable_key(setting.key)
            raise setting.error(f"repeated key {key}, first set at {first.place}; keep one")
    return list(seen.values())


@lru_cache(maxsize=128)  # A suite's models all extend the same few files.
def _parsed(path: Path, content: str) -> list[Setting]:
    lines = content.translate(_TYPOGRAPHY).split("\n")
    # A config pasted from a manual or a chat may still have its code fence.
    text = "\n".join("" if line.startswith("```") else line.rstrip() for line in lines)
    try:
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.YAMLError as error:
        raise _syntax_error(path, text, error) from None
    except RecursionError:
        raise InputError(f"{path}: {_TOO_DEEP}") from None
    if root and not isinstance(root, yaml.MappingNode):
        example = "expected lines such as 'disk: {surface_density: 10, rho_sd: 0.05}'"
        raise InputError(f"{path}:{root.start_mark.line + 1}: not a config; {example}")
    return _without_repeats(_walk(root, path, "", 1, count(1))) if root else []


def _walk(
    node: yaml.Node, path: Path, prefix: str, depth: int, tally: Iterator[int]
) -> list[Setting]:
    """The settings under a mapping. `tally` counts the keys, in case aliases expand too far."""
    headings = []
    for name, value in node.value:
        word = name.value if isinstance(name, yaml.ScalarNode) else "?"
        headings.append(Setting(prefix + word, value, f"{path}:{name.start_mark.line + 1}"))
    own, merged = [], []
    for here in _without_repeats(headings):
        value = here.value
        if depth > MAX_DEPTH or next(tally) > MAX_KEYS:
            raise here.error(f"over {MAX_DEPTH} levels or {MAX_KEYS} keys, with aliases expanded")
        if not _PLAIN_TAG.fullmatch(value.tag):
            raise here.error(f"the YAML tag {excerpt(value.tag, 60)} is not allowed; remove it")
        if isinstance(value, yaml.ScalarNode):
            is_null = value.style is None and value.value in _NULLS
            own.append(replace(here, value=None if is_null else value.value))
        elif isinstance(value, yaml.SequenceNode):
            if here.key != EXTENDS:
                raise here.error(f"{printable_key(here.key)} cannot be a list; give it one value")
            own.append(replace(here, value=[item.value for item in value.value]))
        elif here.key == f"{prefix}<<":
            merged = _walk(value, path, prefix, depth + 1, tally)
        else:
            own += _walk(value, path, f"{here.key}.", depth + 1, tally) or [replace(here, value={})]
    stated = {setting.key for setting in own}
    return [setting for setting in merged if setting.key not in stated] + own


def _syntax_error(path: Path, text: str, error: yaml.YAMLError) -> InputError:
    position, problem = getattr(error, "position", 0), "it has a control character"
    if isinstance(error, yaml.MarkedYAMLError) and error.problem_mark:
        position, begun = error.problem_mark.index, error.context_mark
        problem = ", ".join(filter(None, (error.context, error.problem)))
        if begun and begun.line != error.problem_mark.line:
            problem += f" (it begins on line {begun.line + 1})"
    if text[position : position + 1] == "\t":
        problem = "it has a tab; use spaces"
    elif "mapping values are not allowed" in problem:
        problem = "check the indentation, and that each key here and above has a colon and a space"
    above = text.count("\n", 0, position)
    line = excerpt(text.split("\n")[above].strip())
    return InputError(f"{path}:{above + 1}: not valid YAML at {line}: {problem}")
