"""From the words of a command, or the arguments of ``kimsim.run``, to a Request."""

import os
import shlex
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from kimsim.config import Config, with_overrides
from kimsim.config.loading import is_shipped, load_despite_lost_files, stated_keys, with_lost_files
from kimsim.config.reader import Overrides, read_overrides
from kimsim.errors import InputError
from kimsim.io.folder import RunFolder
from kimsim.running.request import Request
from kimsim.running.stored import holds_run, stored_config, with_stored_output

#: A shipped model's name, a YAML file, a run's folder, a nested dict or a loaded config.
Source = str | os.PathLike[str] | Mapping[str, Any] | Config
Place = str | os.PathLike[str]

_KEEP = "output.keep_checkpoints"


def make_request(
    source: Source,
    overrides: Overrides | None,
    *,
    out: Place | None,
    resume: bool,
    restart: Place | None,
    overwrite: bool,
    walltime: float | None,
    quiet: bool,
) -> Request:
    """Find the config and the folder that are meant. Writes nothing."""
    if resume and overwrite:
        raise InputError("--resume is not allowed with --overwrite")
    model = Path(source) if isinstance(source, os.PathLike) else source
    home = _home_of(model, prefer_folder=resume and out is None)
    names_folder = home is not None and _path(str(model)).is_dir()
    config = _config_of(home if home and names_folder else model, overrides, names_folder)
    request = Request(
        config,
        out=Path("runs", config.name) if out is None else _place("--out", out),
        resume=resume,
        restart=None if restart is None else _place("--restart", restart),
        overwrite=overwrite,
        walltime=walltime,
        quiet=quiet,
    )
    overridden = {setting.key for setting in read_overrides(overrides)}
    if home and out is None and "name" not in overridden:
        request = _in_place(request, home, names_folder)
    request = _with_copies(request)
    if not resume or (home and _is_same(home, request.out)):
        return request
    return _keeping_output(request, _stated_in(home / "config.yaml" if home else model), overridden)


def _path(place: Place) -> Path:
    return Path(os.path.expanduser(place))


def _place(option: str, place: Place) -> Path:
    if place == "":  # An unset shell variable, which must not come to mean another folder.
        raise InputError(f"{option} is empty; give a folder")
    return _path(place)


def _is_same(one: Path, other: Path) -> bool:
    return os.path.realpath(one) == os.path.realpath(other)


def _home_of(model: object, prefer_folder: bool) -> Path | None:
    """The folder of the run that ``model`` names, as a whole or by its config.yaml."""
    if not isinstance(model, str | Path) or model == "":
        return None
    path = _path(model)
    if is_shipped(model):
        # Inside runs/, "QA10 --resume" means the folder, unless runs/QA10 is there as well.
        is_meant = prefer_folder and not holds_run(Path("runs", path))
        return path if is_meant and holds_run(path) else None
    if path.name == "config.yaml" and os.path.isfile(path):
        path = path.parent
    return path if holds_run(path) else None


def _config_of(model: Any, overrides: Overrides | None, is_folder: bool) -> Config:
    if is_folder:
        folder = RunFolder(model, name="")
        model = folder.config if folder.config.exists() else stored_config(folder) or folder.config
    if isinstance(model, Config):
        return with_overrides(model, overrides)
    if not isinstance(model, str | Path | Mapping):
        raise InputError(
            "a model is a shipped model's name, a YAML file, a run's folder, a dict or a Config, "
            f"not {type(model).__name__}"
        )
    return load_despite_lost_files(model, overrides)


def _in_place(request: Request, home: Path, names_folder: bool) -> Request:
    """The folder for a request that names an existing run, and has no --out."""
    if request.resume or names_folder:
        return replace(request, out=home)
    if request.overwrite and holds_run(request.out) and not _is_same(home, request.out):
        raise InputError(
            f"--overwrite could mean {home}, which has this config, or {request.out}; "
            f"say which, as with {shlex.join(['--out', str(home)])}"
        )
    return request


def _with_copies(request: Request) -> Request:
    """If a file that the config names is gone, the run that is continued has a copy."""
    if not any(file.problem for file in request.config.attachments.values()):
        return request
    stored = stored_config(request.folder) if request.resume else None
    if request.restart and not stored:
        stored = stored_config(RunFolder(request.restart, name=""))
    return replace(request, config=with_lost_files(request.config, stored))


def _stated_in(model: Any) -> set[str]:
    if isinstance(model, Config):
        return {f"output.{name}" for name in model.output.model_fields_set}
    return stated_keys(model) if isinstance(model, str | Mapping) or model.exists() else set()


def _keeping_output(request: Request, stated: set[str], overridden: set[str]) -> Request:
    """Output settings that are not given again stay as they are in the folder."""
    asked, stored = request.config.output.keep_checkpoints, stored_config(request.folder)
    # A file may say what it always said, and only the override that raised it be missing.
    if stored and _KEEP in stated - overridden and asked < stored.output.keep_checkpoints:
        warning = (
            f"{_KEEP} stays {stored.output.keep_checkpoints}, though the config says {asked}. "
            f"To delete the older checkpoints, add the override {_KEEP}={asked}."
        )
        request, stated = replace(request, warnings=(warning,)), stated - {_KEEP}
    config = with_stored_output(request.config, stated | overridden, request.folder)
    return replace(request, config=config)
