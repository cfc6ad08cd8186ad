"""What a config's gas and outputs consist of, as the folders of the processes declare it."""

from collections.abc import Callable, Iterable
from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from kimsim import physics
from kimsim.config import Config
from kimsim.config.scalar_keys import WEIGHTED, ScalarKeys
from kimsim.measurements.quantities import Quantity
from kimsim.physics.process import Contents, Field

#: That of the scalars, among the `Contents.place`.
_SCALARS_PLACE = 8


class PassiveField(Field):
    """That of a user's scalar, which no process owns."""


def gas_fields(config: Config) -> dict[str, Field]:
    """Every field of a config's gas, by name."""
    return _gathered(config, "fields")


def evolved_fields(config: Config) -> dict[str, Field]:
    """Those that are kept in memory. The others follow from them."""
    return {name: field for name, field in gas_fields(config).items() if not field.is_derived}


def scalars(config: Config) -> dict[str, ScalarKeys]:
    """The mass fractions that the gas carries: the user's, and those that processes own."""
    return _gathered(config, "scalars")


def interventions(config: Config) -> dict[str, Quantity]:
    """The repairs, floors and ceilings that a run counts."""
    return _gathered(config, "counts")


def history_columns(config: Config) -> dict[str, Quantity]:
    """The history's columns, in order, without those of plugins."""
    return _gathered(config, "history", "counts")


def profile_quantities(config: Config) -> dict[str, Quantity]:
    """The quantities of the z profiles, in order."""
    return _gathered(config, "profiles")


def _gathered(config: Config, *kinds: str) -> dict[str, Any]:
    parts = [part for declare in _declarations() for part in declare(config)]
    parts += [_of_scalar(name, part.fields.get(name)) for part in parts for name in part.scalars]
    parts.sort(key=lambda part: part.place)
    return {
        name: each for part in parts for kind in kinds for name, each in getattr(part, kind).items()
    }


@cache
def _declarations() -> list[Callable[[Config], Iterable[Contents]]]:
    """A folder's __init__.py has its declaration, and imports nothing that starts MPI."""
    folders = (each.name for each in iter_modules(physics.__path__) if each.ispkg)
    modules = (import_module(f"{physics.__name__}.{name}") for name in folders)
    return [module.contents for module in modules if "contents" in vars(module)]


def _of_scalar(name: str, field: Field | None) -> Contents:
    """A process may describe the `field` of a scalar that it owns."""
    label = r"\mathrm{" + name.replace("_", r"\_") + "}"
    field = field or PassiveField("", label, "Mass fraction of a passive scalar", name)
    profiles = {
        name: Quantity("", field.meaning),
        WEIGHTED + name: Quantity("cm^-3", f"n times {name}"),
    }
    return Contents(place=_SCALARS_PLACE, fields={name: field}, profiles=profiles)
