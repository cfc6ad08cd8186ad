"""From series, models, files and overrides to a checked list of runs."""

import itertools
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from kimsim.batch.study import ParameterGrid
from kimsim.config import Config, changed_keys, load_config, physics_changes
from kimsim.config.loading import stated_keys
from kimsim.config.models import ALIASES, expand
from kimsim.config.reader import read_overrides
from kimsim.errors import InputError
from kimsim.estimates import core_hours
from kimsim.io.folder import RunFolder
from kimsim.io.status import Status, read_status
from kimsim.running import stored
from kimsim.running.arguments import folder_option
from kimsim.running.request import fraction_done


@dataclass(frozen=True)
class Task:
    """A run to be made, or carried on."""

    config: Config
    folder: RunFolder
    #: The shipped model or file that the config came from; never an alias.
    source: str = field(compare=False)
    #: The overrides of output keys. A resumed run lets no mere file make it delete checkpoints.
    output_overrides: tuple[str, ...] = field(compare=False)

    @property
    def label(self) -> str:
        """The folder's name: unlike the model's, it tells the runs of a study apart."""
        return self.folder.path.name

    def status(self) -> Status | None:
        return stored.if_sound(read_status, self.folder)

    def progress(self) -> float:
        """The fraction done, towards this config's end, which may lie beyond the folder's."""
        status = self.status()
        return fraction_done(self.config, status.time, status.steps) if status else 0.0

    def core_hours_left(self) -> float:
        return core_hours(self.config) * (1 - self.progress())

    def is_finished(self) -> bool:
        return stored.finished_status(self.config, self.folder) is not None


def by_remark(remarks: Iterable[tuple[Task, object]]) -> Iterator[tuple[str, object]]:
    """Each distinct remark once, after the runs that it is about, as in "R02 and 3 more"."""
    labels: dict[object, list[str]] = {}
    for task, remark in remarks:
        labels.setdefault(remark, []).append(task.label)
    for remark, (first, *others) in labels.items():
        yield f"{first} and {len(others)} more" if others else first, remark


def split_overrides(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """The words that name models, and those of the form key=value."""
    overrides = [word for word in words if "=" in word and not os.path.exists(word)]
    return [word for word in words if word not in overrides], overrides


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
    study, out = ParameterGrid(vary, seeds, overrides), folder_option("--out", out)
    models = list(dict.fromkeys(model for word in sources for model in _expand(word)))
    tasks: dict[str, Task] = {}
    for model, varied in itertools.product(models, study.combinations(len(models))):
        words = [*overrides, *varied]
        source, config = _load(model, words)
        add_distinct(tasks, _task(config, out / study.label(config, varied), source, words))
    return list(tasks.values())


def plan_in_folder(source: str, overrides: Sequence[str], folder: Path) -> Task:
    """One run, in a folder that has been chosen already."""
    return _task(load_config(source, overrides), folder, source, overrides)


def add_distinct(tasks: dict[str, Task], task: Task) -> bool:
    """Add a run by its folder, and say whether it is new. Two runs cannot share one."""
    if (other := tasks.setdefault(str(task.folder.path), task)) != task:
        keys = ", ".join(changed_keys(other.config, task.config))
        raise InputError(
            f"{other.source} and {task.source} differ in {keys}, but would share "
            f"{task.folder.path}; give each its own name"
        )
    return other is task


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


def _task(config: Config, path: Path, source: str, overrides: Sequence[str]) -> Task:
    """Checked against its folder. As under --resume, output settings that are not given stay."""
    folder = RunFolder(path, config.name)
    nearest = next(each for each in (path, *path.parents) if os.path.lexists(each))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest} is not a folder that you can write to; choose another --out")
    keys = [setting.key for setting in read_overrides(overrides)]
    if before := stored.config(folder):
        config = stored.with_its_output(config, {*stated_keys(source), *keys}, folder)
    stored.check_runnable_in(config, folder)
    if before and (changes := physics_changes(before, config)):
        listed = ", ".join(f"{key} is {old}, not {new}" for key, (old, new) in changes.items())
        raise InputError(
            f"{path} holds a different run ({listed}); repeat the overrides that it "
            "was started with, or choose another --out"
        )
    output = (word for key, word in zip(keys, overrides, strict=True) if key.startswith("output."))
    return Task(config, folder, source, tuple(output))
