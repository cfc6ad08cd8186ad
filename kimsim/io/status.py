"""``status.json``: how far a run has come, rewritten every few seconds while it goes."""

from pathlib import Path
from typing import Literal

from kimsim.io.folder import RunFolder
from kimsim.io.lock import is_held
from kimsim.io.versioned import JsonRecord

#: No run writes "killed": read_status() says it of one that died while running.
RunState = Literal["running", "finished", "stopped", "failed", "killed"]


class Status(JsonRecord):
    #: Version 2 added `dt` and `warning`.
    KIND, VERSION = "status file", 2

    name: str
    state: RunState
    #: If stopped: walltime, signal or stop_file. If failed: the error's text.
    reason: str | None = None
    steps: int
    #: Myr.
    time: float
    #: The time in orbits, and the time at which the run ends.
    orbit: float
    orbits: float
    #: M_sun/kpc^2/yr.
    sfr: float
    cell_updates_per_second: float | None = None
    seconds_left: float | None = None
    ranks: int
    #: The step of the newest checkpoint.
    checkpoint_step: int | None = None
    #: The last step's length, in Myr.
    dt: float | None = None
    #: That the time step has collapsed, and why, for as long as it has.
    warning: str | None = None


def read_status(folder: RunFolder | str | Path) -> Status | None:
    """A run's status, or None if it has none yet. One that died while running is "killed"."""
    if not isinstance(folder, RunFolder):
        folder = RunFolder(Path(folder))
    status = Status.read(folder.status)
    if status is None or status.state != "running" or is_held(folder.lock):
        return status
    status = Status.read(folder.status)  # It may have ended properly between those two looks.
    if status is None or status.state != "running":
        return status
    # It may have died between writing a checkpoint and saying so.
    newest = max(folder.checkpoint_steps(), default=status.checkpoint_step)
    changes = {"state": "killed", "seconds_left": None, "checkpoint_step": newest}
    return status.model_copy(update=changes)
