"""What differs between two configs."""

from operator import attrgetter
from typing import Any

from kimsim.config.attachments import Attachment
from kimsim.config.plugin_keys import SECTION, USE
from kimsim.config.scalar_keys import SCALARS
from kimsim.config.schema import Config, fields

Changes = dict[str, tuple[Any, Any]]

_BOOKKEEPING = (
    *("format_version", "name", "run.orbits", "run.max_steps"),
    *("measure.first_surface_density", "measure.last_surface_density"),
)


def flatten(config: Config) -> dict[str, Any]:
    """Every value by its dotted key, plugins' too. A file is given by its name."""
    return {key: _plain(value) for key, value in stated_values(config).items()}


def stated_values(config: Config) -> dict[str, Any]:
    """The same, with each file as its Attachment."""
    values = {key: attrgetter(key)(config) for key in fields()}
    for name, scalar in config.scalars.items():
        values |= {f"{SCALARS}.{name}.{leaf}": value for leaf, value in scalar}
    for plugin in config.plugins:
        own = {USE: plugin.code, **plugin.parameters}
        values |= {plugin.key(leaf): value for leaf, value in own.items()}
    return values


def changed_keys(old: Config, new: Config) -> Changes:
    """The old and new value of each key that differs; None where a config lacks a plugin's key.

    Files are compared by their content. Another order of the plugins is a change of "plugins".
    """
    before, after = stated_values(old), stated_values(new)
    changes = {
        key: _told_apart(before.get(key), after.get(key))
        for key in before | after
        if key not in before or key not in after or _differ(before[key], after[key])
    }
    if _order(old, among=new) != _order(new, among=old):
        changes[SECTION] = _order(old, among=new), _order(new, among=old)
    return changes


def physics_changes(old: Config, new: Config) -> Changes:
    """The changes that make another run, rather than a longer or better recorded one."""
    return {key: values for key, values in changed_keys(old, new).items() if is_physical(key)}


def is_physical(key: str) -> bool:
    """Whether a change of this key is one of `physics_changes`."""
    return key not in _BOOKKEEPING and not key.startswith("output.")


def _differ(old: Any, new: Any) -> bool:
    if any(isinstance(value, Attachment) and value.problem for value in (old, new)):
        return str(old) != str(new)  # Of a file that is gone, only the name is known.
    return bool(old != new)


def _told_apart(old: Any, new: Any) -> tuple[Any, Any]:
    if isinstance(old, Attachment) and isinstance(new, Attachment) and str(old) == str(new):
        return f"{old} (version {old.version})", f"{new} (version {new.version})"
    return _plain(old), _plain(new)


def _plain(value: Any) -> Any:
    return str(value) if isinstance(value, Attachment) else value


def _order(config: Config, among: Config) -> str:
    shared = {plugin.name for plugin in among.plugins}
    return " then ".join(plugin.name for plugin in config.plugins if plugin.name in shared)
