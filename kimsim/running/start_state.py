"""Which checkpoint a run starts from, if any. Every function is collective, and writes nothing."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from kimsim.config import Config, changed_keys
from kimsim.errors import InputError
from kimsim.io.checkpoint import (
    Checkpoint,
    DamagedCheckpoint,
    build_of,
    read_checkpoint,
)
from kimsim.io.folder import RunFolder
from kimsim.parallel.agreement import on_root
from kimsim.plugins.parameters import respelt_texts
from kimsim.running.claim import check_same_run, finished_status
from kimsim.running.console import Console
from kimsim.running.request import RunRequest, has_ended

if TYPE_CHECKING:
    from kimsim.simulation import Simulation

#: A checkpoint, and what is wrong with each newer one.
Found = tuple[Checkpoint | None, dict[Path, str]]


def is_complete(request: RunRequest, sim: Simulation) -> bool:
    """Whether --resume has nothing to do, not even a lost final checkpoint to make again."""
    folder = request.folder
    status = on_root(sim.slab.comm, lambda: finished_status(request))
    if status is None:
        return False
    if not on_root(sim.slab.comm, folder.checkpoints):
        return True
    try:
        read_checkpoint(folder.checkpoint(status.steps), sim)
    except InputError:
        return False
    return True


def parent_checkpoint(request: RunRequest, sim: Simulation) -> Found:
    """The checkpoint of --restart, unless the branch is under way and has its own."""
    restart, comm = request.restart, sim.slab.comm
    if restart is None or (request.resume and on_root(comm, request.folder.checkpoints)):
        return None, {}
    paths = on_root(comm, lambda: _checkpoints_in(restart))
    checkpoint, damaged = (
        _newest_sound(paths, sim) if paths else (read_checkpoint(restart, sim), {})
    )
    if checkpoint is None:
        raise InputError(f"{restart} has no sound checkpoint: {'; '.join(damaged.values())}")
    return checkpoint, damaged


def own_checkpoint(request: RunRequest, sim: Simulation) -> Found:
    """For --resume: the newest sound checkpoint, if there is any at all."""
    paths = on_root(sim.slab.comm, request.folder.checkpoints) if request.resume else []
    checkpoint, damaged = _newest_sound(paths, sim)
    if checkpoint:
        on_root(sim.slab.comm, lambda: check_same_run(checkpoint.config(), request))
        on_root(sim.slab.comm, lambda: _check_plugins(checkpoint, request, sim))
    elif damaged:
        raise InputError(
            f"cannot resume {request.out}, which has no sound checkpoint: "
            f"{'; '.join(damaged.values())}. Put a sound one back, or start again with --overwrite."
        )
    return checkpoint, damaged


def announce(checkpoint: Checkpoint, sim: Simulation, console: Console, *, is_own: bool) -> None:
    """Say where the run starts, and whatever keeps it from repeating an unbroken one."""
    orbit = sim.time / sim.config.orbital_period
    verb = "Resuming" if is_own else "Branching"
    console.say(f"{verb} from {checkpoint.path}: step {sim.steps}, orbit {orbit:.3f}")
    for line in describe_changes(checkpoint.config(), sim.config):
        console.say(line)
    if not is_own and has_ended(sim.config, sim.time, sim.steps):
        console.warn("that is already the end of this run; raise run.orbits to go further.")
    differences = [
        f"{name.replace('_', ' ')} {checkpoint.attributes.get(name)}, now {value}"
        for name, value in build_of(sim).items()
        if checkpoint.attributes.get(name) != value
    ]
    if differences:
        console.warn(
            f"the checkpoint is from another CPU type or build ({'; '.join(differences)}). "
            "The run goes on, but may not match an unbroken one bit for bit."
        )


def describe_changes(old: Config, new: Config) -> list[str]:
    """A line for each key that differs."""
    changes = changed_keys(old, new)
    changes.pop("name", None)
    return [f"  {key} was {before} and is now {now}" for key, (before, now) in changes.items()]


def _check_plugins(checkpoint: Checkpoint, request: RunRequest, sim: Simulation) -> None:
    if changed := sim.plugins.changed_imports(checkpoint.group("plugins")):
        raise InputError(
            f"cannot resume {request.out}: its plugins import {', '.join(changed)}, whose code has "
            "changed. Undo that change, or branch with --restart and --out NEW_FOLDER."
        )
    if changed := list(respelt_texts(checkpoint.config(), sim.config, sim.plugins.__getitem__)):
        raise InputError(
            f"cannot resume {request.out} with a changed config: {', '.join(changed)}. Undo that "
            "change, or branch with --restart and --out NEW_FOLDER."
        )


def _checkpoints_in(restart: Path) -> list[Path]:
    """Those of a run's folder, or of its folder of checkpoints. Empty if this is no folder."""
    if not restart.is_dir():
        return []
    folder = RunFolder(restart, name="")
    if restart.resolve().name == folder.checkpoint_directory.name and not folder.checkpoints():
        folder = RunFolder(restart.resolve().parent, name="")
    if paths := folder.checkpoints():
        return paths
    raise InputError(f"{restart} has no checkpoints; give --restart a run's folder or a checkpoint")


def _newest_sound(paths: list[Path], sim: Simulation) -> Found:
    damaged: dict[Path, str] = {}
    for path in reversed(paths):
        try:
            checkpoint = read_checkpoint(path, sim)
        except DamagedCheckpoint as error:
            damaged[path] = str(error)
            continue
        if int(path.stem) == checkpoint.steps:
            return checkpoint, damaged
        damaged[path] = f"{path} is misnamed: it holds step {checkpoint.steps}"
    return None, damaged
