"""The ``scalars`` section of a config, whose names the user chooses."""

import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Annotated

from pydantic import AfterValidator
from pydantic.fields import FieldInfo

from kimsim.config.keys import Number, Section, key
from kimsim.config.reader import Setting, printable_key
from kimsim.config.text import excerpt
from kimsim.measurements.quantities import FLUXES, MAGNETIC_PROFILES, PROFILES

SCALARS = "scalars"
MAX_SCALARS = 16
#: Before a scalar's name, it names the z profile of n times that scalar.
WEIGHTED = "n_"

#: Athena++'s own reader takes at most 20 characters.
_NAME = re.compile(r"[A-Za-z]\w{0,19}", re.ASCII)
#: In any config, and in any letter case.
_TAKEN = {
    *("n", "vx", "vy", "vz", "pressure", "temperature", "bx", "by", "bz", "ax", "ay", "az"),
    # What snapshots call those, and what else yt would take for the gas's own variables.
    *("rho", "press", "vel1", "vel2", "vel3", "bcc1", "bcc2", "bcc3"),
    *("velocity", "magnetic_field", "field_strength"),
    *("dens", "etot", "mom1", "mom2", "mom3"),
    # What stands beside the fields in datasets, and in the arguments of Gas.update.
    *("x", "y", "z", "time", "orbit", "step", "start", "end", "samples", "phase", "self"),
    *("surface_density", "mass", *PROFILES, *MAGNETIC_PROFILES, *FLUXES),
}


class ScalarKeys(Section):
    """A [passive scalar](scalars.md), as `scalars.NAME.initial`. Each value is a mass fraction."""

    initial: Number = key(0.0, "At the start.", ge=0, le=1)
    remnant: Number | None = key(None, "Given to a remnant's cells; `null` mixes them.", ge=0, le=1)
    ejecta: Number = key(0.0, "In ejecta, which the momentum remnant lacks.", ge=0, le=1)


class _HashableScalars(dict[str, ScalarKeys]):
    """A config is a key of caches, so all its parts have a hash."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))


#: In the order of their names, so that a config's order has no effect on a run's files.
ScalarTable = Annotated[
    dict[str, ScalarKeys], AfterValidator(lambda scalars: _HashableScalars(sorted(scalars.items())))
]


def is_scalar_key(key: str) -> bool:
    return key.partition(".")[0] == SCALARS


def scalar_field(key: str) -> FieldInfo:
    """The declaration of a key such as "scalars.dye.initial"."""
    return ScalarKeys.model_fields[key.rpartition(".")[2]]


def scalar_settings(settings: Iterable[Setting]) -> dict[str, dict[str, Setting]]:
    """Each scalar's latest settings. A null in the place of a scalar removes it."""
    stated: dict[str, dict[str, Setting]] = {}
    for setting in settings:
        _, *path = setting.key.split(".")
        _check_shape(setting, path)
        if setting.value is None and len(path) < 2:
            stated = {name: own for name, own in stated.items() if path and name != path[0]}
        elif path:
            if path[0] not in stated:
                _check_new_name(setting, path[0], stated)
            stated.setdefault(path[0], {}).update(dict.fromkeys(path[1:], setting))
    return stated


def _check_shape(setting: Setting, path: list[str]) -> None:
    leaves, value = list(ScalarKeys.model_fields), setting.value
    is_empty = value is None or (isinstance(value, Mapping | str) and not value)
    if len(path) < 2 and not is_empty:
        raise setting.error(
            f"{printable_key(setting.key)} is a section and cannot be {excerpt(value)}; write, "
            f"for example, '{SCALARS}: {{dye: {{initial: 0}}}}'"
        )
    if len(path) > 2 or not {*path[1:]} <= {*leaves}:
        close = get_close_matches(path[-1].lower(), leaves, n=1) if len(path) == 2 else None
        hint = f"did you mean {close[0]}?" if close else f"a scalar has {', '.join(leaves)}"
        raise setting.error(f"unknown key {printable_key(setting.key)}; {hint}")


def _check_new_name(setting: Setting, name: str, others: Mapping[str, object]) -> None:
    start = f"a scalar cannot be called {excerpt(name)}"
    if not _NAME.fullmatch(name):
        raise setting.error(
            f"{start}; use at most 20 ASCII letters, digits and _, with a letter first"
        )
    if name.lower() in {*_TAKEN, *map(str.lower, others)}:
        raise setting.error(f"{start}: a field or a coordinate has that name; choose another")
    if name.lower().startswith(WEIGHTED):
        raise setting.error(f"{start}: {WEIGHTED}NAME is the profile of n times a scalar")
    if len(others) == MAX_SCALARS:
        raise setting.error(f"more than the limit of {MAX_SCALARS} scalars")
