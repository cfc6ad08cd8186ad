"""From settings to a Config, or to one message that names the place, the key and the way out."""

import re
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from kimsim.config import cooling_table, following
from kimsim.config.attachments import ATTACHMENTS
from kimsim.config.defaults import suited_defaults
from kimsim.config.keys import Conflict, choices_of, declared, takes_null, unit_of
from kimsim.config.plugin_keys import SECTION, plugin_entries
from kimsim.config.reader import EXTENDS, Setting, printable_key
from kimsim.config.saving import nested
from kimsim.config.scalar_keys import SCALARS, scalar_settings
from kimsim.config.schema import Config, field_of, fields, sections
from kimsim.config.text import excerpt
from kimsim.errors import InputError


def validate(settings: list[Setting], source: str) -> Config:
    """The config that `settings` describe. Of two with one key, the later holds."""
    settings = _with_records(settings)
    scalars = scalar_settings(settings)
    latest = {setting.key: setting for setting in filter(_states_a_value, settings)}
    latest |= {setting.key: setting for own in scalars.values() for setting in own.values()}
    values: dict[str, Any] = {name: {} for name in (*sections(), SCALARS)}
    values |= {f"{SCALARS}.{name}": {} for name in scalars} | {SECTION: plugin_entries(settings)}
    values |= following.resolved({key: _value(setting) for key, setting in latest.items()})
    try:
        config = Config.model_validate(nested(values))
        suited = {key: x for key, x in suited_defaults(config).items() if values.get(key) is None}
        return Config.model_validate(nested(values | suited)) if suited else config
    except ValidationError as error:
        raise _explain(error.errors()[0], settings, source) from None


def _with_records(settings: list[Setting]) -> list[Setting]:
    """In a config from `Config.model_dump`, each of the attachments joins its own setting."""
    records: dict[tuple[str, str, str], Any] = {}
    for each in (setting for setting in settings if setting.key == ATTACHMENTS):
        try:
            records |= {(each.place, file["key"], file["value"]): file for file in each.value}
        except (TypeError, KeyError):
            raise each.error(f"{ATTACHMENTS} is only for kimsim to write; remove it") from None
    if not records:
        return settings
    return [replace(s, record=records.get((s.place, s.key, str(s.value)))) for s in settings]


def _states_a_value(setting: Setting) -> bool:
    """True for a key of the schema, false for an empty section, and an error if it is unknown."""
    key = setting.key
    if key in sections():
        setting.check_is_section(f"{next(iter(sections()[key].model_fields))}: VALUE")
    elif key not in fields() and key != ATTACHMENTS and key.split(".")[0] not in (SCALARS, SECTION):
        raise setting.error(f"unknown key {printable_key(key)}; {_hint(key)}")
    return key in fields()


def _hint(key: str) -> str:
    parent, _, leaf = key.rpartition(".")
    if key == EXTENDS:
        return f"{EXTENDS} belongs in a file, so name the config to start from before the overrides"
    if parent in fields():
        return f"{parent} takes one value"
    if ":" in leaf or "=" in leaf:
        return "write 'key: value', with a space after the colon"
    if leaf[:1].isdigit():
        return "inside braces a comma ends a value, so write numbers without commas"
    if close := get_close_matches(key.partition(".")[0].lower(), [SCALARS, SECTION], cutoff=0.8):
        return f"did you mean {close[0]}?"
    known = [*sections(), *fields(), EXTENDS]
    misplaced = [each for each in known if f".{each}".endswith(f".{leaf.lower()}")]
    if close := get_close_matches(key.lower(), misplaced or known, cutoff=0 if misplaced else 0.85):
        return f"did you mean {close[0].removeprefix(f'{parent}.')}?"
    if parent in sections():
        return f"{parent} has {', '.join(sections()[parent].model_fields)}"
    return f"the sections are {', '.join([*sections(), SCALARS, SECTION])}"


def _value(setting: Setting) -> Any:
    field = field_of(setting.key)
    assert field
    if setting.is_null and takes_null(field):
        return None
    # YAML takes a blank for null, but it is more often a number that was forgotten.
    if setting.value is None or setting.word == "":
        raise setting.error(f"{setting.key} needs a value{', or null' * takes_null(field)}")
    if setting.key == cooling_table.KEY:
        return cooling_table.cooling_table(setting)
    is_word = choices_of(field) or (
        setting.word == following.AUTO and setting.key in following.KEYS
    )
    return setting.word if setting.word and is_word else setting.value


def _explain(error: ErrorDetails, settings: list[Setting], source: str) -> InputError:
    key, context = ".".join(map(str, error["loc"])), error.get("ctx", {})
    cause, field = context.get("error"), field_of(key)
    if isinstance(cause, Conflict) or not field:
        message, keys = str(cause), re.findall(r"\w+\.\w+", str(cause))
    else:
        allowed = context.get("expected") or declared(field)["range"]
        allowed += ", or null" * takes_null(field)
        complaint = cause or f"must be {allowed}, not {excerpt(error['input'])}"
        if error["type"] == "missing":
            complaint = "is missing; every config needs it"
        unit = unit_of(field) and f" (the unit is {unit_of(field)})"
        message, keys = f"{key} {complaint}{unit}", [key]
    # Whichever of the keys was stated last is the one that the user has just changed.
    places = [source, *(setting.place for setting in settings if setting.key in keys)]
    return InputError(f"{places[-1]}: {message}")
