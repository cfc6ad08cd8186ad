"""What the figures and tables of a set of runs are made from: a config and a summary for each."""

import math
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError, field_validator

from kimsim.analysis.errors import MissingData
from kimsim.analysis.reading.run import Run, open_run
from kimsim.analysis.reading.span import Span
from kimsim.config import Config, load_config
from kimsim.config.models import EVERY_MODEL, changes_from, paper_model
from kimsim.errors import InputError
from kimsim.io.folder import RunFolder
from kimsim.io.summary import corrected, read_summary
from kimsim.measurements.quantities import BUDGET_HISTORY

_LARGEST_LOGARITHM = 100
#: Keys and sections that leave a model's physics alone: its numerics, its start and its measures.
NOT_PHYSICS = (
    *("grid.dx", "hydro.", "run.", "thermal.integrator", "thermal.max_temperature_change"),
    *("feedback.stencil", "feedback.prior_sfr", "disk.sound_speed", "disk.perturbation"),
    "scalars.",
    # Where the box makes the model, paper_model asks for it.
    *("measure.", "grid.lx", "grid.ly", "grid.lz"),
)


class Summary(BaseModel, frozen=True, allow_inf_nan=True):
    """The parts of ``summary.json`` used here. An unfinished run has only some of them."""

    format_version: int = 1
    name: str
    config: dict[str, Any]
    mean: dict[str, float | None]
    std: dict[str, float | None]
    error: dict[str, float | None] = {}
    settled: bool = False
    unsettled: list[str] = []
    too_short: list[str] = []
    momentum_per_mass: float | None = None
    budgets: dict[str, float] = {}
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

    @field_validator("budgets")
    @classmethod
    def _budgets_are_whole(cls, values: dict[str, float]) -> dict[str, float]:
        is_whole = values.keys() >= {"start", *BUDGET_HISTORY} and values.get("first_mass")
        if values and not is_whole:
            raise ValueError("some totals are missing")
        return values

    @property
    def verdict(self) -> str:
        """Whether it has settled."""
        if self.settled:
            return "yes"
        is_open = self.too_short and set(self.unsettled) <= set(self.too_short)
        return "too short to tell" if is_open else "no"

    @property
    def libraries(self) -> str:
        return ", ".join(f"{name} {version}" for name, version in self.versions.items() if version)

    @property
    def short_commit(self) -> str:
        """The commit's first digits, and its mark of uncommitted edits if it has one."""
        digits, dash, mark = (self.commit or "").partition("-")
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
    def nearest_model(self) -> str | None:
        """The paper's model with the same disk, box and f_rad, if there is one."""
        return paper_model(self.config)

    @cached_property
    def model(self) -> str | None:
        """That model, unless the run has other physics."""
        return model_of(self.config)

    @property
    def orbits(self) -> float:
        """How far the run has come."""
        return self.summary.time / self.config.orbital_period

    @property
    def finished(self) -> bool:
        """Whether it has run for all the orbits that its config asks for."""
        return self.summary.time >= self.config.end_time * (1 - 1e-9)

    @property
    def has_ended(self) -> bool:
        """Whether it is `finished`, or at its last step."""
        last_step = self.config.run.max_steps
        return self.finished or (last_step is not None and (self.summary.steps or 0) >= last_step)

    def covers(self, span: Span) -> bool:
        """Whether it has come to the end of a span, or else to its own."""
        end = span.in_myr(self.config)[1]
        return self.has_ended or (end is not None and self.summary.time >= end)

    @property
    def cell_updates(self) -> int | None:
        """Its cells times its steps."""
        steps = self.summary.steps
        return steps and steps * math.prod(self.config.grid.shape)

    def rate(self, count: str) -> float | None:
        """The share of the cell updates in which the solver stepped in, in this way."""
        cells, updates = self.summary.counts.get(count), self.cell_updates
        return cells / updates if updates and cells is not None else None

    @property
    def has_hot_gas(self) -> bool:
        return self.summary.mean.get("volume_hot") is not None

    def departures(self, but: Collection[str] = ()) -> dict[str, Any]:
        """Its value of each key, ``but`` for these, in which it differs from `nearest_model`."""
        if self.nearest_model is None:
            return {}
        changes = changes_from(self.nearest_model, self.config)
        return {key: new for key, (_, new) in changes.items() if key not in but}


#: A run, its folder, its ``summary.json``, or the content of that file. Or a folder of runs.
Source = Run | Result | str | PathLike[str] | Mapping[str, Any]


def model_of(config: Config) -> str | None:
    """The paper's model that has this config's physics, whatever its name and its numerics."""
    model = paper_model(config)
    changes = changes_from(model, config) if model else {}
    return model if all(key.startswith(NOT_PHYSICS) for key in changes) else None


def honest_name(name: str, model: str | None) -> str:
    """An override leaves a run its model's name, which would pass it off as that model."""
    return f"{name} (changed)" if name in EVERY_MODEL and name != model else name


def load_result(source: Source, span: Span | None = None) -> Result:
    """Read one run, averaged over a span, or else over the last orbit that it has come to."""
    result = _read(source)
    if span:
        return _averaged(result, *_window(result, span))
    run = result.run
    is_whole = run and not run.history.empty and run.history["time"].iloc[-1] >= result.summary.time
    # A whole history gives the means of every column, and by today's rules.
    return _averaged(result) if is_whole and result is not source else result


def _read(source: Source) -> Result:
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
    return _read(open_run(path))


def _averaged(result: Result, *window: float | None) -> Result:
    assert result.run is not None
    found = result.run.statistics(*window)
    averages = asdict(found) | {"settled": found.settled}
    return replace(result, summary=result.summary.model_copy(update=averages))


def _window(result: Result, span: Span) -> tuple[float | None, float | None]:
    """The span in Myr, up to where the run has come."""
    if (run := result.run) is None:
        raise InputError(
            f"{result.path or result.name} is only a summary, of its run's last orbit; "
            "a time window needs the run's folder"
        )
    start, end = span.in_myr(run.config)
    first, last = run.columns()["time"][[0, -1]]
    if (start is not None and start >= last) or (end is not None and end <= first):
        raise MissingData(
            f"{run.path} has no history {span}: it runs from {first:g} to {last:g} Myr, "
            f"which is orbit {result.orbits:.3g}"
        )
    return start, None if end is None else min(end, last)


def _result(content: Mapping[str, Any], path: Path | None = None, run: Run | None = None) -> Result:
    where = path or "the summary"
    try:
        summary = Summary.model_validate(content)
        config = load_config(summary.config)
        if summary.format_version < 3:
            summary = Summary.model_validate(corrected(summary.model_dump(), config))
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        raise InputError(
            f"{where} is damaged, or is not a run's summary: {key}: {first['msg'].lower()}"
        ) from error
    except InputError as error:
        raise InputError(f"{where} holds a config that cannot be used: {error}") from error
    return Result(summary.name, config, summary, path, run)
