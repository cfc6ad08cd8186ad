"""Writing a config, with or without copies of the files that it names."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml

from kimsim.config.attachments import Attachment
from kimsim.config.plugin_keys import spellings
from kimsim.config.schema import ATTACHMENTS, Config


def dump_config(config: Config) -> str:
    """YAML that states every key, and so repeats the run. It names files by their full paths."""
    return config_text(config, lambda key, file: file.origin)


def config_text(config: Config, path_of: Callable[[str, Attachment], str | Path]) -> str:
    """The same, with another path for the file of each key."""
    values: dict[str, Any] = config.model_dump()
    values.pop(ATTACHMENTS, None)
    files = {key: file.value_at(path_of(key, file)) for key, file in config.attachments.items()}
    for key, text in (files | spellings(config.plugins)).items():
        *sections, leaf = key.split(".")
        section = values
        for name in sections:
            section = section[name]
        section[leaf] = text
    return yaml.safe_dump(values, sort_keys=False)
