"""The ``scalars`` section of a config, whose names the user chooses."""

import re
from collections.abc import Collection
from typing import Annotated

from pydantic import AfterValidator

from kimsim.config.keys import Number, Section, key
from kimsim.config.reader import Setting, named_groups, printable_key
from kimsim.config.text import excerpt, suggestion
from kimsim.measurements.quantities import FLUXES, MAGNETIC_PROFILES, PROFILES

SCALARS = "scalars"
MAX_SCALARS = 16
#: Before a scalar's name, it names the z profile of n times that scalar.
WEIGHTED = "n_"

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

    initial: Number = key(0.0, "At the start.", ge=0, le=1, initial=True)
    remnant: Number | None = key(None, "Given to a remnant's cells; `null` mixes them.", ge=0, le=1)
    ejecta: Number = key(0.0, "In an adaptive remnant's ejecta.", ge=0, le=1)


class _HashableScalars(dict[str, ScalarKeys]):
    """A config is a key of caches, so all its parts have a hash."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))


#: In the order of their names, so that a config's order has no effect on a run's files.
ScalarTable = Annotated[
    dict[str, ScalarKeys], AfterValidator(lambda scalars: _HashableScalars(sorted(scalars.items())))
]


def scalar_settings(settings: list[Setting]) -> dict[str, dict[str, Setting]]:
    """Each scalar's latest settings."""
    groups = named_groups(settings, SCALARS, "initial: 0", _check_name, MAX_SCALARS)
    for leaf, setting in (item for own in groups.values() for item in own.items()):
        if leaf not in (known := ScalarKeys.model_fields):
            hint = suggestion(leaf, known, f"a scalar has {', '.join(known)}")
            raise setting.error(f"unknown key {printable_key(setting.key)}; {hint}")
    return groups


def _check_name(setting: Setting, name: str, others: Collection[str]) -> None:
    start = f"a scalar cannot be called {excerpt(name)}"
    if not re.fullmatch(r"[A-Za-z]\w{0,19}", name, re.ASCII):  # Athena++ reads no longer name.
        raise setting.error(f"{start}; use at most 20 ASCII letters, digits and _, a letter first")
    if name.lower() in {*_TAKEN, *map(str.lower, others)}:
        raise setting.error(f"{start}: a field or a coordinate has that name; choose another")
    if name.lower().startswith(WEIGHTED):
        raise setting.error(f"{start}: {WEIGHTED}NAME is the profile of n times a scalar")
