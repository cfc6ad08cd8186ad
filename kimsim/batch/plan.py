"""From series, models, files and overrides to a checked list of runs."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from kimsim.config import Config, changed_keys, load_config, physics_changes, with_overrides
from kimsim.config.estimates import cell_updates, format_bytes, memory_bytes, node_memory
from kimsim.config.models import ALIASES, expand
from kimsim.errors import InputError, KimsimError
from kimsim.io.folder import RunFolder
from kimsim.io.lock import FolderBusy, FolderLock, is_held
from kimsim.io.status import Status, read_status
from kimsim.running.request import has_ended


@dataclass(frozen=True)
class Task:
    """A run to be made, or carried on."""

    config: Config
    folder: RunFolder
    #: The shipped model or file that the config came from; never an alias.
    source: str = field(compare=False)

    @property
    def label(self) -> str:
        """The folder's name: unlike the model's, it tells seeds apart."""
        return self.folder.path.name

    @property
    def cost(self) -> float:
        """Estimated cell updates from start to end."""
        return cell_updates(self.config)

    def status(self) -> Status | None:
        """None also if it cannot be read: the run itself does not need it, and writes it anew."""
        try:
            return read_status(self.folder)
        except (InputError, OSError):
            return None

    def progress(self, status: Status | None) -> float:
        """The fraction done, towards this config's end, which may lie beyond the folder's."""
        if status is None:
            return 0.0
        run = self.config.run
        by_steps = status.steps / run.max_steps if run.max_steps else 0.0
        by_time = status.orbit / run.orbits if run.orbits else 1.0
        return min(1.0, max(by_steps, by_time))

    def is_finished(self) -> bool:
        status = self.status()
        if status is None or status.state != "finished" or not self.folder.summary.is_file():
            return False
        return has_ended(self.config, status.time, status.steps)

    def is_in_use(self) -> bool:
        """Whether a live job holds the folder."""
        try:
            # Without flock, a run that has just died seems alive until its lock is contested.
            if is_held(self.folder.lock):
                FolderLock(self.folder.lock).release()
        except (KimsimError, OSError) as error:
            return isinstance(error, FolderBusy)
        return False


def split_overrides(words: Iterable[str]) -> tuple[list[str], list[str]]:
    """The words that name models, and those of the form key=value."""
    sources: list[str] = []
    overrides: list[str] = []
    for word in words:
        (overrides if "=" in word and not os.path.isfile(word) else sources).append(word)
    return sources, overrides


def plan(
    sources: Sequence[str], overrides: Sequence[str], out: str | Path, seeds: Sequence[int] = ()
) -> list[Task]:
    """Each distinct run once, in a folder of its own under ``out``. Writes nothing."""
    if not sources:
        raise InputError("name a series, a model or a config file, such as QA, R02 or all")
    if seeds and any(word.partition("=")[0].strip() == "run.seed" for word in overrides):
        raise InputError("give --seeds or run.seed, not both")
    if out == "":  # An unset shell variable, which must not come to mean another folder.
        raise InputError("--out is empty; give a folder")
    out = Path(out).expanduser()
    _check_writable(out)
    tasks: dict[str, Task] = {}
    for word in sources:
        for source, config in _load(word, overrides).items():
            model = Task(config, RunFolder(out / config.name, config.name), source)
            for task in [_with_seed(model, seed) for seed in seeds] or [model]:
                if tasks.setdefault(task.label, task) != task:
                    raise InputError(
                        f"{tasks[task.label].source} and {source} differ, but would share "
                        f"{task.folder.path}; give each its own name"
                    )
    for task in tasks.values():
        _check_resumable(task)
    return list(tasks.values())


def check_memory_together(tasks: Sequence[Task], jobs: int) -> None:
    """Refuse a number of jobs at which the largest runs would not fit side by side."""
    largest = sorted((memory_bytes(task.config) for task in tasks), reverse=True)[:jobs]
    if sum(largest) > node_memory():
        raise InputError(
            f"the {len(largest)} largest runs need about {format_bytes(sum(largest))} of memory "
            f"together, and there is {format_bytes(node_memory())}; lower --jobs"
        )


def _load(source: str, overrides: Sequence[str]) -> dict[str, Config]:
    """The configs that one word stands for, by model or file."""
    try:
        models = expand([source])
    except InputError:
        if not (os.path.exists(source) or os.sep in source or "." in source):
            raise
    else:
        return {model: load_config(model, overrides) for model in models}
    config = load_config(source, overrides)
    if config.name in ALIASES:  # The file of an alias, as in configs/*.yaml.
        original = load_config(ALIASES[config.name], overrides)
        if set(changed_keys(config, original)) <= {"name"}:
            return {original.name: original}
    return {source: config}


def _with_seed(task: Task, seed: int) -> Task:
    path = task.folder.path.with_name(f"{task.label}-seed{seed}")
    config = with_overrides(task.config, {"run.seed": seed})
    return replace(task, config=config, folder=replace(task.folder, path=path))


def _check_writable(folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest} is not a folder that you can write to; choose another --out")


def _check_resumable(task: Task) -> None:
    _check_writable(task.folder.path)
    try:
        stored = load_config(task.folder.config)
    except InputError:  # Absent or damaged: the run will go by the config in its checkpoint.
        return
    if changes := physics_changes(stored, task.config):
        listed = ", ".join(f"{key} is {old}, not {new}" for key, (old, new) in changes.items())
        raise InputError(
            f"{task.folder.path} holds a different run ({listed}); repeat the overrides that it "
            "was started with, or choose another --out"
        )
