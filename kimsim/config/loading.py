"""Finding a config, and laying it over the ones that it extends."""

import os
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from kimsim.config.changes import stated_values
from kimsim.config.keys import MAX_NAME_LENGTH
from kimsim.config.migration import migration
from kimsim.config.plugin_keys import spellings
from kimsim.config.reader import (
    EXTENDS,
    Overrides,
    Setting,
    read_file,
    read_mapping,
    read_overrides,
)
from kimsim.config.schema import Config
from kimsim.config.shipped import shipped_files
from kimsim.config.text import excerpt
from kimsim.config.validation import validate
from kimsim.errors import InputError

#: Files in one chain of `extends`, and files that a config may extend in all.
MAX_FILES, MAX_FILES_IN_ALL = 8, 32


def load_config(
    source: str | Path | Mapping[str, Any], overrides: Overrides | None = None
) -> Config:
    """The config of a shipped model's name, a YAML file or a nested dict.

    `overrides` are {"grid.dx": 4} or ["grid.dx=4"]. Anything wrong raises InputError.
    No plugin is imported, so mistakes in plugins show only when the model is run or checked.
    """
    return with_lost_files(load_despite_lost_files(source, overrides), None)


def load_despite_lost_files(
    source: str | Path | Mapping[str, Any], overrides: Overrides | None = None
) -> Config:
    """The same, but the cooling table may be gone. Pass the result to `with_lost_files`."""
    settings, label = _settings_of(source)
    overriding = read_overrides(overrides)
    return validate(settings + overriding + migration(overriding, settings), label)


def with_lost_files(config: Config, stored: Config | None) -> Config:
    """``config``, with a run's own copy of each file of the same name that is lost or refused."""
    copies = stored.attachments if stored else {}
    found = {
        key: copies[key]
        for key, file in config.attachments.items()
        if file.problem and key in copies and str(copies[key]) == str(file)
        if file.text in ("", copies[key].text)  # One that was refused must be unchanged.
    }
    config = with_overrides(config, found) if found else config
    if config.thermal.cooling_table:
        config.thermal.cooling_table.require()
    return config


def stated_keys(source: str | Path | Mapping[str, Any]) -> set[str]:
    """The keys that the user has stated in a config, rather than left to a default or a model."""
    shipped = {path.resolve() for path in shipped_files().values()}
    return {
        setting.key
        for setting in _settings_of(source)[0]
        if Path(setting.place.rpartition(":")[0]).resolve() not in shipped
    }


def is_shipped(source: object) -> bool:
    """Whether `source` is the name of a shipped model, in any letter case."""
    return isinstance(source, str) and source.lower() in map(str.lower, shipped_files())


def with_overrides(config: Config, overrides: Overrides | None) -> Config:
    """A copy with some keys changed. `disk.omega` and `grid.lz` stay, unless set to None."""
    values = stated_values(config) | spellings(config.plugins)
    if config.disk.has_stellar_disk:
        del values["disk.rho_sd"]  # It follows the stars.
    return load_config(values, overrides)


def _settings_of(source: str | Path | Mapping[str, Any]) -> tuple[list[Setting], str]:
    """All that a config states or inherits, and what to call it in a message."""
    if isinstance(source, Mapping):
        return _with_inherited(read_mapping(source, "config"), Path(), (), []), "config"
    path = _locate(source, Path())
    stated = _with_inherited(read_file(path), path.parent, (path.resolve(),), [])
    return [Setting("name", _name_from(path), str(path)), *stated], str(path)


def _locate(source: str | Path, folder: Path) -> Path:
    """The file of a shipped model, named in any letter case, or else a path from `folder`."""
    names = {name.lower(): name for name in shipped_files()}
    if isinstance(source, str) and source.lower() in names:
        return shipped_files()[names[source.lower()]]
    path = folder / os.path.expanduser(source)
    if os.path.isdir(path):
        inside = path / "config.yaml"
        hint = f"did you mean {inside}?" if os.path.isfile(inside) else "name a YAML file"
        raise InputError(f"{path}: a folder, not a config; {hint}")
    if os.path.exists(path):
        return path
    if os.path.isfile(f"{path}.yaml"):
        hint = f"did you mean {path}.yaml?"
    elif path.stem.lower() in names:
        hint = f"did you mean {names[path.stem.lower()]}?"
    elif close := get_close_matches(path.stem.lower(), names, n=1):
        hint = f"did you mean {names[close[0]]}? 'kimsim models' lists them"
    else:
        hint = "'kimsim models' lists the models"
    raise InputError(f"no file or shipped model {excerpt(str(path), 200)}; {hint}")


def _with_inherited(
    own: list[Setting], folder: Path, chain: tuple[Path, ...], seen: list[Path]
) -> list[Setting]:
    """The settings of the configs that `own` extends, in their order, followed by its own."""
    own = [replace(setting, folder=folder) for setting in own]
    link = next((setting for setting in own if setting.key == EXTENDS), None)
    if link is None:
        return own + migration(own, [])
    parents = link.value if isinstance(link.value, list | tuple) else [link.value]
    if not parents or not all(isinstance(parent, str | Path) for parent in parents):
        raise link.error(f"{EXTENDS} must be a shipped model's name or a path, or a list of them")
    inherited: list[Setting] = []
    for parent in parents:
        try:
            path = _locate(parent, folder)
        except InputError as error:
            raise link.error(f"{EXTENDS}: {error}") from None
        if path.resolve() in chain:
            raise link.error(f"{EXTENDS} goes in a circle, back to {path}")
        if len(chain) >= MAX_FILES:
            raise link.error(f"{EXTENDS} chains more than {MAX_FILES} files")
        if len(seen) >= MAX_FILES_IN_ALL:
            raise link.error(f"{EXTENDS} takes in more than {MAX_FILES_IN_ALL} files in all")
        seen.append(path)
        inherited += _with_inherited(read_file(path), path.parent, (*chain, path.resolve()), seen)
    # With its parent's name, a model would run in its parent's folder.
    return [
        *(setting for setting in inherited if setting.key != "name"),
        *(setting for setting in own if setting is not link),
        *migration(own, inherited),
    ]


def _name_from(path: Path) -> str:
    """The file's stem, with whatever a name cannot hold replaced."""
    letters = unicodedata.normalize("NFKD", path.stem).encode("ascii", "ignore").decode()
    name = re.sub(r"[^\w.+-]+", "_", letters).lstrip("_.+-")[:MAX_NAME_LENGTH].rstrip("_")
    return name or Config.model_fields["name"].default
