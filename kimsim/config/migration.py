"""Configs of formats 1 to 3 keep their meaning: each default that has changed since is stated.

Formats 2 and 3 only added keys.
"""

from kimsim.config import cooling_table
from kimsim.config.reader import Setting
from kimsim.config.spelling import as_integer
from kimsim.config.text import excerpt

FORMAT_VERSION = 4
#: What a key that was left out, or null, meant in formats 1 to 3, where it now means otherwise.
OLD_DEFAULTS = {
    "feedback.stencil": "centres",
    cooling_table.JOIN_KEY: 0.0,
    "thermal.curve": "two_phase",
}


def migration(own: list[Setting], inherited: list[Setting]) -> list[Setting]:
    """The settings to lay over a file's ``own``, so that it means what it did in its format."""
    version = next((setting for setting in own if setting.key == "format_version"), None)
    if version is None or not 1 <= _checked(version) < FORMAT_VERSION:
        return []
    latest = {setting.key: setting for setting in (*inherited, *own)}
    stated = {key: setting.value for key, setting in latest.items() if not setting.is_null}
    has_changed = {
        "feedback.stencil": "grid.ly" not in stated,
        cooling_table.JOIN_KEY: cooling_table.KEY in stated,
        "thermal.curve": "adaptive" in str(stated.get("feedback.remnant")).lower(),
    }
    old = {key: OLD_DEFAULTS[key] for key in OLD_DEFAULTS if has_changed[key] and key not in stated}
    return [Setting(*each, version.place) for each in (old | {version.key: FORMAT_VERSION}).items()]


def _checked(setting: Setting) -> int:
    try:
        if (version := as_integer(setting.value)) > FORMAT_VERSION:
            raise ValueError(f"{excerpt(version)} is newer than this kimsim reads; upgrade kimsim")
    except ValueError as error:
        raise setting.error(f"format_version {error}") from None
    return version
