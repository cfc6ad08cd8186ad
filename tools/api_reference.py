"""Write docs/api.md from the docstrings: ``python tools/api_reference.py``."""

import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

import mpi4py

PAGE = Path(__file__).resolve().parents[1] / "docs" / "api.md"

#: A module stands for all that it exports.
SECTIONS = {
    "Running": (
        "kimsim.run",
        "kimsim.running.scripting.RunResult",
        "kimsim.load_config",
        "kimsim.Config",
        "kimsim.Simulation",
    ),
    "Plugins": ("kimsim.Plugin", "kimsim.Gas", "kimsim.plugins.box.Box"),
    "Analysis": ("kimsim.analysis", "kimsim.analysis.movie.write_movie"),
    "Figures": ("kimsim.analysis.figures",),
    "Observables": ("kimsim.analysis.observe",),
    "Theory": ("kimsim.theory",),
    "Errors": tuple(
        f"kimsim.errors.{kind}Error" for kind in ("Kimsim", "Input", "Numerical", "Plugin")
    ),
}

#: Members that only kimsim itself calls, or that stay only because they were once released.
UNLISTED = {
    "Simulation": {"save", "load", "distributed", "restore", "stop_wish", "stop_agreed"},
    "Gas": {"sample", "replace", "rescale", "load", "primitives_from"},
}

#: The classes whose constructors are shown.
MADE_BY_USERS = {"Simulation", "Plugin"}

INTRODUCTION = """\
# Python API

<!-- Generated from the docstrings by `python tools/api_reference.py`. -->

Units are pc, Myr, km/s, cm⁻³ for n_H, K cm⁻³ for P/k_B, and M_sun/kpc²/yr, unless stated.
Start with `kimsim.run` and `kimsim.open_run`. `help()` says more about each name."""

#: Other pages explain these, so only their signatures are given here.
EXPLAINED = {
    "kimsim.analysis.figures.figure_": "The 2011 paper's figures, as in [the report](report.md):",
    "kimsim.theory.": "See [the theory](theory.md#in-python):",
}

#: An attribute with its `#:` comment above it.
_ATTRIBUTE = re.compile(r"((?: +#: .*\n)+) +((?:self\.)?[a-z]\w*(?:, self\.\w+)*)[: ]")


class _Unquoted(str):
    """A default value as the page has it."""

    def __repr__(self) -> str:
        return str(self)


def page() -> str:
    parts = [INTRODUCTION]
    for title, names in SECTIONS.items():
        parts.append(f"## {title}")
        for name in names:
            thing = resolve_name(name)
            parts += _module(thing) if isinstance(thing, ModuleType) else _entry(name, thing)
    return "\n\n".join(parts) + "\n"


def _module(module: ModuleType) -> Iterator[str]:
    """Its functions in brief, and then its classes."""
    members = {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    members = {name: thing for name, thing in members.items() if callable(thing)}
    yield f"### `{module.__name__}`"
    explained = {
        lead: [members.pop(name) for name in list(members) if name.startswith(start)]
        for start, lead in EXPLAINED.items()
    }
    if functions := [thing for thing in members.values() if not inspect.isclass(thing)]:
        yield "\n".join(f"- `{f.__name__}{_signature(f)}`: {_summary(f)}" for f in functions)
    for lead, things in explained.items():
        if calls := [f"{thing.__name__}{_signature(thing)}" for thing in things]:
            calls.sort(key=lambda call: re.sub(r"\d+", lambda digits: digits[0].zfill(2), call))
            yield "\n".join([lead, "", "```text", *calls, "```"])
    for name, thing in members.items():
        if inspect.isclass(thing):
            yield from _entry(name, thing)


def _entry(name: str, thing: Any) -> Iterator[str]:
    if inspect.isclass(thing) and issubclass(thing, Exception):
        yield f"`{name}`: {_summary(thing)}"
        return
    yield f"### `{name}`"
    if not inspect.isclass(thing) or thing.__name__ in MADE_BY_USERS:
        yield f"`{thing.__name__}{_signature(thing)}`"
    yield _text(thing)
    if inspect.isclass(thing) and (members := list(_members(thing))):
        yield "\n".join(f"- `{label}`: {' '.join(text.split())}" for label, text in members)


def _members(kind: type) -> Iterator[tuple[str, str]]:
    ours = [base for base in kind.__mro__[::-1] if base.__module__.startswith("kimsim.")]
    for comment, names in _ATTRIBUTE.findall("".join(map(inspect.getsource, ours))):
        yield names.replace("self.", ""), comment.replace("#:", "")
    members = {name: member for base in ours for name, member in vars(base).items()}
    for name, member in members.items():
        if name.startswith("_") or name in UNLISTED.get(kind.__name__, ()):
            continue
        if isinstance(member, property | cached_property):
            yield name, _text(member)
        elif inspect.isroutine(member):
            yield name + _signature(getattr(kind, name)), _text(getattr(kind, name))


def _signature(function: Any) -> str:
    """Without annotations, and with only the defaults that read as literals."""
    parameters = []
    for parameter in inspect.signature(function).parameters.values():
        default = parameter.default
        if isinstance(default, float):
            default = _Unquoted(f"{default:.6g}")
        elif type(default) not in (type, type(None), bool, int, str, tuple):
            default = _Unquoted("...")
        if parameter.name != "self":
            parameters.append(parameter.replace(annotation=parameter.empty, default=default))
    return str(inspect.Signature(parameters))


def _text(thing: Any) -> str:
    if not (text := inspect.getdoc(thing)):
        raise ValueError(f"{thing} has no docstring")
    return re.sub(r":\w+:(?=`)", "", text).replace("``", "`")


def _summary(thing: Any) -> str:
    return " ".join(_text(thing).partition("\n\n")[0].split())


if __name__ == "__main__":
    mpi4py.rc.initialize = False
    PAGE.write_text(page(), encoding="utf-8")
