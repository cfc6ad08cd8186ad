"""From the words of a command, or the arguments of ``kimsim.run``, to a RunRequest."""

import os
import shlex
from collections.abc import Mapping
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
from kimsim.running import stored
from kimsim.running.durations import parse_duration
from kimsim.running.request import RunRequest
from kimsim.running.stored import check_runnable_in, holds_run, how_to_mend

#: A shipped model's name, a YAML file, a run's folder, a nested dict or a loaded config.
Source = str | os.PathLike[str] | Mapping[str, Any] | Config
Place = str | os.PathLike[str]

_KEEP = "output.keep_checkpoints"


def make_request(source: Source, overrides: Overrides | None, **options: Any) -> RunRequest:
    """Find the config and the folder that are meant by `kimsim.run`'s arguments. Writes nothing."""
    out, resume = options.pop("out"), options["resume"]
    if resume and options["overwrite"]:
        raise InputError("--resume is not allowed with --overwrite")
    if options["restart"] is not None:
        options["restart"] = folder_option("--restart", options["restart"])
    elif options["rescale_gas"]:
        raise InputError("--rescale-gas is for a branch; add --restart RUN")
    if (limit := options["walltime"]) is not None:
        options["walltime"] = parse_duration(limit) if isinstance(limit, str) else float(limit)

    model = Path(source) if isinstance(source, os.PathLike) else source
    home = _home_of(model, prefer_folder=resume and out is None)
    config = _config_in(RunFolder(home), overrides) if home else _config_of(model, overrides)
    place = Path("runs", config.name) if out is None else folder_option("--out", out)
    request = RunRequest(config, place, **options)
    overridden = {setting.key for setting in read_overrides(overrides)}
    if home and out is None and "name" not in overridden:
        if resume or os.path.isdir(os.path.expanduser(str(model))):
            request.out = home
        elif request.overwrite and holds_run(place) and not home.samefile(place):
            raise InputError(
                f"--overwrite could mean {home}, which has this config, or {place}; "
                f"say which, as with {shlex.join(['--out', str(home)])}"
            )
    if resume:
        _check_copies(config, request.folder)
    _take_lost_files(request)
    if not resume:
        check_runnable(request.config)
        return request
    if not (home and os.path.realpath(home) == os.path.realpath(request.out)):
        _keep_output(request, _stated_in(home / "config.yaml" if home else model), overridden)
    check_runnable_in(request.config, request.folder)
    for fault in refusals(request.config):
        request.warnings += (f"this run goes on, but a new one is refused: {fault}",)
    return request


def folder_option(option: str, place: Place) -> Path:
    """The folder that an option such as --out names."""
    if place == "":  # An unset shell variable, which must not come to mean another folder.
        raise InputError(f"{option} is empty; give a folder")
    return Path(os.path.expanduser(place))


def _home_of(model: object, prefer_folder: bool) -> Path | None:
    """The folder of the run that ``model`` names, as a whole or by its config.yaml."""
    if not isinstance(model, str | Path) or model == "":
        return None
    path = Path(os.path.expanduser(model))
    # Inside runs/, "QA10 --resume" means the folder, unless runs/QA10 is there as well.
    if is_shipped(model) and (not prefer_folder or holds_run(Path("runs", path))):
        return None
    if path.name == "config.yaml" and os.path.isfile(path):
        path = path.parent
    return path if holds_run(path) else None


def _config_in(folder: RunFolder, overrides: Overrides | None) -> Config:
    """That of an existing run: from its config.yaml or, if that is gone, from its checkpoint."""
    if not folder.config.exists():
        return _config_of(stored.config(folder) or folder.config, overrides)
    try:
        check_whole(folder.config)
        return _config_of(folder.config, overrides)
    except InputError as error:
        if stored.config_in_file(folder):  # So the fault is an override's.
            raise
        way_on = how_to_mend(folder) or "Correct that, or start again from your own config"
        raise InputError(f"{str(error).rstrip('.')}. {way_on}.") from None


def _config_of(model: Any, overrides: Overrides | None) -> Config:
    if isinstance(model, Config):
        return with_overrides(model, overrides)
    if not isinstance(model, str | Path | Mapping):
        raise InputError(
            "a model is a shipped model's name, a YAML file, a run's folder, a dict or a Config, "
            f"not {type(model).__name__}"
        )
    return load_despite_lost_files(model, overrides)


def _check_copies(config: Config, folder: RunFolder) -> None:
    """Before any is imported, compare the files in inputs/ with those that the run has used."""
    used = stored.config_in_checkpoint(folder) if config.attachments else None
    inputs = folder.path.absolute() / INPUTS
    for key, original in used.attachments.items() if used else ():
        copy = config.attachments.get(key, original)
        if copy.path and inputs in copy.path.parents and copy.path.exists() and copy != original:
            raise InputError(
                f"cannot resume {folder.path} with a changed config: {copy.path} is cut short or "
                f"edited. {how_to_mend(folder)}; or branch with --restart."
            )


def _take_lost_files(request: RunRequest) -> None:
    """If a file that the config names is gone, the run that is continued has a copy."""
    if any(file.problem for file in request.config.attachments.values()):
        folders = [request.folder] if request.resume else []
        folders += [RunFolder(request.restart)] if request.restart else []
        found = (stored.config_in_checkpoint(each) or stored.config(each) for each in folders)
        request.config = with_lost_files(request.config, next(filter(None, found), None))


def _stated_in(model: Any) -> set[str]:
    if isinstance(model, Config):
        parts = {name: getattr(model, name).model_fields_set for name in sections()}
        return {f"{name}.{leaf}" for name, leaves in parts.items() for leaf in leaves}
    return stated_keys(model) if isinstance(model, str | Mapping) or model.exists() else set()


def _keep_output(request: RunRequest, stated: set[str], overridden: set[str]) -> None:
    """Output settings and old defaults that are not given again stay as they are in the folder."""
    asked, before = request.config.output.keep_checkpoints, stored.config(request.folder)
    # A file may say what it always said, and only the override that raised it be missing.
    if before and _KEEP in stated - overridden and asked < before.output.keep_checkpoints:
        stated = stated - {_KEEP}
        request.warnings += (
            f"{_KEEP} stays {before.output.keep_checkpoints}, though the config says {asked}. "
            f"To delete the older checkpoints, add the override {_KEEP}={asked}.",
        )
    request.config = stored.with_its_output(request.config, stated | overridden, request.folder)
