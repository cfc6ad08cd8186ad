"""The runs that the validation page is made from, and which of them are there."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kimsim.analysis.reading.outcome import Result, load_result
from kimsim.analysis.results.laws import GEOMETRY
from kimsim.analysis.results.means import results_table
from kimsim.config import load_config
from kimsim.config.changes import flatten
from kimsim.config.models import MODELS, MODELS_3D, SERIES_3D
from kimsim.errors import InputError
from kimsim.measurements.paper import KKO11, KOK13, LATER_PAPERS, Paper, tables

#: The 3D models that are run at 4 pc, and at the 2013 paper's 2 pc.
COARSE_3D = (*SERIES_3D["3DS"], "QA10-3DF", "QA20-3DF", "R50-3DF")
FINE_3D = (*(f"{disk}-3DS" for disk in ("QA02", "QA05", "QA10", "QA20", "R50")), "QA20-3DF")

#: The model that is varied, and each variation's overrides of that model at 2 pc.
VARIED = "QA10"
COARSE = {"QA10-4pc": {"grid.dx": 4}}
SEEDS = {f"QA10-seed{seed}": {"run.seed": seed} for seed in range(2, 6)}
CHOICES: dict[str, dict[str, Any]] = {
    "QA10-outflow": {"grid.z_boundary": "outflow"},
    "QA10-no-orbital-advection": {"hydro.orbital_advection": False},
    "QA10-simpson": {"thermal.integrator": "simpson"},
}
SINGLE = {
    f"QA10-single-seed{seed}": {"run.precision": "single", "run.seed": seed} for seed in range(1, 6)
}
COVERED = {
    f"QA10-covered-seed{seed}": {"feedback.stencil": "covered", "run.seed": seed}
    for seed in range(1, 6)
}
VARIATIONS: dict[str, Mapping[str, Any]] = {**COARSE, **SEEDS, **CHOICES, **SINGLE, **COVERED}

#: The same in 3D, at 4 pc.
VARIED_3D = "QA10-3DS"
SEEDS_3D: dict[str, dict[str, Any]] = {
    f"QA10-3DS-seed{seed}": {"run.seed": seed} for seed in (2, 3)
}
SINGLE_3D: dict[str, dict[str, Any]] = {
    f"QA10-3DS-single-seed{seed}": {"run.precision": "single", "run.seed": seed}
    for seed in (1, 2, 3)
}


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
        """A set's geometry and resolution."""
        return f"{GEOMETRY.get(self.paper, f'{self.paper.year} models')} at {self.title}"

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
        source, rows = self.paper, {}
        for name in self.tabulated:
            if self.results[name].model:
                ours, theirs = self.results[name].summary.mean, tables(source)[name]
                rows[name] = np.subtract(source.logarithms(ours), source.logarithms(theirs))
        table = pd.DataFrame.from_dict(rows, "index", float, list(KKO11.headline))
        return table.reindex(self.tabulated)


@dataclass(frozen=True)
class Published:
    fine: ResultSet
    coarse: ResultSet
    variations: ResultSet
    #: The sets at 4 pc and at 2 pc.
    suites_3d: tuple[ResultSet, ...] = ()
    #: Whichever folders such as 2015-4pc there are.
    later_suites: tuple[ResultSet, ...] = ()

    @property
    def suites(self) -> tuple[ResultSet, ResultSet]:
        """The two sets of the 2011 paper's models."""
        return self.coarse, self.fine

    @property
    def groups(self) -> tuple[ResultSet, ...]:
        """Those and the variations."""
        return (*self.suites, self.variations)

    @property
    def all_suites(self) -> tuple[ResultSet, ...]:
        return (*self.suites, *self.suites_3d, *self.later_suites)

    @property
    def all_groups(self) -> tuple[ResultSet, ...]:
        return (*self.all_suites, self.variations)


def read_published(folder: Path) -> Published:
    """Read whichever sets of runs exist in a folder of results."""

    def suite(dx: int) -> ResultSet:
        runs = {model: (model, {"grid.dx": dx}) for model in MODELS}
        return _read_group(folder / f"{dx}pc", f"{dx} pc", runs, MODELS)

    def suite_3d(dx: int, expected: Sequence[str]) -> ResultSet:
        runs = {model: (model, {"grid.dx": dx}) for model in MODELS_3D}
        group = _read_group(folder / f"3d-{dx}pc", f"{dx} pc", runs, expected)
        return replace(group, paper=KOK13)

    def later_suites(source: Paper) -> Iterator[ResultSet]:
        names = (re.fullmatch(rf"{source.year}-(\d+)pc", path.name) for path in folder.glob("*pc"))
        for dx in sorted((int(name[1]) for name in names if name), reverse=True):
            runs = {model: (model, {"grid.dx": dx}) for model in tables(source)}
            group = _read_group(folder / f"{source.year}-{dx}pc", f"{dx} pc", runs, ())
            yield replace(group, paper=source)

    varied = {name: (VARIED, {"grid.dx": 2, **keys}) for name, keys in VARIATIONS.items()}
    for name, keys in {**SEEDS_3D, **SINGLE_3D}.items():
        varied[name] = VARIED_3D, {"grid.dx": 4, **keys}
    return Published(
        fine=suite(1),
        coarse=suite(2),
        variations=_read_group(folder / "variations", "Variations", varied, list(varied)),
        suites_3d=(suite_3d(4, COARSE_3D), suite_3d(2, FINE_3D)),
        later_suites=tuple(suite for source in LATER_PAPERS for suite in later_suites(source)),
    )


def as_overrides(keys: Mapping[str, Any]) -> str:
    """Settings as they are typed on the command line."""
    return " ".join(f"{key}={json.dumps(value).strip(chr(34))}" for key, value in keys.items())


def _read_group(
    folder: Path,
    title: str,
    runs: Mapping[str, tuple[str, Mapping[str, Any]]],
    expected: Sequence[str],
) -> ResultSet:
    results, remarks = {}, []
    for name, (model, overrides) in runs.items():
        path = folder / f"{name}.json"
        if path.exists():
            results[name] = result = replace(load_result(path), name=name)
            _check_identity(result, model, overrides)
            if others := result.departures(but=overrides):
                remarks.append(f"{folder.name}/{name} was run with {as_overrides(others)}.")
    remarks += [
        f"{folder.name}/{path.name} is not one of the page's runs, and is left out."
        for path in sorted(folder.glob("[!.]*.json"))
        if path.stem not in runs
    ]
    return ResultSet(folder.name, title, expected, results, remarks)


def _check_identity(result: Result, model: str, overrides: Mapping[str, Any]) -> None:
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
