"""What differs between two configs."""

from operator import attrgetter
from typing import Any

from kimsim.config.schema import Config, fields

Changes = dict[str, tuple[Any, Any]]

_BOOKKEEPING = ("format_version", "name", "run.orbits", "run.max_steps")


def flatten(config: Config) -> dict[str, Any]:
    """Every value by its dotted key."""
    return {key: attrgetter(key)(config) for key in fields()}


def changed_keys(old: Config, new: Config) -> Changes:
    """The old and new value of each key that differs."""
    before, after = flatten(old), flatten(new)
    return {key: (before[key], after[key]) for key in before if before[key] != after[key]}


def physics_changes(old: Config, new: Config) -> Changes:
    """The changes that make another run, rather than a longer or better recorded one."""
    return {
        key: values
        for key, values in changed_keys(old, new).items()
        if key not in _BOOKKEEPING and not key.startswith("output.")
    }
