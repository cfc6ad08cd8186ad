"""From series, models, files and overrides to a checked list of runs."""

import itertools
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from kimsim.batch.study import ParameterGrid
from kimsim.config import Config, changed_keys, load_config, physics_changes
from kimsim.config.loading import stated_keys
from kimsim.config.models import ALIASES, expand
from kimsim.config.reader import read_overrides
from kimsim.errors import InputError
from kimsim.estimates import (
    cell_updates,
    core_hours,
    format_bytes,
    memory_bytes,
    node_memory,
)
from kimsim.io.folder import RunFolder
from kimsim.io.lock import live_holder
from kimsim.io.status import Status
from kimsim.running.request import has_ended
from kimsim.running.stored import (
    check_runnable_in,
    stored_config,
    stored_status,
    with_stored_output,
)


@dataclass(frozen=True)
class Task:
    """A run to be made, or carried on."""

    config: Config
    folder: RunFolder
    #: The shipped model or file that the config came from; never an alias.
    source: str = field(compare=False)
    #: The overrides of output keys. A resumed run lets no mere file make it delete checkpoints.
    output_overrides: tuple[str, ...] = field(default=(), compare=False)

    @property
    def label(self) -> str:
        """The folder's name: unlike the model's, it tells the runs of a study apart."""
        return self.folder.path.name

    @property
    def cost(self) -> float:
        """Estimated cell updates from start to end."""
        return cell_updates(self.config)

    def status(self) -> Status | None:
        """None also if it cannot be read: the run itself does not need it, and writes it anew."""
        try:
            return stored_status(self.folder)
        except OSError:
            return None

    def progress(self, status: Status | None) -> float:
        """The fraction done, towards this config's end, which may lie beyond the folder's."""
        if status is None:
            return 0.0
        run = self.config.run
        by_steps = status.steps / run.max_steps if run.max_steps else 0.0
        by_time = status.orbit / run.orbits if run.orbits else 1.0
        return min(1.0, max(by_steps, by_time))

    def core_hours_left(self) -> float:
        return core_hours(self.config) * (1 - self.progress(self.status()))

    def is_finished(self) -> bool:
        status = self.status()
        if status is None or status.state != "finished" or not self.folder.summary.is_file():
            return False
        return has_ended(self.config, status.time, status.steps)

    def is_in_use(self) -> bool:
        """Whether a live job holds the folder."""
        return live_holder(self.folder.lock) is not None


def split_overrides(words: Iterable[str]) -> tuple[list[str], list[str]]:
    """The words that name models, and those of the form key=value."""
    sources: list[str] = []
    overrides: list[str] = []
    for word in words:
        (overrides if "=" in word and not os.path.exists(word) else sources).append(word)
    return sources, overrides


def plan(
    sources: Sequence[str],
    overrides: Sequence[str],
    out: str | Path,
    seeds: Sequence[int] = (),
    vary: Sequence[str] = (),
) -> list[Task]:
    """Each distinct run once, in a folder of its own under ``out``. Writes nothing."""
    if not sources:
        raise InputError("name a series, a model or a config file, such as QA, R02 or all")
    study = ParameterGrid.read(vary, seeds, overrides)
    if out == "":  # An unset shell variable, which must not come to mean another folder.
        raise InputError("--out is empty; give a folder")
    out = Path(out).expanduser()
    _check_writable(out)
    models = list(dict.fromkeys(model for word in sources for model in _expand(word)))
    study.check_size(len(models))
    tasks: dict[str, Task] = {}
    for model, varied in itertools.product(models, study.combinations()):
        words = [*overrides, *varied]
        source, config = _load(model, words)
        task = _task(config, study.folder(out, config, varied), source, words)
        if (other := tasks.setdefault(task.label, task)) != task:
            keys = ", ".join(changed_keys(other.config, task.config))
            raise InputError(
                f"{other.source} and {source} differ in {keys}, but would share "
                f"{task.folder.path}; give each its own name"
            )
    for task in tasks.values():
        _check_resumable(task)
    return list(tasks.values())


def plan_in_folder(source: str, overrides: Sequence[str], folder: Path) -> Task:
    """One run, in a folder that has been chosen already."""
    config = load_config(source, overrides)
    task = Task(config, RunFolder(folder, config.name), source)
    _check_resumable(task)
    return task


def check_memory_together(tasks: Sequence[Task], jobs: int) -> None:
    """Refuse a number of jobs at which the largest runs would not fit side by side."""
    largest = sorted((memory_bytes(task.config) for task in tasks), reverse=True)[:jobs]
    if sum(largest) > node_memory():
        raise InputError(
            f"the {len(largest)} largest runs need about {format_bytes(sum(largest))} of memory "
            f"together, and there is {format_bytes(node_memory())}; lower --jobs"
        )


def _expand(word: str) -> list[str]:
    """The shipped models that a word stands for, or else the file that it names."""
    try:
        return expand([word])
    except InputError:
        if os.path.exists(word) or os.sep in word or "." in word:
            return [word]
        raise


def _load(source: str, overrides: Sequence[str]) -> tuple[str, Config]:
    config = load_config(source, overrides)
    if config.name in ALIASES:  # The file of an alias, as in configs/*.yaml.
        original = load_config(ALIASES[config.name], overrides)
        if set(changed_keys(config, original)) <= {"name"}:
            return original.name, original
    return source, config


def _task(config: Config, folder: RunFolder, source: str, overrides: Sequence[str]) -> Task:
    """As under --resume, a run keeps the output settings that are not given again."""
    given = dict(
        zip((setting.key for setting in read_overrides(overrides)), overrides, strict=True)
    )
    if folder.path.is_dir():
        config = with_stored_output(config, stated_keys(source) | given.keys(), folder)
    output = tuple(word for key, word in given.items() if key.startswith("output."))
    return Task(config, folder, source, output)


def _check_writable(folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest} is not a folder that you can write to; choose another --out")


def _check_resumable(task: Task) -> None:
    _check_writable(task.folder.path)
    check_runnable_in(task.config, task.folder)
    stored = stored_config(task.folder)
    if stored and (changes := physics_changes(stored, task.config)):
        listed = ", ".join(f"{key} is {old}, not {new}" for key, (old, new) in changes.items())
        raise InputError(
            f"{task.folder.path} holds a different run ({listed}); repeat the overrides that it "
            "was started with, or choose another --out"
        )
