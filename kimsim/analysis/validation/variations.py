"""What changes QA10's means: the resolution, the seed, numerical choices and the precision."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from kimsim.analysis.presenting.markup import Notation, Paragraph, Part, Sheet
from kimsim.analysis.presenting.shared_sheets import DASH, counted, heading, number, plus_minus
from kimsim.analysis.reading.outcome import Result
from kimsim.analysis.results.means import paper_table, results_table
from kimsim.analysis.validation.published import (
    CHOICES,
    COARSE,
    SEEDS,
    SINGLE,
    VARIED,
    Group,
    Published,
    as_overrides,
)

#: The means compared here, and their formats.
FORMS = {
    **dict.fromkeys(("log_sfr", "log_pth", "log_pturb"), ".3f"),
    **{"n0": ".2f", "h_diff": ".1f", "vz_diff": ".2f", "vth_diff": ".2f", "f_diff": ".3f"},
}

#: Each run by the name of its row, with its group and its name there.
_Wanted = Mapping[str, tuple[Group, str]]


def convergence(published: Published) -> Iterator[Part]:
    wanted = {
        f"{keys['grid.dx']} pc": (published.variations, name) for name, keys in COARSE.items()
    }
    wanted |= {suite.title: (suite, VARIED) for suite in published.suites}
    if runs := _found(wanted):
        rows = [_with_errors(name, row) for name, row in results_table(runs).iterrows()]
        printed = paper_table().loc[VARIED]
        yield _sheet("Cells", [*rows, ["Paper, 1 pc", *(f"{printed[key]:g}" for key in FORMS)]])
    yield from _missing(wanted)


def seeds(published: Published) -> Iterator[Part]:
    wanted = _double(published)
    if runs := _found(wanted):
        means = _means(runs)
        rows = [_values(name, row) for name, row in means.iterrows()]
        yield _sheet(
            "Seed", [*rows, _values("Mean", means.mean()), _values("Scatter", means.std())]
        )
    yield from _missing(wanted)


def choices(published: Published) -> Iterator[Part]:
    wanted = {as_overrides(keys): (published.variations, name) for name, keys in CHOICES.items()}
    if runs := _found(wanted):
        reference = _means(_found(_double(published)))
        # A lone run differs from a mean of n by this much through chance alone.
        chance = reference.std() * math.sqrt(1 + 1 / max(len(reference), 1))
        rows = [[*_pooled(f"Default, {counted(len(reference), 'seed')}", reference), ""]]
        for run, (name, row) in zip(runs, _means(runs).iterrows(), strict=True):
            sigmas = (row - reference.mean()) / chance
            cells = [number(row[key], form) + _sigmas(sigmas[key]) for key, form in FORMS.items()]
            rows.append([Notation(f"`{name}`"), *cells, number(run.summary.mass_drift, ".1e")])
        yield _sheet("Setting", rows, "Mass drift")
    yield from _missing(wanted)


def precision(published: Published) -> Iterator[Part]:
    wanted = {name: (published.variations, name) for name in SINGLE}
    runs = {"Double": _found(_double(published)), "Single": _found(wanted)}
    if runs["Single"]:
        means = {kind: _means(results) for kind, results in runs.items()}
        rows = [
            [*_pooled(f"{kind}, {counted(len(results), 'seed')}", means[kind]), _drift(results)]
            for kind, results in runs.items()
        ]
        difference, scatter = means["Single"].mean() - means["Double"].mean(), means["Double"].std()
        ratio = (difference / scatter).abs()
        verdicts = [DASH if math.isnan(r) else "yes" if r <= 1 else "no" for r in ratio]
        rows += [
            [*_values("Difference", difference, sign="+"), ""],
            ["Over double's scatter", *(number(value, ".1f") for value in ratio), ""],
            ["Within the scatter", *verdicts, ""],
        ]
        yield _sheet("Precision", rows, "Largest mass drift")
    yield from _missing(wanted)


def _double(published: Published) -> _Wanted:
    """The default seed is the 2 pc set's own run."""
    others = {str(keys["run.seed"]): (published.variations, name) for name, keys in SEEDS.items()}
    return {"1": (published.coarse, VARIED), **others}


def _found(wanted: _Wanted) -> list[Result]:
    return [
        replace(group.results[name], name=label)
        for label, (group, name) in wanted.items()
        if name in group.results
    ]


def _missing(wanted: _Wanted) -> Iterator[Part]:
    lacking = [f"{g.folder}/{name}" for g, name in wanted.values() if name not in g.results]
    if lacking:
        yield Paragraph(f"Missing: {', '.join(lacking)}.")


def _means(runs: Sequence[Result]) -> pd.DataFrame:
    keys = list(FORMS)
    return results_table(runs)[keys] if runs else pd.DataFrame(columns=keys, dtype=float)


def _drift(runs: Iterable[Result]) -> str:
    return number(
        pd.Series([run.summary.mass_drift for run in runs], dtype=float).abs().max(), ".1e"
    )


def _sigmas(value: float) -> str:
    return f" ({value:+.1f}σ)" if math.isfinite(value) else ""


def _row(name: str, cell: Callable[[str, str], str]) -> list[str]:
    return [name, *(cell(key, form) for key, form in FORMS.items())]


def _values(name: str, row: pd.Series, sign: str = "") -> list[str]:
    return _row(name, lambda key, form: number(row[key], sign + form))


def _with_errors(name: str, row: pd.Series) -> list[str]:
    return _row(name, lambda key, form: plus_minus(row[key], row[f"{key}_error"], form))


def _pooled(name: str, means: pd.DataFrame) -> list[str]:
    return _row(name, lambda key, form: plus_minus(means[key].mean(), means[key].std(), form))


def _sheet(first: str, rows: Sequence[Sequence[str]], *last: str) -> Sheet:
    return Sheet([first, *map(heading, FORMS), *last], rows)
