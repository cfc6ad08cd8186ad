"""Configs of formats 1 to 3 keep their meaning: each default that has changed since is stated.

Formats 2 and 3 only added keys.
"""

from kimsim.config import cooling_table
from kimsim.config.keys import is_null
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
    if version is None or _checked(version) == FORMAT_VERSION:
        return []
    values = {setting.key: setting.value for setting in (*inherited, *own)}
    has_changed = {
        "feedback.stencil": is_null(values.get("grid.ly")),
        cooling_table.JOIN_KEY: not is_null(values.get(cooling_table.KEY)),
        "thermal.curve": "adaptive" in str(values.get("feedback.remnant")).lower(),
    }
    return [
        Setting(key, value, version.place)
        for key, value in OLD_DEFAULTS.items()
        if has_changed[key] and is_null(values.get(key))
    ]


def _checked(setting: Setting) -> int:
    try:
        version = as_integer(setting.value)
    except ValueError as error:
        raise setting.error(f"format_version {error}") from None
    if version > FORMAT_VERSION:
        raise setting.error(
            f"format_version {excerpt(version)} is newer than this kimsim reads "
            f"({FORMAT_VERSION}); upgrade kimsim"
        )
    return version
