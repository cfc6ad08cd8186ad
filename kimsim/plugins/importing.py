"""From a config's entry to an instance of the user's class. This runs the user's code."""

import hashlib
import inspect
import linecache
import sys
import sysconfig
from difflib import get_close_matches
from pathlib import Path
from types import ModuleType

from kimsim.config import Config
from kimsim.config.plugin_keys import USE, Parameter, PluginEntry
from kimsim.config.text import suggestion
from kimsim.errors import InputError
from kimsim.plugins.base import METHODS, Plugin, defines
from kimsim.plugins.blame import blaming, file_name
from kimsim.plugins.parameters import as_declared


def make_plugins(config: Config) -> list[tuple[PluginEntry, ModuleType, Plugin]]:
    """Each plugin with its module. Whatever is wrong with one is an InputError."""
    made = []
    for entry in config.plugins:
        module = _executed(entry)
        kind = _class_in(module, entry)
        _check_class(kind, entry)
        arguments = _arguments(kind, entry)
        with blaming(entry, "in __init__", InputError):
            made.append((entry, module, kind(config, **arguments)))
    starters = [entry.name for entry, _, plugin in made if defines(type(plugin), "initial_state")]
    if len(starters) > 1:
        raise InputError(f"plugins {' and '.join(starters)} each have an initial_state; keep one")
    return made


def arguments_by_key(config: Config) -> dict[str, Parameter]:
    """Each parameter as its class would get it: 1.10 is a number to one, and text to another."""
    return {
        entry.key(name): value
        for entry in config.plugins
        for name, value in _arguments(_class_in(_executed(entry), entry), entry).items()
    }


def borrowed_code(module: ModuleType) -> dict[str, str]:
    """A digest of each of the user's other modules that a plugin uses. A run has no copy of them.

    They are those of the plugin's own package, and those that are not installed libraries.
    """
    package = (module.__package__ or "").partition(".")[0]
    digests: dict[str, str] = {}
    users = [module]
    while users:
        for value in list(vars(users.pop()).values()):
            is_defined = inspect.isclass(value) or inspect.isfunction(value)
            used = sys.modules.get(value.__module__) if is_defined else value
            if not isinstance(used, ModuleType) or used is module or used.__name__ in digests:
                continue
            path, top = Path(vars(used).get("__file__") or ""), used.__name__.partition(".")[0]
            if top != "kimsim" and path.is_file() and (top == package or not _is_library(path)):
                digests[used.__name__] = hashlib.sha256(path.read_bytes()).hexdigest()
                users.append(used)
    return digests


def _is_library(path: Path) -> bool:
    is_installed = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return is_installed or path.is_relative_to(sysconfig.get_path("stdlib"))


def _executed(entry: PluginEntry) -> ModuleType:
    """A new module from the config's own text, which is what the run keeps.

    An import might give older code, such as a notebook's from before an edit.
    """
    code, filename = entry.code, file_name(entry)
    code.require()
    module = ModuleType(f"kimsim_plugin_{entry.name}")
    module.__file__ = filename
    module.__package__ = code.name.removesuffix(".py").rpartition(".")[0]
    sys.modules[module.__name__] = module  # Dataclasses look for it there.
    linecache.cache[filename] = (len(code.text), None, code.text.splitlines(True), filename)
    with blaming(entry, "on import", InputError):
        exec(compile(code.text, filename, "exec", dont_inherit=True), vars(module))
    return module


def _class_in(module: ModuleType, entry: PluginEntry) -> type[Plugin]:
    name, file = entry.code.class_name, entry.code.name
    start = f"{entry.places[USE]}: {entry.key(USE)}"
    classes: dict[str, type] = dict(inspect.getmembers(module, inspect.isclass))
    kinds = [label for label, kind in classes.items() if Plugin in kind.__mro__[1:]]
    if name in kinds:
        return classes[name]
    if name in vars(module):
        raise InputError(f"{start}: {name} in {file} must be 'class {name}(kimsim.Plugin)'")
    raise InputError(f"{start}: {file} has no class {name}; it has {', '.join(kinds) or 'none'}")


def _check_class(kind: type[Plugin], entry: PluginEntry) -> None:
    name, file = entry.code.class_name, entry.code.name
    own = {label for label in dir(kind) if label[0] != "_" and callable(getattr(kind, label))}
    for method in (method for method in METHODS if not defines(kind, method)):
        if method == "acceleration" and defines(kind, "source"):
            continue  # A source may well have a helper of nearly this name.
        if close := get_close_matches(method, own - set(METHODS), n=1, cutoff=0.85):
            raise InputError(f"{file}: nothing calls {name}.{close[0]}; did you mean {method}?")
    if defines(kind, "save") != defines(kind, "load"):
        raise InputError(f"{file}: {name} needs both save and load, or a resumed run would differ")
    if kind.axis_labels != entry.code.labels:
        raise InputError(
            f"{file}: write {name}.axis_labels out in the class itself, as "
            '{"key_or_column": ("Label", "unit")}. Figures read it without running the file'
        )


def _arguments(kind: type[Plugin], entry: PluginEntry) -> dict[str, Parameter]:
    """The entry's parameters, checked against those of ``__init__``."""
    declared = list(inspect.signature(kind).parameters.values())
    if not declared or declared[0].name in entry.parameters:
        raise InputError(f"{entry.code.name}: write {kind.__name__}.__init__(self, config, ...)")
    named = {p.name: p for p in declared[1:] if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}
    takes_any = declared[-1].kind is inspect.Parameter.VAR_KEYWORD
    arguments = {}
    for name in entry.parameters:
        place, key = entry.places[name], entry.key(name)
        if name not in named and not takes_any:
            known = f"{kind.__name__} takes {', '.join(named) or 'no parameters'}"
            raise InputError(f"{place}: unknown key {key}; {suggestion(name, named, known)}")
        try:
            arguments[name] = as_declared(entry, name, named.get(name))
        except ValueError as error:
            raise InputError(f"{place}: {key} {error}") from None
    for name, parameter in named.items():
        if name not in arguments and parameter.default is parameter.empty:
            place = entry.places[USE]
            raise InputError(f"{place}: {entry.key(name)} is missing; {kind.__name__} needs it")
    return arguments
