"""The runs that the validation page is made from, and which of them are there."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from kimsim.analysis.reading.outcome import Result, load_result
from kimsim.analysis.results.laws import GEOMETRY
from kimsim.analysis.results.means import paper_rows, results_table
from kimsim.config import load_config
from kimsim.config.changes import flatten
from kimsim.errors import InputError
from kimsim.measurements.paper import KKO11, KO15, KO17, LATER_PAPERS, Paper, tables
from validation.catalogue import SETS, VARIATIONS, Settings

#: What each paper's models are called.
KINDS = GEOMETRY | {KO15: "MHD", KO17: "Three phases"}


@dataclass(frozen=True)
class ResultSet:
    """One folder of summaries. Each result is named after its file."""

    folder: str
    title: str
    expected: Sequence[str]
    results: dict[str, Result]
    #: What is odd about the folder: other files, and settings that are not the shipped ones.
    remarks: list[str]
    paper: Paper = KKO11

    @property
    def label(self) -> str:
        """A set's kind of model, and its resolution."""
        return f"{KINDS[self.paper]} at {self.title}"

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
        title = f"{recipe.settings['grid.dx']} pc"
        group = _read_group(folder / recipe.folder, title, runs, recipe.models)
        found[recipe.folder] = replace(group, paper=recipe.paper)
    return found | {"variations": _read_group(folder / "variations", "", VARIATIONS, [*VARIATIONS])}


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
    runs = (run for group in published.values() for run in group.results.values())
    if count := sum(run.config.feedback.stencil == "centres" for run in runs):
        notes.append(f"{count} of the 2D runs have feedback.stencil=centres, not the default.")
    return notes


def as_overrides(keys: Settings) -> str:
    """Settings as they are typed on the command line."""
    return " ".join(f"{key}={json.dumps(value).strip(chr(34))}" for key, value in keys.items())


def _read_group(
    folder: Path, title: str, runs: Mapping[str, tuple[str, Settings]], expected: Sequence[str]
) -> ResultSet:
    results, remarks = {}, []
    for name, (model, overrides) in runs.items():
        path = folder / f"{name}.json"
        if path.exists():
            results[name] = result = replace(load_result(path), name=name)
            _check_identity(result, model, overrides)
            # The page says which stencil its 2D runs had.
            if others := result.departures(but=[*overrides, "feedback.stencil"]):
                remarks.append(f"{folder.name}/{name} was run with {as_overrides(others)}.")
    remarks += [
        f"{folder.name}/{path.name} is not one of the page's runs, and is left out."
        for path in sorted(folder.glob("[!.]*.json"))
        if path.stem not in runs
    ]
    return ResultSet(folder.name, title, expected, results, remarks)


def _check_identity(result: Result, model: str, overrides: Settings) -> None:
    """A summary under the wrong name would be published as a run that was never made."""
    if result.nearest_model != model:
        found = result.nearest_model or "none of the paper's models"
        raise InputError(f"{result.path} should be a run of {model}, but is {found}; rename it")
    wanted, actual = flatten(load_config(model, overrides)), flatten(result.config)
    if wrong := [key for key in overrides if actual[key] != wanted[key]]:
        raise InputError(
            f"{result.path} should have {as_overrides({key: wanted[key] for key in wrong})}, "
            f"but has {as_overrides({key: actual[key] for key in wrong})}; move or rename it"
        )
