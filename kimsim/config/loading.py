"""Finding a config, and laying it over the ones that it extends."""

import os
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from kimsim.config import following
from kimsim.config.migration import migration
from kimsim.config.reader import (
    EXTENDS,
    Overrides,
    Setting,
    read_file,
    read_mapping,
    read_overrides,
)
from kimsim.config.saving import restated
from kimsim.config.schema import MAX_NAME_LENGTH, Config
from kimsim.config.shipped import shipped_files
from kimsim.config.text import excerpt, suggestion
from kimsim.config.validation import validate
from kimsim.errors import InputError

#: How many files a config may extend, directly or through others.
MAX_FILES = 32

Source = str | Path | Mapping[str, Any]


def load_config(source: Source, overrides: Overrides | None = None) -> Config:
    """The config of a shipped model's name, a YAML file or a nested dict.

    `overrides` are {"grid.dx": 4} or ["grid.dx=4"]. Anything wrong raises InputError.
    No plugin is imported, so mistakes in plugins show only when the model is run or checked.
    """
    return with_lost_files(load_despite_lost_files(source, overrides), None)


def load_despite_lost_files(source: Source, overrides: Overrides | None = None) -> Config:
    """The same, but the cooling table may be gone. Pass the result to `with_lost_files`."""
    settings, label = _settings_of(source)
    overriding = read_overrides(overrides)
    return validate(settings + overriding + migration(overriding, settings), label)


def with_lost_files(config: Config, stored: Config | None) -> Config:
    """``config``, with a run's own copy of each file of the same name that is lost or refused."""
    for key, copy in stored.attachments.items() if stored else ():
        file = config.attachments.get(key)
        # One that was refused must be unchanged.
        if file and file.problem and str(file) == str(copy) and file.text in ("", copy.text):
            config = load_despite_lost_files(restated(config) | {key: copy})
    if config.thermal.cooling_table:
        config.thermal.cooling_table.require()
    return config


def stated_keys(source: Source) -> set[str]:
    """The keys that the user has stated in a config, rather than left to a default or a model."""
    shipped = {path.resolve() for path in shipped_files().values()}
    files = [(each.key, Path(each.place.rpartition(":")[0])) for each in _settings_of(source)[0]]
    return {key for key, file in files if file.resolve() not in shipped}


def is_shipped(source: object) -> bool:
    """Whether `source` is the name of a shipped model, in any letter case."""
    return isinstance(source, str) and source.lower() in map(str.lower, shipped_files())


def with_overrides(config: Config, overrides: Overrides | None) -> Config:
    """A copy with some keys changed. `disk.omega` and `grid.lz` stay, unless set to None."""
    return load_config(restated(config), overrides)


def _settings_of(source: Source) -> tuple[list[Setting], str]:
    """All that a config states or inherits, and what to call it in a message."""
    if isinstance(source, Mapping):
        return _with_inherited(read_mapping(source, "config"), Path(), []), "config"
    path = _locate(source, Path())
    stated = _with_inherited(read_file(path), path.parent, [])
    return [Setting("name", _name_from(path), str(path)), *stated], str(path)


def _locate(source: str | Path, folder: Path) -> Path:
    """The file of a shipped model, named in any letter case, or else a path from `folder`."""
    if is_shipped(source):
        return {name.lower(): file for name, file in shipped_files().items()}[str(source).lower()]
    path = folder / os.path.expanduser(source)
    if os.path.isdir(path):
        inside = path / "config.yaml"
        hint = f"did you mean {inside}?" if os.path.isfile(inside) else "name a YAML file"
        raise InputError(f"{path}: a folder, not a config; {hint}")
    if os.path.exists(path):
        return path
    hint = suggestion(path.stem, shipped_files(), "'kimsim models' lists the models")
    hint = f"did you mean {path}.yaml?" if os.path.isfile(f"{path}.yaml") else hint
    raise InputError(f"no file or shipped model {excerpt(str(path), 200)}; {hint}")


def _with_inherited(own: list[Setting], folder: Path, seen: list[Path]) -> list[Setting]:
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
        if str(parent).lower() == following.AUTO:
            inherited += _following(inherited, link)
            continue
        try:
            path = _locate(parent, folder)
        except InputError as error:
            raise link.error(f"{EXTENDS}: {error}") from None
        if len(seen) >= MAX_FILES:
            raise link.error(f"{EXTENDS} goes in a circle, or takes in more than {MAX_FILES} files")
        seen.append(path)
        inherited += _with_inherited(read_file(path), path.parent, seen)
    # With its parent's name, a model would run in its parent's folder.
    inherited = [setting for setting in inherited if setting.key != "name"]
    return inherited + [each for each in own if each is not link] + migration(own, inherited)


def _following(inherited: list[Setting], link: Setting) -> list[Setting]:
    """`auto` for each key that can follow the disk, and that has inherited a value."""
    if not inherited:
        raise link.error(f"{EXTENDS}: auto must come after a model, as in [SOLAR-3P, auto]")
    has_value = {setting.key: not setting.is_null for setting in inherited}
    return [
        Setting(key, following.AUTO, link.place) for key in following.KEYS if has_value.get(key)
    ]


def _name_from(path: Path) -> str:
    """The file's stem, with whatever a name cannot hold replaced."""
    letters = unicodedata.normalize("NFKD", path.stem).encode("ascii", "ignore").decode()
    name = re.sub(r"[^\w.+-]+", "_", letters).lstrip("_.+-")[:MAX_NAME_LENGTH].rstrip("_")
    return name or Config.model_fields["name"].default
