"""Taking a folder for a run without harming what is in it. These run on rank 0 alone."""

import os
import shlex
from pathlib import Path

from kimsim.config import Config, changed_keys, physics_changes
from kimsim.errors import InputError
from kimsim.io.atomic import discard, writing
from kimsim.io.folder import RunFolder
from kimsim.io.inputs import discard_copies
from kimsim.io.lock import FolderLock, is_held
from kimsim.io.status import Status
from kimsim.running.request import RunRequest, has_ended
from kimsim.running.stored import (
    config_in_checkpoint,
    config_in_file,
    how_to_mend,
    resume_command,
    stored_config,
    stored_parent,
    stored_status,
)


def claim(request: RunRequest) -> FolderLock:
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


def clear(request: RunRequest) -> None:
    """Delete the files of the run in the folder, whatever its name, and leave all others."""
    folder, stored = request.folder, stored_config(request.folder)
    with writing(folder.path):
        for name in (stored.name if stored else folder.name, folder.name):
            for path in RunFolder(folder.path, name).files():
                path.unlink()
        if stored:
            discard_copies(stored, folder.path)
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


def finished_status(request: RunRequest) -> Status | None:
    """The status of a run in the folder that has already done all that is asked."""
    folder = request.folder
    status = stored_status(folder)
    if status is None or status.state != "finished" or not folder.summary.is_file():
        return None
    stored = config_in_file(folder)
    if stored is None or physics_changes(config_in_checkpoint(folder) or stored, stored):
        return None  # config.yaml or a copy in inputs/ is damaged, and resuming writes it again.
    if not has_ended(request.config, status.time, status.steps):
        return None
    check_same_run(stored, request)
    return status


def check_same_run(stored: Config, request: RunRequest) -> None:
    """Refuse to resume a run with other physics, or under another name."""
    changes = physics_changes(stored, request.config)
    if stored.name != request.config.name:
        changes = {"name": changed_keys(stored, request.config)["name"], **changes}
    if changes:
        folder = request.folder
        keys = ", ".join(f"{key} was {old} and is now {new}" for key, (old, new) in changes.items())
        way_on = f"Continue it as it was with: {resume_command(folder)}"
        if (in_file := config_in_file(folder)) and physics_changes(stored, in_file):
            way_on = how_to_mend(folder) or f"To continue it, undo the change in {folder.config}"
        raise InputError(
            f"cannot resume {folder.path} with a changed config: {keys}. {way_on}; or branch "
            f"with {shlex.join(['--restart', str(folder.path)])} --out NEW_FOLDER."
        )


def _refuse_harm(request: RunRequest) -> None:
    folder = request.folder
    existing = next(path for path in (folder.path, *folder.path.parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError(f"{existing} is not a folder; choose another with --out")
    if request.restart and _is_own(request.restart.resolve(), folder):
        raise InputError(
            f"--restart branches into a new folder, but {folder.path} is the parent's "
            "own. Add --out NEW_FOLDER, or use --resume alone."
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


def _is_own(restart: Path, folder: RunFolder) -> bool:
    checkpoints = folder.checkpoint_directory.resolve()
    return restart in (folder.path.resolve(), checkpoints) or checkpoints in restart.parents


def _refuse_starting_over(request: RunRequest) -> None:
    """With no checkpoint --resume starts afresh, which is right only if there never was one."""
    folder = request.folder
    status = stored_status(folder)
    if folder.summary.exists() or (status and status.checkpoint_step is not None):
        raise InputError(
            f"cannot resume {folder.path}: its checkpoints are gone. Put one back in "
            f"{folder.checkpoint_directory}, or start again with --overwrite."
        )
    if not request.restart and (parent := stored_parent(folder)):
        raise InputError(
            f"{folder.path} is a branch with no checkpoint of its own yet; "
            f"add {shlex.join(['--restart', parent.checkpoint])}"
        )
    if stored := stored_config(folder):
        check_same_run(stored, request)
