"""Taking a folder for a run without harming what is in it. These run on rank 0 alone."""

import os
import shlex
from collections.abc import Iterable
from pathlib import Path

from kimsim.config import Config, physics_changes
from kimsim.errors import InputError
from kimsim.io.atomic import discard, writing
from kimsim.io.folder import RunFolder
from kimsim.io.inputs import discard_copies
from kimsim.io.parent import Parent
from kimsim.io.status import read_status
from kimsim.running import stored
from kimsim.running.request import RunRequest


def refuse_harm(request: RunRequest) -> None:
    """Refuse a request that would cost the folder its run, unless it says --overwrite."""
    folder = request.folder
    existing = next(path for path in (folder.path, *folder.path.parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError(f"{existing} is not a folder; choose another with --out")
    if request.restart and _is_own(request.restart.resolve(), folder):
        raise InputError(
            f"--restart branches into a new folder, but {folder.path} is the parent's "
            "own. Add --out NEW_FOLDER, or use --resume alone."
        )
    if not (request.overwrite or request.resume) and (found := folder.files()):
        raise InputError(
            f"{folder.path} already holds a run ({found[-1].name}). Continue it with --resume, "
            "delete it with --overwrite, or choose another folder with --out."
        )
    if not request.resume or folder.checkpoints():
        return
    # With no checkpoint --resume starts afresh, which is right only if there never was one.
    status = stored.if_sound(read_status, folder)
    if folder.summary.exists() or (status and status.checkpoint_step is not None):
        raise InputError(
            f"cannot resume {folder.path}: its checkpoints are gone. Put one back in "
            f"{folder.checkpoint_directory}, or start again with --overwrite."
        )
    if not request.restart and (parent := stored.if_sound(Parent.read, folder.parent)):
        raise InputError(
            f"{folder.path} is a branch with no checkpoint of its own yet; "
            f"add {shlex.join(['--restart', parent.checkpoint])}"
        )
    check_same_run(stored.config(folder) or request.config, request)


def check_same_run(before: Config, request: RunRequest) -> None:
    """Refuse to resume a run with other physics, or under another name."""
    folder, changes = request.folder, physics_changes(before, request.config)
    if before.name != folder.name:
        changes = {"name": (before.name, folder.name), **changes}
    if changes:
        keys = ", ".join(f"{key} was {old} and is now {new}" for key, (old, new) in changes.items())
        way_on = f"Continue it as it was with: {stored.resume_command(folder)}"
        if physics_changes(before, stored.config_in_file(folder) or before):
            way_on = stored.how_to_mend(folder) or f"Undo the change in {folder.config}"
        raise InputError(
            f"cannot resume {folder.path} with a changed config: {keys}. {way_on}; or branch "
            f"with {shlex.join(['--restart', str(folder.path)])} --out NEW_FOLDER."
        )


def clear(request: RunRequest) -> None:
    """Delete the files of the run in the folder, whatever its name, and leave all others."""
    folder, before = request.folder, stored.config(request.folder)
    with writing(folder.path):
        for name in ((before or request.config).name, folder.name):
            for path in RunFolder(folder.path, name).files():
                path.unlink()
        if before:
            discard_copies(before, folder.path)
        if request.overwrite:
            folder.stop_file.unlink(missing_ok=True)


def tidy(folder: RunFolder, damaged: Iterable[Path]) -> None:
    """Before a run goes on: set damaged checkpoints aside, and drop what is out of date."""
    with writing(folder.path):
        folder.checkpoint_directory.mkdir(exist_ok=True)
        for path in damaged:
            path.replace(path.with_suffix(".h5.damaged"))
        folder.summary.unlink(missing_ok=True)
    for path in folder.partial_files():
        discard(path)


def _is_own(restart: Path, folder: RunFolder) -> bool:
    checkpoints = folder.checkpoint_directory.resolve()
    return restart == folder.path.resolve() or restart.is_relative_to(checkpoints)
