"""Writing a config, with or without copies of the files that it names."""

from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Any

import yaml

from kimsim.config.attachments import Attachment
from kimsim.config.changes import stated_values
from kimsim.config.plugin_keys import spellings
from kimsim.config.schema import Config


def dump_config(config: Config) -> str:
    """YAML that states every key, and so repeats the run. It names files by their full paths."""
    return config_text(config, lambda key, file: file.module or file.path or file.name)


def config_text(config: Config, path_of: Callable[[str, Attachment], str | Path]) -> str:
    """The same, with another path for the file of each key."""
    files = {key: file.value_at(path_of(key, file)) for key, file in config.attachments.items()}
    return yaml.safe_dump(nested(restated(config) | files), sort_keys=False)


def restated(config: Config) -> dict[str, Any]:
    """The values that would give this config again, by their dotted keys."""
    follows_stars = {"disk.rho_sd": None} if config.disk.has_stellar_disk else {}
    return stated_values(config) | spellings(config.plugins) | follows_stars


def nested(values: dict[str, Any]) -> dict[str, Any]:
    """From dotted keys to a dict for each section."""
    top: dict[str, Any] = {}
    for key, value in values.items():
        *sections, leaf = key.split(".")
        reduce(lambda outer, name: outer.setdefault(name, {}), sections, top)[leaf] = value
    return top
