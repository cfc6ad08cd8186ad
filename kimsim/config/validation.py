"""From settings to a Config, or to one message that names the place, the key and the way out."""

from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from kimsim.config import cooling_table
from kimsim.config.defaults import suited_defaults
from kimsim.config.keys import Conflict, is_null, range_of, takes_null, unit_of
from kimsim.config.plugin_keys import SECTION, is_plugin_key, plugin_entries
from kimsim.config.reader import EXTENDS, Setting, printable_key
from kimsim.config.scalar_keys import SCALARS, is_scalar_key, scalar_field, scalar_settings
from kimsim.config.schema import ATTACHMENTS, Config, fields, sections
from kimsim.config.text import excerpt
from kimsim.errors import InputError

# What the paper and other codes call our keys, where the spelling gives no hint.
_OTHER_NAMES = {
    "base": EXTENDS,
    "include": EXTENDS,
    "sigma": "disk.surface_density",
    "q": "disk.shear",
    "nx": "grid.dx",
    "ny": "grid.ly",
    "nz": "grid.dx",
    "dy": "grid.dx",
    "dz": "grid.dx",
    "resolution": "grid.dx",
    "z": "thermal.metallicity",
    "join": cooling_table.JOIN_KEY,
    "tlim": "run.orbits",
    "nlim": "run.max_steps",
}


def validate(settings: list[Setting], source: str) -> Config:
    """The config that `settings` describe. Of two with one key, the later holds."""
    texts = _texts_of_files(settings)
    latest: dict[str, Setting] = {}
    for setting in settings:
        if _states_a_value(setting):
            latest.pop(setting.key, None)
            latest[setting.key] = setting
    nested: dict[str, Any] = {name: {} for name in sections()}
    for key, setting in latest.items():
        section, _, leaf = key.rpartition(".")
        (nested[section] if section else nested)[leaf] = _value(setting)
    if table := latest.get(cooling_table.KEY):
        named = replace(table, value=_value(table))
        nested["thermal"]["cooling_table"] = cooling_table.cooling_table(named, texts.get(table))
    scalars = scalar_settings(setting for setting in settings if is_scalar_key(setting.key))
    nested[SCALARS] = {
        name: {leaf: _value(setting) for leaf, setting in own.items()}
        for name, own in scalars.items()
    }
    latest |= {setting.key: setting for own in scalars.values() for setting in own.values()}
    nested[SECTION] = plugin_entries([s for s in settings if is_plugin_key(s.key)], texts)
    try:
        config = Config.model_validate(nested)
        suited = suited_defaults(config)
        for key, value in suited.items():
            section, _, leaf = key.partition(".")
            if nested[section].get(leaf) is None:
                nested[section][leaf] = value
        return Config.model_validate(nested) if suited else config
    except ValidationError as error:
        raise _explain(error.errors()[0], latest, source) from None


def _texts_of_files(settings: list[Setting]) -> dict[Setting, str]:
    """In a config from `Config.model_dump`, the text of each setting's file, or its spelling."""
    texts = {}
    for attached in (setting for setting in settings if setting.key == ATTACHMENTS):
        try:
            by_value = {(file["key"], file["value"]): str(file["text"]) for file in attached.value}
        except (TypeError, KeyError):
            raise attached.error(f"{ATTACHMENTS} is only for kimsim to write; remove it") from None
        for setting in (setting for setting in settings if setting.place == attached.place):
            if (text := by_value.get((setting.key, str(setting.value)))) is not None:
                texts[setting] = text
    return texts


def _states_a_value(setting: Setting) -> bool:
    """True for a key of the schema, false for an empty section, and an error if it is unknown."""
    key, value = setting.key, setting.value
    if key in fields():
        return True
    if key == ATTACHMENTS or is_scalar_key(key) or is_plugin_key(key):
        return False
    if key not in sections():
        raise setting.error(_unknown(key))
    if value is None or (isinstance(value, Mapping | str) and not value):
        return False
    example = next(iter(sections()[key].model_fields))
    raise setting.error(
        f"{key} is a section and cannot be {excerpt(value)}; "
        f"it holds lines such as '{example}: VALUE', with a space after the colon"
    )


def _unknown(key: str) -> str:
    parent, _, leaf = key.rpartition(".")
    if key == EXTENDS:
        return f"{EXTENDS} belongs in a file; name the config to start from before the overrides"
    if parent in fields():
        return f"{parent} takes one value, not keys such as {printable_key(leaf)}"
    start = f"unknown key {printable_key(key)}"
    if ":" in leaf or "=" in leaf:
        return f"{start}; write 'key: value', with a space after the colon"
    if leaf[:1].isdigit():
        return f"{start}; inside braces a comma ends a value, so write numbers without commas"
    if close := get_close_matches(key.partition(".")[0].lower(), [SCALARS, SECTION], cutoff=0.8):
        return f"{start}; did you mean {close[0]}?"
    if nearest := _nearest(key):
        return f"{start}; did you mean {nearest.removeprefix(f'{parent}.')}?"
    if parent in sections():
        return f"{start}; {parent} has {', '.join(sections()[parent].model_fields)}"
    return f"{start}; the sections are {', '.join([*sections(), SCALARS, SECTION])}"


def _nearest(key: str) -> str | None:
    """The key most likely meant: misplaced, misspelled, or known by another name."""
    parent, _, leaf = key.lower().rpartition(".")
    leaves = {known.rpartition(".")[2]: known for known in [*sections(), *fields(), EXTENDS]}
    if not parent:
        leaves |= {name: name for name in sections()}
    if leaf in leaves or leaf in _OTHER_NAMES:
        return leaves.get(leaf) or _OTHER_NAMES[leaf]
    siblings = {name: known for name, known in leaves.items() if known == f"{parent}.{name}"}
    for candidates in (siblings, leaves):
        if close := get_close_matches(leaf, candidates, n=1, cutoff=0.65):
            return candidates[close[0]]
    return None


def _field(key: str) -> FieldInfo:
    return scalar_field(key) if is_scalar_key(key) else fields()[key]


def _value(setting: Setting) -> Any:
    value = setting.value
    word = value.strip().lower() if isinstance(value, str) else None
    if takes_null(_field(setting.key)):
        # YAML takes a blank for null, but it is more often a number that was forgotten.
        if word == "":
            raise setting.error(f"{setting.key} needs a value, or null")
        return None if is_null(value) else value
    if value is None or word == "":
        raise setting.error(f"{setting.key} needs a value")
    return value


def _explain(error: ErrorDetails, stated: dict[str, Setting], source: str) -> InputError:
    key = ".".join(map(str, error["loc"]))
    context = error.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, Conflict):
        # Whichever of the keys was stated last is the one that the user has just changed.
        places = [setting.place for setting in stated.values() if setting.key in cause.keys]
        return InputError(f"{places[-1] if places else source}: {cause}")
    field = _field(key)
    unit = unit_of(field)
    if error["type"] == "missing":
        complaint = "is missing; every config needs it"
    elif cause is not None:
        complaint = str(cause)
    else:
        allowed = context.get("expected") or range_of(field)
        alternative = ", or null" if takes_null(field) else ""
        complaint = f"must be {allowed}{alternative}, not {excerpt(error['input'])}"
    place = stated[key].place if key in stated else source
    return InputError(f"{place}: {key} {complaint}" + (f" (the unit is {unit})" if unit else ""))
