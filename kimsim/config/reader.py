"""From YAML text, nested dicts and overrides to settings that remember where they were stated.

PyYAML only parses here. Its own values would make text of 1e-3 and 8 of 010, and would let a
repeated key win silently, so every value stays text until the schema reads it.
"""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import yaml

from kimsim.config.spelling import as_float
from kimsim.config.text import excerpt, read_text
from kimsim.errors import InputError

MAX_BYTES = 256 * 1024
MAX_DEPTH = 8
#: Keys in one file, counting those under an alias each time it is used.
MAX_KEYS = 1000

EXTENDS = "extends"

Overrides = Mapping[str, Any] | Sequence[str]

_PLAIN_TAGS = {
    None,
    *(f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "map")),
}
_NULLS = {"~", "null", "Null", "NULL"}
# What word processors, web pages and other code pages leave in a file.
_TYPOGRAPHY = str.maketrans(
    {
        **dict.fromkeys("\xa0\u2007\u2009\u202f\u3000", " "),
        **dict.fromkeys("\u200b\u200e\u200f\ufeff", ""),
        **dict.fromkeys("\u201c\u201d", '"'),
        **dict.fromkeys("\u2018\u2019", "'"),
        **dict.fromkeys([*map(chr, range(0x80, 0xA0)), "\u2028", "\u2029"], "\ufffd"),
    }
)


@dataclass(frozen=True, eq=False)
class Setting:
    """One key's value, and the place to name in a message about it."""

    key: str
    value: Any
    place: str
    #: Where a relative path in the value begins.
    folder: Path = Path()

    def error(self, message: str) -> InputError:
        """The error to raise about this setting."""
        return InputError(f"{self.place}: {message}")


def read_file(path: Path) -> list[Setting]:
    """The settings of a YAML file, with dotted keys, in the order written."""
    return list(_parsed(path, read_text(path, MAX_BYTES)))


@lru_cache(maxsize=128)  # A suite's models all extend the same few files.
def _parsed(path: Path, content: str) -> list[Setting]:
    lines = content.translate(_TYPOGRAPHY).split("\n")
    # A config pasted from a manual or a chat may still have its code fence.
    text = "\n".join("" if line.startswith("```") else line.rstrip() for line in lines)
    try:
        _check_events(path, text)
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.YAMLError as error:
        raise _syntax_error(path, text, error) from None
    if root is None:
        return []
    if not isinstance(root, yaml.MappingNode):
        raise InputError(
            f"{path}:{root.start_mark.line + 1}: not a config; "
            "expected lines such as 'disk: {surface_density: 10, rho_sd: 0.05}'"
        )
    return _without_repeats(_NodeWalk(path).settings(root, "", depth=1))


def read_mapping(mapping: Mapping[str, Any], place: str) -> list[Setting]:
    """The settings of a dict whose keys are dotted, nested or both."""

    def walk(branch: Mapping[str, Any], prefix: str, depth: int) -> Iterator[Setting]:
        if depth > MAX_DEPTH:
            raise InputError(f"{place}: nested more than {MAX_DEPTH} levels deep")
        for name, value in branch.items():
            if isinstance(value, Mapping) and value:
                yield from walk(value, f"{prefix}{name}.", depth + 1)
            else:
                yield Setting(f"{prefix}{name}", value, place)

    return _without_repeats(walk(mapping, "", 1))


def read_overrides(overrides: Overrides | None) -> list[Setting]:
    """The settings of {"grid.dx": 4} or ["grid.dx=4"]."""
    if isinstance(overrides, Mapping):
        return read_mapping(overrides, "override")
    words = [overrides] if isinstance(overrides, str) else overrides or []
    return _without_repeats(map(_read_override, words))


def _read_override(word: str) -> Setting:
    key, equals, value = (part.strip() for part in word.translate(_TYPOGRAPHY).partition("="))
    place = f"override {excerpt(word, 60)}"
    if not (key and equals and value):
        raise InputError(f"{place}: expected key=value with no spaces, such as grid.dx=4")
    is_null = value in _NULLS
    if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"":
        is_null = value[1:-1] in _NULLS and len(re.split("[./]", key)) < 3  # not a plugin's text
        value = value[1:-1]
    # Athena++ users write block/key.
    return Setting(key.replace("/", "."), None if is_null else value, place)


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


def _without_repeats(settings: Iterable[Setting]) -> list[Setting]:
    seen: dict[str, Setting] = {}
    for setting in settings:
        if setting.key in seen:
            raise _repeated(setting, seen[setting.key])
        seen[setting.key] = setting
    return list(seen.values())


def _repeated(second: Setting, first: Setting) -> InputError:
    return second.error(
        f"repeated key {printable_key(second.key)}, first set at {first.place}; keep one"
    )


def printable_key(key: str) -> str:
    """A user's key, fit for a one-line message."""
    return key if re.fullmatch(r"[\w.-]{1,60}", key) else excerpt(key, 60)


def _check_events(path: Path, text: str) -> None:
    """Refuse deep nesting before the composer recurses into it, and tags that ask for objects."""
    depth = 0
    for event in yaml.parse(text, yaml.SafeLoader):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        place = f"{path}:{event.start_mark.line + 1}" if event.start_mark else str(path)
        if depth > MAX_DEPTH:
            raise InputError(f"{place}: nested more than {MAX_DEPTH} levels deep")
        if (tag := getattr(event, "tag", None)) not in _PLAIN_TAGS:
            raise InputError(f"{place}: the YAML tag {excerpt(tag, 60)} is not allowed; remove it")


def _syntax_error(path: Path, text: str, error: yaml.YAMLError) -> InputError:
    if isinstance(error, yaml.MarkedYAMLError) and error.problem_mark:
        position, begun = error.problem_mark.index, error.context_mark
        problem = ", ".join(filter(None, (error.context, error.problem)))
        if begun and begun.line != error.problem_mark.line:
            problem += f" (it begins on line {begun.line + 1})"
    else:
        position = getattr(error, "position", 0)
        problem = f"it has the control character {text[position : position + 1]!r}"
    if text[position : position + 1] == "\t":
        problem = "it has a tab; use spaces"
    elif "mapping values are not allowed" in problem:
        problem = "check the indentation, and that each key here and above has a colon and a space"
    lines = text.split("\n")[: text.count("\n", 0, position) + 1]
    at_key = f" at key {key}" if (key := _last_key(lines)) else ""
    return InputError(f"{path}:{len(lines)}: not valid YAML{at_key}: {problem}")


def _last_key(lines: list[str]) -> str | None:
    """The key on the last line, with its section, found without the parser that has failed."""
    key = re.match(r"(\s*)([\w.]{1,60}):", lines[-1])
    if key is None:
        return None
    headings = re.findall(r"^(\w{1,60}): *(?:#.*)?$", "\n".join(lines), re.MULTILINE)
    return f"{headings[-1]}.{key[2]}" if key[1] and headings else key[2]


class _NodeWalk:
    """A walk over one file's nodes that stops when aliases expand too far."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.keys_left = MAX_KEYS

    def settings(self, node: yaml.MappingNode, prefix: str, depth: int) -> list[Setting]:
        own: list[Setting] = []
        merged: list[Setting] = []
        seen: dict[str, Setting] = {}
        for key_node, value in node.value:
            here = self._heading(key_node, prefix, depth)
            if here.key in seen:
                raise _repeated(here, seen[here.key])
            seen[here.key] = here
            if isinstance(value, yaml.SequenceNode):
                if here.key != EXTENDS:
                    raise here.error(
                        f"{printable_key(here.key)} cannot be a list; give it one value"
                    )
                own.append(Setting(here.key, [item.value for item in value.value], here.place))
            elif isinstance(value, yaml.ScalarNode):
                is_null = value.style is None and value.value in _NULLS
                own.append(Setting(here.key, None if is_null else value.value, here.place))
            elif key_node.value == "<<":
                merged = self.settings(value, prefix, depth + 1)
            else:
                inner = self.settings(value, f"{here.key}.", depth + 1)
                own += inner or [Setting(here.key, {}, here.place)]
        stated = {setting.key for setting in own}
        return [setting for setting in merged if setting.key not in stated] + own

    def _heading(self, node: yaml.Node, prefix: str, depth: int) -> Setting:
        place = f"{self.path}:{node.start_mark.line + 1}"
        self.keys_left -= 1
        if self.keys_left < 0:
            raise InputError(f"{place}: more than {MAX_KEYS} keys, with aliases expanded")
        if depth > MAX_DEPTH:
            raise InputError(f"{place}: aliases nest more than {MAX_DEPTH} levels deep")
        if not isinstance(node, yaml.ScalarNode):
            raise InputError(f"{place}: a key must be a word")
        return Setting(prefix + node.value, None, place)
