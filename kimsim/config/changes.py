"""What differs between two configs."""

import re
from operator import attrgetter
from typing import Any

from kimsim.config.attachments import Attachment
from kimsim.config.plugin_keys import SECTION, USE
from kimsim.config.scalar_keys import SCALARS
from kimsim.config.schema import Config, fields

Changes = dict[str, tuple[Any, Any]]

_BOOKKEEPING = "format_version", "name", "run.orbits", "run.max_steps"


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
    changes: Changes = {}
    for key in before | after:
        was, now = before.get(key), after.get(key)
        if isinstance(was, Attachment) and isinstance(now, Attachment) and str(was) == str(now):
            if was != now and not (was.problem or now.problem):  # A lost one has only its name.
                changes[key] = f"{was} (version {was.version})", f"{now} (version {now.version})"
        elif was != now or (key in before) != (key in after):
            changes[key] = _plain(was), _plain(now)
    shared = {plugin.name for plugin in old.plugins} & {plugin.name for plugin in new.plugins}
    was, now = (" then ".join(p.name for p in c.plugins if p.name in shared) for c in (old, new))
    if was != now:
        changes[SECTION] = was, now
    return changes


def physics_changes(old: Config, new: Config) -> Changes:
    """The changes that make another run, rather than a longer or better recorded one."""
    return {key: values for key, values in changed_keys(old, new).items() if is_physical(key)}


def is_physical(key: str) -> bool:
    """Whether a change of this key is one of `physics_changes`."""
    return key not in _BOOKKEEPING and not re.match(r"output\.|measure\.\w+_surface_density", key)


def _plain(value: Any) -> Any:
    return str(value) if isinstance(value, Attachment) else value
