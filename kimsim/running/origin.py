"""Which checkpoint a run starts from, if any. Every function is collective, and writes nothing."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from kimsim.config import physics_changes
from kimsim.errors import InputError
from kimsim.io.checkpoint import (
    Checkpoint,
    DamagedCheckpoint,
    build_of,
    read_checkpoint,
)
from kimsim.io.regridding import check_grid
from kimsim.parallel.agreement import on_root
from kimsim.running.claim import check_same_run, finished_status
from kimsim.running.console import Console
from kimsim.running.request import Request, has_ended

if TYPE_CHECKING:
    from kimsim.simulation import Simulation


def is_complete(request: Request, sim: Simulation) -> bool:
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


def parent_checkpoint(request: Request, sim: Simulation) -> Checkpoint | None:
    """The checkpoint of --restart, unless the branch is under way and has its own."""
    if request.restart is None:
        return None
    if request.resume and on_root(sim.slab.comm, request.folder.checkpoints):
        return None
    checkpoint = read_checkpoint(request.restart, sim)
    check_grid(checkpoint.path, checkpoint.config().grid, request.config.grid)
    return checkpoint


def own_checkpoint(request: Request, sim: Simulation) -> tuple[Checkpoint | None, dict[Path, str]]:
    """For --resume: the newest sound checkpoint, and what is wrong with each newer one."""
    paths = on_root(sim.slab.comm, request.folder.checkpoints) if request.resume else []
    damaged: dict[Path, str] = {}
    for path in reversed(paths):
        try:
            checkpoint = read_checkpoint(path, sim)
        except DamagedCheckpoint as error:
            damaged[path] = str(error)
            continue
        check_same_run(checkpoint.config(), request)
        if path == request.folder.checkpoint(checkpoint.steps):
            return checkpoint, damaged
        damaged[path] = f"{path} is misnamed: it holds step {checkpoint.steps}"
    if damaged:
        raise InputError(
            f"cannot resume {request.out}, which has no sound checkpoint: "
            f"{'; '.join(damaged.values())}. Put a sound one back, or start again with --overwrite."
        )
    return None, damaged


def announce(checkpoint: Checkpoint, sim: Simulation, console: Console, *, is_own: bool) -> None:
    """Say where the run starts, and whatever keeps it from repeating an unbroken one."""
    orbit = sim.time / sim.config.orbital_period
    verb = "Resuming" if is_own else "Branching"
    console.say(f"{verb} from {checkpoint.path}: step {sim.steps}, orbit {orbit:.3f}")
    for key, (old, new) in physics_changes(checkpoint.config(), sim.config).items():
        console.say(f"  {key} was {old} and is now {new}")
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
