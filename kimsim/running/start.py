"""Where a run starts: afresh, from a checkpoint of its own, or from a parent's."""

import errno
import fcntl
import tempfile
from collections.abc import Iterator
from pathlib import Path

from kimsim.config import changed_keys, physics_changes
from kimsim.config.cautions import cautions
from kimsim.errors import InputError
from kimsim.io import collective
from kimsim.io.checkpoint import Checkpoint, DamagedCheckpoint, build_of, read_checkpoint
from kimsim.io.folder import RunFolder
from kimsim.io.inputs import save_config
from kimsim.io.parent import Parent
from kimsim.parallel.agreement import on_root
from kimsim.plugins.parameters import respelt_texts
from kimsim.running import claim, stored
from kimsim.running.branching import begin_branch
from kimsim.running.console import Console
from kimsim.running.request import RunRequest, has_ended
from kimsim.simulation import Simulation


class Start:
    """Brings a simulation and its folder to their starting point. Methods are collective."""

    def __init__(self, request: RunRequest, sim: Simulation) -> None:
        self._request, self._folder, self._sim = request, request.folder, sim
        self._comm = sim.slab.comm
        self.checkpoint: Checkpoint | None = None
        #: Whether that is the run's own. If it is a parent's, `parent` is the record of it.
        self.is_own = False
        self.parent: Parent | None = None
        self._notes: list[str] = []
        #: What is wrong with each newer checkpoint.
        self._damaged: dict[Path, str] = {}

    def is_needless(self) -> bool:
        """Whether --resume has nothing to do, not even a lost final checkpoint to make again."""
        steps = on_root(self._comm, self._finished_steps) if self._request.resume else None
        if steps is None or not self._own_paths():
            return steps is not None
        last = self._folder.checkpoint(steps)
        return stored.if_sound(lambda path: read_checkpoint(path, self._sim), last) is not None

    def branch(self) -> None:
        """Take the state of --restart, unless the branch has its own by now. Writes nothing."""
        restart = self._request.restart
        if restart is None or self._own_paths():
            return
        paths = on_root(self._comm, lambda: _checkpoints_in(restart))
        self.checkpoint = (
            self._newest_sound(paths) if paths else read_checkpoint(restart, self._sim)
        )
        if self.checkpoint is None:
            causes = "; ".join(self._damaged.values())
            raise InputError(f"{restart} has no sound checkpoint: {causes}")
        self.parent, self._notes = begin_branch(self.checkpoint, self._request, self._sim)

    def resume(self) -> None:
        """Take the state of the newest sound checkpoint, if there is any. Writes nothing."""
        if not (paths := self._own_paths()):
            return
        if (checkpoint := self._newest_sound(paths)) is None:
            raise InputError(
                f"cannot resume {self._folder.path}, which has no sound checkpoint: "
                f"{'; '.join(self._damaged.values())}. Put a sound one back, or start again with "
                "--overwrite."
            )
        on_root(self._comm, lambda: self._check_unchanged(checkpoint))
        checkpoint.restore(self._sim)
        self.checkpoint, self.is_own, self.parent = checkpoint, True, None

    def prepare_folder(self, console: Console) -> None:
        """Make way in the locked folder, and say where the run starts. On rank 0 alone."""
        request, folder, sim, config = self._request, self._folder, self._sim, self._sim.config
        before = stored.config(folder) if request.resume else None
        if not self.is_own:
            claim.clear(request)
        claim.tidy(folder, [path for path in folder.checkpoints() if path in self._damaged])
        if self.parent:
            self.parent.write(folder.parent)
        save_config(config, folder.config)

        console.log_path = folder.log
        ranks = f"{sim.slab.size} rank{'s' * (sim.slab.size > 1)}"
        console.say(
            f"{config.name}: {config.grid.size_text} cells of {config.grid.dx:g} pc, to orbit "
            f"{config.run.orbits:g} ({config.end_time:.0f} Myr), on {ranks} "
            f"({sim.instruction_set}, {config.run.precision}), in {folder.path}"
        )
        if self.checkpoint:
            before, orbit = self.checkpoint.config(), sim.time / config.orbital_period
            verb = "Resuming" if self.is_own else "Branching"
            console.say(f"{verb} from {self.checkpoint.path}: step {sim.steps}, orbit {orbit:.3f}")
        for key, (old, new) in changed_keys(before or config, config).items():
            if key != "name":
                console.say(f"  {key} was {old} and is now {new}")
        for note in self._notes:
            console.say(note)
        for warning in self._warnings():
            console.warn(warning)

    def _own_paths(self) -> list[Path]:
        return on_root(self._comm, self._folder.checkpoints) if self._request.resume else []

    def _newest_sound(self, paths: list[Path]) -> Checkpoint | None:
        for path in reversed(paths):
            try:
                checkpoint = read_checkpoint(path, self._sim)
            except DamagedCheckpoint as error:
                self._damaged[path] = str(error)
                continue
            if int(path.stem) == checkpoint.steps:
                return checkpoint
            self._damaged[path] = f"{path} is misnamed: it holds step {checkpoint.steps}"
        return None

    def _finished_steps(self) -> int | None:
        status = stored.finished_status(self._request.config, self._folder)
        if not (status and (in_file := stored.config_in_file(self._folder))):
            return None
        if physics_changes(stored.config_in_checkpoint(self._folder) or in_file, in_file):
            return (
                None  # config.yaml or a copy in inputs/ is damaged, and resuming writes it again.
            )
        claim.check_same_run(in_file, self._request)
        return status.steps

    def _check_unchanged(self, checkpoint: Checkpoint) -> None:
        before, plugins = checkpoint.config(), self._sim.plugins
        claim.check_same_run(before, self._request)
        modules = plugins.changed_imports(checkpoint.group("plugins"))
        changes = [f"its plugins import {name}, whose code has changed" for name in modules]
        changes += respelt_texts(before, self._sim.config, plugins.__getitem__)
        if changes:
            raise InputError(
                f"cannot resume {self._folder.path} with a changed config: {', '.join(changes)}. "
                "Undo that change, or branch with --restart and --out NEW_FOLDER."
            )

    def _warnings(self) -> Iterator[str]:
        """What a user should hear before the run spends their time."""
        request, sim = self._request, self._sim
        yield from (f"skipped a damaged checkpoint: {cause}" for cause in self._damaged.values())
        if self.parent and has_ended(sim.config, sim.time, sim.steps):
            yield "that is already the end of this run; raise run.orbits to go further."
        then = self.checkpoint.attributes if self.checkpoint else build_of(sim)
        if differences := "; ".join(
            f"{name.replace('_', ' ')} {then.get(name)}, now {value}"
            for name, value in build_of(sim).items()
            if then.get(name) != value
        ):
            yield (
                f"the checkpoint is from another CPU type or build ({differences}). "
                "The run goes on, but may not match an unbroken one bit for bit."
            )
        yield from request.warnings
        if not self.is_own:
            yield from cautions(request.config)
        elif request.restart and not self._folder.parent.exists():
            yield (
                f"--restart is ignored: {request.out} has checkpoints of its own, and no record of "
                "being a branch. To branch, choose a new folder with --out."
            )
        if sim.slab.size > 1 and request.config.output.writer == "parallel":
            yield from _limits_of_parallel_output(request.out)


def _checkpoints_in(restart: Path) -> list[Path]:
    """Those of a run's folder, or of its folder of checkpoints. Empty if this is no folder."""
    if not restart.is_dir():
        return []
    folder = RunFolder(restart)
    if restart.resolve().name == folder.checkpoint_directory.name and not folder.checkpoints():
        folder = RunFolder(restart.resolve().parent)
    if paths := folder.checkpoints():
        return paths
    raise InputError(f"{restart} has no checkpoints; give --restart a run's folder or a checkpoint")


def _limits_of_parallel_output(folder: Path) -> Iterator[str]:
    if not collective.has_parallel_hdf5():
        yield "this h5py is serial, so output goes through rank 0. 'kimsim doctor' has the remedy."
        return
    try:
        with tempfile.TemporaryFile(dir=folder) as file:  # MPI-IO locks ranges of bytes like this.
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1)
    except OSError as error:
        if error.errno in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
            yield (
                "this file system has no locks, which some MPIs need for parallel output. If the "
                "run aborts at its first snapshot or checkpoint, add output.writer=rank0."
            )
