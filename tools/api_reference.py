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
from pydantic import BaseModel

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
    "Theory": ("kimsim.theory",),
    "Errors": tuple(
        f"kimsim.errors.{kind}Error" for kind in ("Kimsim", "Input", "Numerical", "Plugin")
    ),
}

#: Members that only kimsim itself calls, or that stay only because they were once released.
UNLISTED = {
    "Simulation": {"save", "load", "distributed", "restore", "stop_wish", "stop_agreed"},
    "Gas": {"sample", "replace", "load", "primitives_from"},
}

INTRODUCTION = """\
# Python API

<!-- Generated from the docstrings by `python tools/api_reference.py`. -->

Units are pc, Myr, km/s, cm⁻³ for n_H, K cm⁻³ for P/k_B, and M_sun/kpc²/yr, unless stated. KKO11 is
Kim, Kim & Ostriker (2011, ApJ 743, 25), and KOK13 is Kim, Ostriker & Kim (2013, ApJ 776, 1)."""

#: An attribute with its `#:` comment above it.
_ATTRIBUTE = re.compile(r"((?: +#: .*\n)+) +((?:self\.)?[a-z]\w*(?:, self\.\w+)*)[: ]")


class _Shown(str):
    """A default value as the page has it."""

    def __repr__(self) -> str:
        return str(self)


def page() -> str:
    contents = " · ".join(f"[{title}](#{title.lower()})" for title in SECTIONS)
    parts = [INTRODUCTION, contents]
    for title, names in SECTIONS.items():
        parts.append(f"## {title}")
        for name in names:
            parts += _entries(name, resolve_name(name))
    return "\n\n".join(parts) + "\n"


def _entries(name: str, thing: Any) -> Iterator[str]:
    if isinstance(thing, ModuleType):
        for member in thing.__all__:
            yield from _entries(f"{name}.{member}", getattr(thing, member))
    elif callable(thing):
        yield f"### `{name}`"
        if not (inspect.isclass(thing) and issubclass(thing, Exception | BaseModel)):
            yield f"```text\n{name.rpartition('.')[2]}{_signature(thing)}\n```"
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
            default = _Shown(f"{default:.6g}")
        elif type(default) not in (type, type(None), bool, int, str, tuple):
            default = _Shown("...")
        if parameter.name != "self":
            parameters.append(parameter.replace(annotation=parameter.empty, default=default))
    return str(inspect.Signature(parameters))


def _text(thing: Any) -> str:
    if not (text := inspect.getdoc(thing)):
        raise ValueError(f"{thing} has no docstring")
    return re.sub(r":\w+:(?=`)", "", text).replace("``", "`")


if __name__ == "__main__":
    mpi4py.rc.initialize = False
    PAGE.write_text(page(), encoding="utf-8")
