"""The ``plugins`` section of a config. Their code is read here as text, and never imported."""

import importlib.util
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from importlib.machinery import PathFinder
from numbers import Integral, Real
from pathlib import Path

import numpy as np
import yaml

from kimsim.config.attachments import Attachment, located, text_or_problem
from kimsim.config.reader import Setting, printable_key
from kimsim.config.spelling import as_float, as_integer
from kimsim.config.text import excerpt

SECTION, USE = "plugins", "use"
MAX_PLUGINS = 32
MAX_TEXT = 4096

Parameter = bool | int | float | str | None

_NAME = re.compile(r"[A-Za-z_][\w-]{0,63}", re.ASCII)
_MODULE = re.compile(r"[^\W\d]\w*(?:\.[^\W\d]\w*)*")
_WORDS: dict[str, Parameter] = {
    **dict.fromkeys(("true", "yes", "on"), True),
    **dict.fromkeys(("false", "no", "off"), False),
    **dict.fromkeys(("null", "none"), None),
}


@dataclass(frozen=True, eq=False)
class PluginCode(Attachment):
    """A Python file, and the class in it."""

    class_name: str = ""
    #: If it was named as a module and not as a file.
    module: str = ""

    def __str__(self) -> str:
        return self.value_at(self.module or self.name)

    @property
    def content(self) -> tuple[str, str]:
        return self.text, self.class_name

    @property
    def origin(self) -> str | Path:
        return self.module or super().origin

    def value_at(self, path: str | Path) -> str:
        return f"{path}:{self.class_name}"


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
    spellings: dict[str, str] = field(default_factory=dict, compare=False, repr=False)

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


def plugin_entries(settings: list[Setting], texts: dict[Setting, str]) -> tuple[PluginEntry, ...]:
    """The plugins in the order of their first mention. ``texts`` stand in for files."""
    stated: dict[str, dict[str, Setting]] = {}
    for setting in settings:
        _, *path = setting.key.split(".")
        _check_shape(setting, path)
        if len(path) == 2:
            stated.setdefault(path[0], {})[path[1]] = setting
        elif setting.value is None and path:
            stated.pop(path[0], None)
        elif setting.value is None:
            stated.clear()
        if len(stated) > MAX_PLUGINS:
            raise setting.error(f"more than the limit of {MAX_PLUGINS} plugins")
    for name, own in stated.items():
        if USE not in own:
            known = ", ".join(other for other in stated if USE in stated[other])
            raise next(iter(own.values())).error(
                f"there is no plugin {name}; "
                + (f"the config has {known}. " if known else "")
                + f"{'A' if known else 'a'} new one needs {SECTION}.{name}.{USE}, as in "
                f"{USE}: {name}.py:ClassName"
            )
    entries = (_entry(name, own, texts) for name, own in stated.items())
    return tuple(entry for entry in entries if entry)


def _check_shape(setting: Setting, path: list[str]) -> None:
    for word in path[:2]:
        if not _NAME.fullmatch(word):
            raise setting.error(
                f"{printable_key(setting.key)}: {excerpt(word)} must be one word of at most 64 "
                "letters, digits and _; write 'key: value', with a space after the colon"
            )
    if len(path) > 2:
        parent = ".".join([SECTION, *path[:2]])
        raise setting.error(f"{parent} takes one value, not keys such as {printable_key(path[2])}")
    if len(path) < 2 and not (setting.value is None or setting.value in ("", {})):
        raise setting.error(
            f"{setting.key} is a section and cannot be {excerpt(setting.value)}; write, for "
            f"example, '{SECTION}: {{drag: {{{USE}: \"drag.py:Drag\", stopping_time: 5}}}}'"
        )


def _entry(name: str, own: dict[str, Setting], texts: dict[Setting, str]) -> PluginEntry | None:
    use = own[USE]
    if use.value is None or str(use.value).lower() in ("null", "none"):
        return None
    parameters = {leaf: _parameter(setting) for leaf, setting in own.items() if leaf != USE}
    places = {leaf: setting.place for leaf, setting in own.items()}
    typed = {leaf: texts.get(own[leaf], own[leaf].value) for leaf in parameters}
    spelled = {
        leaf: str(text)
        for leaf, text in typed.items()
        if isinstance(text, str | Path) and str(text) != _as_saved(parameters[leaf])
    }
    return PluginEntry(name, _code(use, texts.get(use)), parameters, places, spelled)


def _as_saved(value: Parameter) -> str | None:
    """As a saved config has it."""
    if value is None or isinstance(value, str):
        return value
    return yaml.safe_dump(value).partition("\n")[0]


def _code(use: Setting, text: str | None) -> PluginCode:
    value = use.value
    if isinstance(value, PluginCode):
        return value
    if isinstance(value, type):
        value = f"{value.__module__}:{value.__qualname__}"
    source, _, class_name = (part.strip() for part in str(value).rpartition(":"))
    is_file = source.lower().endswith(".py")
    if source == "__main__":
        raise use.error(
            f"{use.key}: a run keeps a copy of each plugin's file, so move {class_name} to a file "
            f"of its own, and write {USE}: FILE.py:{class_name}. In a notebook, %%writefile does it"
        )
    if not class_name.isidentifier() or not (is_file or _MODULE.fullmatch(source)):
        raise use.error(
            f"{use.key} must be FILE.py:ClassName or package.module:ClassName, "
            f"not {excerpt(value, 60)}"
        )
    path = located(source, use.folder) if is_file else None
    code = PluginCode(path.name if path else f"{source}.py", text or "", class_name=class_name)
    if not is_file:
        code = replace(code, module=source)
    if text is not None:
        return code
    if not (path := path or _file_of_module(source)):
        hint = f"; for a file beside the config, write {source}.py:{class_name}"
        return replace(code, problem=f"{use.place}: {use.key}: there is no module {source}{hint}")
    if not is_file and path.stem == "__init__":
        code = replace(code, name=f"{source}.{path.name}")
    text, problem = text_or_problem(path, f"{use.place}: {use.key}")
    return replace(code, text=text, path=path, problem=problem)


def _file_of_module(name: str) -> Path | None:
    """Where an import would find it. ``find_spec`` alone would run the packages above it."""
    top, *rest = name.split(".")
    try:
        spec = importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return None
    for part in rest:
        folders = spec and spec.submodule_search_locations
        spec = PathFinder.find_spec(part, list(folders)) if folders else None
    return Path(spec.origin).absolute() if spec and spec.origin and spec.has_location else None


def _parameter(setting: Setting) -> Parameter:
    """A switch, null or a number where the value spells one, and otherwise text."""
    value = setting.value
    try:
        if value is None or isinstance(value, bool | np.bool_):
            return None if value is None else bool(value)
        if isinstance(value, Real):
            return as_integer(value) if isinstance(value, Integral) else as_float(value)
        if isinstance(value, str | Path):
            if len(text := str(value)) > MAX_TEXT:
                raise ValueError(f"is longer than the limit of {MAX_TEXT} characters")
            with suppress(ValueError):  # "1,024" is a bad number, but good text.
                return _spelled(text)
            return text
        raise ValueError(f"must be a number, a switch, text or null, not {excerpt(value)}")
    except ValueError as error:
        raise setting.error(f"{setting.key} {error}") from None


def _spelled(text: str) -> Parameter:
    word = text.strip().lower()
    if not word:
        raise ValueError("needs a value, or null")
    if word in _WORDS:
        return _WORDS[word]
    try:
        return as_integer(word) if re.fullmatch(r"[-+]?\d+", word) else as_float(text)
    except ValueError as error:
        if "with no unit" not in str(error):  # It is meant as a number, such as 1,024 or nan.
            raise
    return text
