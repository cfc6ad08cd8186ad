"""Taking a folder for a run without harming what is in it. These run on rank 0 alone."""

import os
import shlex
from contextlib import suppress
from pathlib import Path

from kimsim.config import Config, changed_keys, load_config, physics_changes
from kimsim.errors import InputError
from kimsim.io.atomic import discard, writing
from kimsim.io.folder import RunFolder
from kimsim.io.lock import FolderLock, is_held
from kimsim.io.status import Status, read_status
from kimsim.running.request import Request, has_ended


def claim(request: Request) -> FolderLock:
    """Make and lock the folder, unless that would harm a run in it."""
    folder = request.folder
    with writing(folder.path):
        if not is_held(folder.lock):  # Refuse before writing anything, even the lock.
            _refuse_harm(request)
        folder.path.mkdir(parents=True, exist_ok=True)
        lock = FolderLock(folder.lock)
        try:
            _refuse_harm(request)
        except BaseException:
            lock.release()
            raise
    return lock


def clear(request: Request) -> None:
    """Delete the files of the run in the folder, whatever its name, and leave all others."""
    folder, stored = request.folder, _stored_config(request.folder)
    with writing(folder.path):
        for name in (stored.name if stored else folder.name, folder.name):
            for path in RunFolder(folder.path, name).files():
                path.unlink()
        if request.overwrite:
            folder.stop_file.unlink(missing_ok=True)


def tidy(folder: RunFolder, damaged: list[Path]) -> None:
    """Before a run goes on: set damaged checkpoints aside, and drop what is out of date."""
    with writing(folder.path):
        folder.checkpoint_directory.mkdir(exist_ok=True)
        for path in damaged:
            path.replace(path.with_suffix(".h5.damaged"))
        folder.summary.unlink(missing_ok=True)
    for path in folder.partial_files():
        discard(path)


def finished_status(request: Request) -> Status | None:
    """The status of a run in the folder that has already done all that is asked."""
    folder = request.folder
    status = _status(folder)
    if status is None or status.state != "finished" or not folder.summary.is_file():
        return None
    stored = _stored_config(folder)
    if stored is None or not has_ended(request.config, status.time, status.steps):
        return None
    check_same_run(stored, request)
    return status


def check_same_run(stored: Config, request: Request) -> None:
    """Refuse to resume a run with other physics, or under another name."""
    changes = physics_changes(stored, request.config)
    if stored.name != request.config.name:
        changes = {"name": changed_keys(stored, request.config)["name"], **changes}
    if changes:
        folder = request.folder
        keys = ", ".join(f"{key} was {old} and is now {new}" for key, (old, new) in changes.items())
        command = shlex.join(["kimsim", str(folder.config), "--resume", "--out", str(folder.path)])
        raise InputError(
            f"cannot resume {folder.path} with a changed config: {keys}. Continue it as it was "
            f"with: {command}; or branch with --restart CHECKPOINT --out NEW_FOLDER."
        )


def _refuse_harm(request: Request) -> None:
    folder = request.folder
    existing = next(path for path in (folder.path, *folder.path.parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError(f"{existing} is not a folder; choose another with --out")
    if (
        request.restart
        and folder.checkpoint_directory.resolve() in request.restart.resolve().parents
    ):
        raise InputError(
            f"--restart branches into a new folder, but {request.restart} is inside "
            f"{folder.path}. Add --out NEW_FOLDER, or use --resume alone."
        )
    if request.overwrite:
        return
    if not request.resume:
        if found := folder.files():
            raise InputError(
                f"{folder.path} already holds a run ({found[-1].name}). Continue it with --resume, "
                "delete it with --overwrite, or choose another folder with --out."
            )
    elif not folder.checkpoints():
        _refuse_starting_over(request)


def _refuse_starting_over(request: Request) -> None:
    """With no checkpoint --resume starts afresh, which is right only if there never was one."""
    folder = request.folder
    status = _status(folder)
    if folder.summary.exists() or (status and status.checkpoint_step is not None):
        raise InputError(
            f"cannot resume {folder.path}: its checkpoints are gone. Put one back in "
            f"{folder.checkpoint_directory}, or start again with --overwrite."
        )
    if stored := _stored_config(folder):
        check_same_run(stored, request)


def _status(folder: RunFolder) -> Status | None:
    with suppress(InputError):
        return read_status(folder)
    return None


def _stored_config(folder: RunFolder) -> Config | None:
    with suppress(InputError):
        return load_config(folder.config)
    return None
