"""What a folder says of the run in it, and the settings that a resumed run keeps from there."""

import os
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from kimsim.config import Config, changed_keys, load_config, with_overrides
from kimsim.errors import InputError
from kimsim.io.folder import RunFolder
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
    with suppress(InputError):
        return load_config(folder.config)
    for path in reversed(folder.checkpoints()):
        from kimsim.io.checkpoint import read_config  # Slow to import, and seldom needed here.

        with suppress(InputError):
            return read_config(path)
    return None


def stored_status(folder: RunFolder) -> Status | None:
    with suppress(InputError):
        return read_status(folder)
    return None


def stored_parent(folder: RunFolder) -> Parent | None:
    with suppress(InputError):
        return read_parent(folder.parent)
    return None


def with_stored_output(config: Config, given: Collection[str], folder: RunFolder) -> Config:
    """``config``, with the folder's value of each ``output`` key that is not among ``given``."""
    stored = stored_config(folder)
    kept = {
        key: old
        for key, (old, _) in changed_keys(stored or config, config).items()
        if key.startswith("output.") and key not in given
    }
    return with_overrides(config, kept) if kept else config
