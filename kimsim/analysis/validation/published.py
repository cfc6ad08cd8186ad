"""The runs that the validation page is made from, and which of them are there."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from kimsim.analysis.reading.outcome import Result, load_result
from kimsim.analysis.results.means import results_table
from kimsim.config import load_config
from kimsim.config.changes import flatten
from kimsim.config.models import MODELS
from kimsim.errors import InputError

#: The models that the 1 pc set leaves out, for their cost.
DEAREST = ("QA02", "QA05", "QB02", "QB05", "S02")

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
VARIATIONS: dict[str, Mapping[str, Any]] = {**COARSE, **SEEDS, **CHOICES, **SINGLE}


@dataclass(frozen=True)
class Group:
    """One folder of summaries. Each result is named after its file."""

    folder: str
    title: str
    expected: Sequence[str]
    results: dict[str, Result]
    #: What is odd about the folder: other files, and settings that are not the shipped ones.
    remarks: list[str]

    @property
    def missing(self) -> list[str]:
        return [name for name in self.expected if name not in self.results]

    @cached_property
    def table(self) -> pd.DataFrame:
        return results_table(self.results.values())


@dataclass(frozen=True)
class Published:
    fine: Group
    coarse: Group
    variations: Group

    @property
    def suites(self) -> tuple[Group, Group]:
        """The two sets of the paper's models."""
        return self.coarse, self.fine

    @property
    def groups(self) -> tuple[Group, ...]:
        return (*self.suites, self.variations)


def read_published(folder: Path) -> Published:
    """Read whichever of ``1pc``, ``2pc`` and ``variations`` exist in a folder of results."""

    def suite(dx: int, expected: Sequence[str]) -> Group:
        runs = {model: (model, {"grid.dx": dx}) for model in MODELS}
        return _read_group(folder / f"{dx}pc", f"{dx} pc", runs, expected)

    varied = {name: (VARIED, {"grid.dx": 2, **keys}) for name, keys in VARIATIONS.items()}
    return Published(
        fine=suite(1, [model for model in MODELS if model not in DEAREST]),
        coarse=suite(2, MODELS),
        variations=_read_group(folder / "variations", "Variations", varied, list(VARIATIONS)),
    )


def as_overrides(keys: Mapping[str, Any]) -> str:
    """Settings as they are typed on the command line."""
    return " ".join(f"{key}={json.dumps(value).strip(chr(34))}" for key, value in keys.items())


def _read_group(
    folder: Path,
    title: str,
    runs: Mapping[str, tuple[str, Mapping[str, Any]]],
    expected: Sequence[str],
) -> Group:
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
    return Group(folder.name, title, expected, results, remarks)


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
