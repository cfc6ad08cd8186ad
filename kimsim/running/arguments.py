"""From the words of a command, or the arguments of ``kimsim.run``, to a RunRequest."""

import os
import shlex
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from kimsim.config import Config, with_overrides
from kimsim.config.loading import is_shipped, load_despite_lost_files, stated_keys, with_lost_files
from kimsim.config.reader import Overrides, read_overrides
from kimsim.config.refusals import check_runnable, refusals
from kimsim.config.schema import sections
from kimsim.errors import InputError
from kimsim.io.folder import RunFolder
from kimsim.io.inputs import INPUTS, check_whole
from kimsim.running.request import RunRequest
from kimsim.running.stored import (
    check_runnable_in,
    config_in_checkpoint,
    config_in_file,
    holds_run,
    how_to_mend,
    stored_config,
    with_stored_output,
)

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
    rescale_gas: bool,
    overwrite: bool,
    walltime: float | None,
    quiet: bool,
) -> RunRequest:
    """Find the config and the folder that are meant. Writes nothing."""
    if resume and overwrite:
        raise InputError("--resume is not allowed with --overwrite")
    if rescale_gas and restart is None:
        raise InputError("--rescale-gas is for a branch; add --restart RUN")
    model = Path(source) if isinstance(source, os.PathLike) else source
    home = _home_of(model, prefer_folder=resume and out is None)
    names_folder = home is not None and _path(str(model)).is_dir()
    config = _config_in(RunFolder(home, ""), overrides) if home else _config_of(model, overrides)
    request = RunRequest(
        config,
        out=Path("runs", config.name) if out is None else _place("--out", out),
        resume=resume,
        restart=None if restart is None else _place("--restart", restart),
        rescale_gas=rescale_gas,
        overwrite=overwrite,
        walltime=walltime,
        quiet=quiet,
    )
    overridden = {setting.key for setting in read_overrides(overrides)}
    if home and out is None and "name" not in overridden:
        request = _in_place(request, home, names_folder)
    if resume:
        _check_copies(config, request.folder)
    request = _with_copies(request)
    if not resume:
        check_runnable(request.config)
        return request
    if not (home and _is_same(home, request.out)):
        stated = _stated_in(home / "config.yaml" if home else model)
        request = _keeping_output(request, stated, overridden)
    check_runnable_in(request.config, request.folder)
    faults = (f"this run goes on, but a new one is refused: {x}" for x in refusals(request.config))
    return replace(request, warnings=(*request.warnings, *faults))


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


def _config_in(folder: RunFolder, overrides: Overrides | None) -> Config:
    """That of an existing run: from its config.yaml or, if that is gone, from its checkpoint."""
    if not folder.config.exists():
        return _config_of(stored_config(folder) or folder.config, overrides)
    try:
        check_whole(folder.config)
    except InputError as error:
        afresh = "Start the run again from your own config"
        raise InputError(f"{error}. {how_to_mend(folder) or afresh}.") from None
    try:
        return _config_of(folder.config, overrides)
    except InputError as error:
        if config_in_file(folder) is None and (way_on := how_to_mend(folder)):
            raise InputError(f"{str(error).rstrip('.')}. {way_on}.") from None
        raise


def _check_copies(config: Config, folder: RunFolder) -> None:
    """Before any is imported, compare the files in inputs/ with those that the run has used."""
    used = config_in_checkpoint(folder) if config.attachments else None
    inputs = folder.path.absolute() / INPUTS
    for key, original in used.attachments.items() if used else ():
        copy = config.attachments.get(key, original)
        if copy.path and inputs in copy.path.parents and copy.path.exists() and copy != original:
            raise InputError(
                f"cannot resume {folder.path} with a changed config: {copy.path} is cut short or "
                f"edited. {how_to_mend(folder)}; or branch with --restart."
            )


def _config_of(model: Any, overrides: Overrides | None) -> Config:
    if isinstance(model, Config):
        return with_overrides(model, overrides)
    if not isinstance(model, str | Path | Mapping):
        raise InputError(
            "a model is a shipped model's name, a YAML file, a run's folder, a dict or a Config, "
            f"not {type(model).__name__}"
        )
    return load_despite_lost_files(model, overrides)


def _in_place(request: RunRequest, home: Path, names_folder: bool) -> RunRequest:
    """The folder for a request that names an existing run, and has no --out."""
    if request.resume or names_folder:
        return replace(request, out=home)
    if request.overwrite and holds_run(request.out) and not _is_same(home, request.out):
        raise InputError(
            f"--overwrite could mean {home}, which has this config, or {request.out}; "
            f"say which, as with {shlex.join(['--out', str(home)])}"
        )
    return request


def _with_copies(request: RunRequest) -> RunRequest:
    """If a file that the config names is gone, the run that is continued has a copy."""
    if not any(file.problem for file in request.config.attachments.values()):
        return request
    folders = [request.folder] if request.resume else []
    folders += [RunFolder(request.restart, name="")] if request.restart else []
    found = (config_in_checkpoint(folder) or stored_config(folder) for folder in folders)
    stored = next(filter(None, found), None)
    return replace(request, config=with_lost_files(request.config, stored))


def _stated_in(model: Any) -> set[str]:
    if isinstance(model, Config):
        return {
            f"{part}.{leaf}"
            for part in sections()
            for leaf in getattr(model, part).model_fields_set
        }
    return stated_keys(model) if isinstance(model, str | Mapping) or model.exists() else set()


def _keeping_output(request: RunRequest, stated: set[str], overridden: set[str]) -> RunRequest:
    """Output settings and old defaults that are not given again stay as they are in the folder."""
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
