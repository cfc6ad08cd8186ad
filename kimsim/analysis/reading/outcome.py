"""What the figures and tables of a set of runs are made from: a config and a summary for each."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError, field_validator

from kimsim.analysis.reading.run import Run, open_run
from kimsim.config import Config, load_config, physics_changes
from kimsim.config.models import paper_model
from kimsim.errors import InputError
from kimsim.io.folder import RunFolder
from kimsim.io.summary import read_summary

_LARGEST_LOGARITHM = 100


class Summary(BaseModel, frozen=True, allow_inf_nan=True):
    """The parts of ``summary.json`` used here. An unfinished run has only some of them."""

    name: str
    config: dict[str, Any]
    mean: dict[str, float | None]
    std: dict[str, float | None]
    error: dict[str, float | None] = {}
    settled: bool = False
    unsettled: list[str] = []
    window: tuple[float, float] | None = None
    time: float
    steps: int | None = None
    supernovae: int | None = None
    counts: dict[str, int] = {}
    mass_drift: float | None = None
    cell_updates_per_second: float | None = None
    core_seconds: float | None = None
    ranks: int | None = None
    tries: int | None = None
    load_imbalance: float | None = None
    instruction_set: str | None = None
    cpu: str | None = None
    versions: dict[str, Any] = {}
    commit: str | None = None

    @field_validator("mean", "std")
    @classmethod
    def _logarithms_are_of_numbers(cls, values: dict[str, float | None]) -> dict[str, float | None]:
        for key, value in values.items():
            if key.startswith("log_") and abs(value or 0) > _LARGEST_LOGARITHM:
                raise ValueError(f"{key} is no logarithm")
        return values

    @property
    def short_commit(self) -> str | None:
        """The commit's first digits, and its mark of uncommitted edits if it has one."""
        if self.commit is None:
            return None
        digits, dash, mark = self.commit.partition("-")
        return digits[:10] + dash + mark


@dataclass(frozen=True)
class Result:
    """One run's outcome. ``run`` is None where only its summary is at hand."""

    name: str
    config: Config
    summary: Summary
    path: Path | None = None
    run: Run | None = None

    @cached_property
    def model(self) -> str | None:
        """The paper's model with the same disk, box and f_rad, if there is one."""
        return paper_model(self.config)

    @property
    def orbits(self) -> float:
        """How far the run has come."""
        return self.summary.time / self.config.orbital_period

    @property
    def finished(self) -> bool:
        """Whether it has run for all the orbits that its config asks for."""
        return self.summary.time >= self.config.end_time * (1 - 1e-9)

    @property
    def cell_updates(self) -> int | None:
        """Its cells times its steps."""
        steps = self.summary.steps
        return steps and steps * self.config.grid.nx * self.config.grid.nz

    def departures(self, but: Collection[str] = ()) -> dict[str, Any]:
        """Its value of each key, ``but`` for these, in which it differs from the paper's model."""
        if self.model is None:
            return {}
        changes = physics_changes(load_config(self.model), self.config)
        return {key: new for key, (_, new) in changes.items() if key not in but}


#: A run, its folder, its ``summary.json``, or the content of that file.
Source = Run | Result | str | PathLike[str] | Mapping[str, Any]


def load_results(sources: Source | Iterable[Source]) -> list[Result]:
    """Read each source, and give those that share a name distinct ones."""
    return with_distinct_names([load_result(source) for source in each_source(sources)])


def each_source(sources: Source | Iterable[Source]) -> list[Source]:
    """One source or several, as a list. A run named twice would count twice in a fit: keep one."""
    if isinstance(sources, Run | Result | str | PathLike | Mapping):
        return [sources]
    distinct: dict[Path | int, Source] = {}
    for index, source in enumerate(sources):
        path = source.path if isinstance(source, Run) else source
        distinct.setdefault(_home(path) if isinstance(path, str | PathLike) else index, source)
    return list(distinct.values())


def load_result(source: Source) -> Result:
    """Read one source. A run that has not finished is averaged as far as it has come."""
    if isinstance(source, Result):
        return source
    if isinstance(source, Mapping):
        return _result(source)
    if isinstance(source, Run):
        return _result(source.summary, source.path, source)
    path = Path(source).expanduser()
    folder = RunFolder(path, path.name)
    if folder.summary.is_file() and not folder.config.is_file():
        path = folder.summary  # All that was copied from the cluster.
    if path.is_file() or (path.suffix == ".json" and not path.exists()):
        return _result(read_summary(path), path)
    return load_result(open_run(path))


def with_distinct_names(results: list[Result]) -> list[Result]:
    """Runs with one name take their folders' or files' names, and then numbers if need be."""
    shared = Counter(result.name for result in results)
    named: dict[str, Result] = {}
    for result in results:
        stem = name = result.name if shared[result.name] == 1 else _place(result)
        number = 1
        while name in named:
            number += 1
            name = f"{stem} ({number})"
        named[name] = replace(result, name=name)
    return list(named.values())


def _place(result: Result) -> str:
    return _home(result.path).name.removesuffix(".json") if result.path else result.name


def _home(source: str | PathLike[str]) -> Path:
    """A run's folder, or the file that holds its summary under a name of its own."""
    path = Path(source).expanduser().resolve()
    return path.parent if path.name == "summary.json" else path


def _result(content: Mapping[str, Any], path: Path | None = None, run: Run | None = None) -> Result:
    where = path or "the summary"
    try:
        summary = Summary.model_validate(content)
        config = load_config(summary.config)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        raise InputError(
            f"{where} is damaged, or is not a run's summary: {key}: {first['msg'].lower()}"
        ) from error
    except InputError as error:
        raise InputError(f"{where} holds a config that cannot be used: {error}") from error
    return Result(summary.name, config, summary, path, run)
