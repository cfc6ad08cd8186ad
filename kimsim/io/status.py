"""``status.json``: how far a run has come, rewritten every few seconds while it goes."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import get_type_hints

from kimsim.config.text import excerpt
from kimsim.errors import InputError
from kimsim.io.atomic import write_json
from kimsim.io.folder import RunFolder
from kimsim.io.lock import is_held
from kimsim.io.versioned import read_json

#: Version 2 added `dt` and `warning`.
FORMAT_VERSION = 2
_STORED_STATES = ("running", "finished", "stopped", "failed")


@dataclass(frozen=True)
class Status:
    name: str
    #: running, finished, stopped or failed; read_status() adds killed.
    state: str
    #: If stopped: walltime, signal or stop_file. If failed: the error's text.
    reason: str | None
    steps: int
    #: Myr.
    time: float
    #: The time in orbits, and the time at which the run ends.
    orbit: float
    orbits: float
    #: M_sun/kpc^2/yr.
    sfr: float
    cell_updates_per_second: float | None
    seconds_left: float | None
    ranks: int
    #: The step of the newest checkpoint.
    checkpoint_step: int | None
    #: The last step's length, in Myr.
    dt: float | None = None
    #: That the time step has collapsed, and why, for as long as it has.
    warning: str | None = None


def write_status(folder: RunFolder, status: Status) -> None:
    content = {"format_version": FORMAT_VERSION, **asdict(status)}
    write_json(folder.status, content, durable=status.state != "running")


def read_status(folder: RunFolder | str | Path) -> Status | None:
    """A run's status, or None if it has none yet. One that died while running is "killed"."""
    if not isinstance(folder, RunFolder):
        folder = RunFolder(Path(folder), name="")
    status = _read(folder.status)
    if status is None or status.state != "running" or is_held(folder.lock):
        return status
    status = _read(folder.status)  # It may have ended properly between those two looks.
    if status is None or status.state != "running":
        return status
    # It may have died between writing a checkpoint and saying so.
    steps = [int(path.stem) for path in folder.checkpoints()]
    newest = max(steps, default=status.checkpoint_step)
    return replace(status, state="killed", seconds_left=None, checkpoint_step=newest)


def _read(path: Path) -> Status | None:
    if not path.is_file():
        return None
    content = read_json(path, "status file", FORMAT_VERSION)
    for name, kind in get_type_hints(Status).items():
        value = content.setdefault(name, None)
        if not isinstance(value, kind) and not (isinstance(value, int) and isinstance(0.0, kind)):
            raise InputError(f"{path} is damaged: {name} is {excerpt(value)}")
    if content["state"] not in _STORED_STATES:
        raise InputError(f"{path} is damaged: state is {excerpt(content['state'])}")
    return Status(**{name: content[name] for name in get_type_hints(Status)})
