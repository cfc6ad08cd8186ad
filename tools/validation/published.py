"""The runs that the validation page is made from, and which of them are there."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from kimsim import __version__
from kimsim.analysis.reading.outcome import Result, load_result
from kimsim.analysis.results.laws import GEOMETRY
from kimsim.analysis.results.means import paper_rows, results_table
from kimsim.config import Config, with_overrides
from kimsim.config.changes import flatten
from kimsim.config.models import model_config
from kimsim.errors import InputError
from kimsim.measurements.paper import KIM24, KKO11, KO15, KO17, LATER_PAPERS, Paper, tables
from validation.catalogue import SETS, VARIATIONS, Settings

#: What each paper's models are called.
KINDS = GEOMETRY | {KO15: "MHD", KO17: "Three phases", KIM24: "Starlight"}


@dataclass(frozen=True)
class ResultSet:
    """One folder of summaries. Each result is named after its file."""

    folder: str
    expected: Sequence[str]
    results: dict[str, Result]
    #: What is odd about the folder: other files, and settings that are not the shipped ones.
    remarks: list[str]
    paper: Paper = KKO11
    #: What all its runs change in their models.
    settings: Settings = field(default_factory=dict)

    @property
    def title(self) -> str:
        """Its resolution, with a dagger if another release made it."""
        return f"{self.settings['grid.dx']} pc" + " †" * self.is_old

    @property
    def label(self) -> str:
        """A set's kind of model, and its resolution."""
        return f"{KINDS[self.paper]} at {self.title}"

    @property
    def is_old(self) -> bool:
        """Whether another release of kimsim made any of its runs."""
        return any(release(run) != __version__ for run in self.results.values())

    @property
    def box(self) -> str | None:
        """Its sides in pc, unless they are the paper's."""
        if "grid.lx" not in self.settings:
            return None
        grid = self.config(self.expected[0]).grid
        return " × ".join(f"{side:g}" for side in (grid.lx, grid.ly, grid.lz))

    def config(self, model: str) -> Config:
        """That which its run of a model should have."""
        return with_overrides(model_config(model), self.settings)

    @property
    def has_laws(self) -> bool:
        """Whether its paper has the measures and the fitted relations of KKO11."""
        return self.paper not in LATER_PAPERS

    @property
    def missing(self) -> list[str]:
        return [name for name in self.expected if name not in self.results]

    @property
    def tabulated(self) -> list[str]:
        """The runs whose models are in the paper's tables."""
        return [name for name in self.results if name in tables(self.paper)]

    @cached_property
    def table(self) -> pd.DataFrame:
        return results_table(self.results.values())

    @cached_property
    def differences_in_dex(self) -> pd.DataFrame:
        """From the paper in log_sfr, log_pth and log_pturb as it defines them, if it has them."""
        source, printed = self.paper, tables(self.paper)
        rows = {
            name: np.subtract(source.logarithms(run.summary.mean), source.logarithms(printed[name]))
            for name, run in self.results.items()
            if run.model and name in printed
        }
        table = pd.DataFrame.from_dict(rows, "index", float, list(KKO11.headline))
        return table.reindex(self.tabulated)

    def ratios(self, key: str) -> pd.Series:
        """Each run's mean over the paper's. NaN where either is unknown."""
        return self.table.reindex(columns=[key])[key] / paper_rows(self.table)[key]


#: Each folder of docs/results, by its name.
Published = dict[str, ResultSet]


def read_published(folder: Path) -> Published:
    """Read whichever sets of runs exist in a folder of results."""
    found = {}
    for recipe in SETS:
        runs = {model: (model, recipe.settings) for model in (*recipe.optional, *recipe.models)}
        group = _read_group(folder / recipe.folder, runs, recipe.models)
        found[recipe.folder] = replace(group, paper=recipe.paper, settings=recipe.settings)
    return found | {"variations": _read_group(folder / "variations", VARIATIONS, [*VARIATIONS])}


def release(run: Result) -> str:
    """The version of kimsim that made it."""
    return str(run.summary.versions.get("kimsim", __version__))


def with_runs(published: Published) -> list[ResultSet]:
    """The sets that have runs to compare with a paper."""
    return [published[recipe.folder] for recipe in SETS if published[recipe.folder].results]


def notes_on_runs(published: Published) -> list[str]:
    """Which runs the page lacks, and whatever else is odd about its files."""
    notes = []
    for group in published.values():
        if group.missing:
            lacking = ", ".join(group.missing) if group.results else "every run"
            notes.append(f"Missing from results/{group.folder}: {lacking}.")
        notes += group.remarks
    return notes


def as_overrides(keys: Settings) -> str:
    """Settings as they are typed on the command line."""
    return " ".join(f"{key}={json.dumps(value).strip(chr(34))}" for key, value in keys.items())


def _read_group(
    folder: Path, runs: Mapping[str, tuple[str, Settings]], expected: Sequence[str]
) -> ResultSet:
    results, remarks = {}, []
    for name, (model, overrides) in runs.items():
        path = folder / f"{name}.json"
        if path.exists():
            results[name] = result = replace(load_result(path), name=name)
            _check_identity(result, model, overrides)
            # Another release had other defaults, and the tables mark its sets.
            if release(result) == __version__ and (others := result.departures(but=overrides)):
                remarks.append(f"{folder.name}/{name} was run with {as_overrides(others)}.")
    remarks += [
        f"{folder.name}/{path.name} is not one of the page's runs, and is left out."
        for path in sorted(folder.glob("[!.]*.json"))
        if path.stem not in runs
    ]
    return ResultSet(folder.name, expected, results, remarks)


def _check_identity(result: Result, model: str, overrides: Settings) -> None:
    """A summary under the wrong name would be published as a run that was never made."""
    if result.nearest_model != model:
        found = result.nearest_model or "none of the paper's models"
        raise InputError(f"{result.path} should be a run of {model}, but is {found}; rename it")
    wanted, actual = flatten(with_overrides(model_config(model), overrides)), flatten(result.config)
    if wrong := [key for key in overrides if actual[key] != wanted[key]]:
        raise InputError(
            f"{result.path} should have {as_overrides({key: wanted[key] for key in wrong})}, "
            f"but has {as_overrides({key: actual[key] for key in wrong})}; move or rename it"
        )
