"""What a folder says of the run in it. What is missing or damaged there is None."""

import os
import shlex
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, TypeVar

from kimsim.config import Config, changed_keys, with_overrides
from kimsim.config.migration import OLD_DEFAULTS
from kimsim.config.refusals import check_runnable
from kimsim.errors import InputError
from kimsim.io.folder import RunFolder
from kimsim.io.inputs import load_saved_config
from kimsim.io.status import Status, read_status
from kimsim.running.request import has_ended

T = TypeVar("T")


def if_sound(read: Callable[[Any], T], place: Path | RunFolder) -> T | None:
    """What ``read`` finds there. A run can do without it, or writes it anew."""
    try:
        return read(place)
    except (InputError, OSError):
        return None


def holds_run(path: Path) -> bool:
    """Whether a run has begun in this folder. A config alone may be the user's own."""
    folder = RunFolder(path)
    if os.path.isfile(folder.config):
        traces = (folder.checkpoint_directory, folder.status, folder.catalogue)
        return any(map(os.path.exists, traces))
    return os.path.isdir(path) and bool(folder.checkpoints())


def config(folder: RunFolder) -> Config | None:
    """The config of the latest attempt or, if that file is lost, of the newest checkpoint."""
    return config_in_file(folder) or config_in_checkpoint(folder)


def config_in_file(folder: RunFolder) -> Config | None:
    return if_sound(load_saved_config, folder.config)


def config_in_checkpoint(folder: RunFolder) -> Config | None:
    for path in reversed(folder.checkpoints()):
        from kimsim.io.checkpoint import read_config  # Slow to import, and seldom needed here.

        if found := if_sound(read_config, path):
            return found
    return None


def finished_status(asked: Config, folder: RunFolder) -> Status | None:
    """The status of a run in the folder that has finished, and gone as far as is ``asked``."""
    status = if_sound(read_status, folder)
    if status and status.state == "finished" and folder.summary.is_file():
        return status if has_ended(asked, status.time, status.steps) else None
    return None


def resume_command(folder: RunFolder) -> str:
    # A bare word might be taken for a shipped model or a command.
    path = str(folder.path) if os.sep in str(folder.path) else f"{folder.path}{os.sep}"
    return shlex.join(["kimsim", path, "--resume"])


def how_to_mend(folder: RunFolder) -> str | None:
    """For a damaged config.yaml, or copy in inputs/. None if no checkpoint has them."""
    if config_in_checkpoint(folder) is None:
        return None
    return (
        f"To take the config and its files from the checkpoint, delete {folder.config} and run: "
        f"{resume_command(folder)}"
    )


def check_runnable_in(asked: Config, folder: RunFolder) -> None:
    """For --resume. A run that has begun may always go on, so only a new one can be refused."""
    if not (folder.summary.exists() or folder.checkpoints()):
        check_runnable(asked)


def with_its_output(asked: Config, given: Collection[str], folder: RunFolder) -> Config:
    """``asked``, with the folder's ``output`` keys and old defaults, but for those ``given``."""
    kept = {
        key: old
        for key, (old, _) in changed_keys(config(folder) or asked, asked).items()
        if key not in given and (key.startswith("output.") or (key, old) in OLD_DEFAULTS.items())
    }
    return with_overrides(asked, kept) if kept else asked
