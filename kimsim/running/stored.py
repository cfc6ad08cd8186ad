"""What a folder says of the run in it, and the settings that a resumed run keeps from there."""

import os
import shlex
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from kimsim.config import Config, changed_keys, with_overrides
from kimsim.config.migration import OLD_DEFAULTS
from kimsim.config.refusals import check_runnable
from kimsim.errors import InputError
from kimsim.io.folder import RunFolder
from kimsim.io.inputs import load_saved_config
from kimsim.io.parent import Parent, read_parent
from kimsim.io.status import Status, read_status


def holds_run(path: Path) -> bool:
    """Whether a run has begun in this folder. A config alone may be the user's own."""
    folder = RunFolder(path, name="")
    if os.path.isfile(folder.config):
        traces = (folder.checkpoint_directory, folder.status, folder.catalogue)
        return any(map(os.path.exists, traces))
    return os.path.isdir(path) and bool(folder.checkpoints())


def stored_config(folder: RunFolder) -> Config | None:
    """The config of the latest attempt or, if that file is lost, of the newest checkpoint."""
    return config_in_file(folder) or config_in_checkpoint(folder)


def config_in_file(folder: RunFolder) -> Config | None:
    with suppress(InputError):
        return load_saved_config(folder.config)
    return None


def config_in_checkpoint(folder: RunFolder) -> Config | None:
    for path in reversed(folder.checkpoints()):
        from kimsim.io.checkpoint import read_config  # Slow to import, and seldom needed here.

        with suppress(InputError):
            return read_config(path)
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


def stored_status(folder: RunFolder) -> Status | None:
    with suppress(InputError):
        return read_status(folder)
    return None


def stored_parent(folder: RunFolder) -> Parent | None:
    with suppress(InputError):
        return read_parent(folder.parent)
    return None


def check_runnable_in(config: Config, folder: RunFolder) -> None:
    """For --resume. A run that has begun may always go on, so only a new one can be refused."""
    if not (folder.summary.exists() or folder.checkpoints()):
        check_runnable(config)


def with_stored_output(config: Config, given: Collection[str], folder: RunFolder) -> Config:
    """``config``, with the folder's ``output`` keys and old defaults, but for those ``given``."""
    stored = stored_config(folder)
    kept = {
        key: old
        for key, (old, _) in changed_keys(stored or config, config).items()
        if key not in given and (key.startswith("output.") or (key, old) in OLD_DEFAULTS.items())
    }
    return with_overrides(config, kept) if kept else config
