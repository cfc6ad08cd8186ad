"""What changes QA10's means: the resolution, the seed, numerical choices and the precision."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from kimsim.analysis.presenting.markup import Notation, PageTable, Paragraph, Part
from kimsim.analysis.presenting.shared_tables import counted, heading, number, plus_minus
from kimsim.analysis.reading.outcome import Result
from kimsim.analysis.results.means import paper_table, results_table
from kimsim.analysis.validation.published import (
    CHOICES,
    COARSE,
    COVERED,
    SEEDS,
    SEEDS_3D,
    SINGLE,
    SINGLE_3D,
    VARIED,
    VARIED_3D,
    Published,
    ResultSet,
    as_overrides,
)

#: The means compared here, and their formats.
FORMS = {
    **dict.fromkeys(("log_sfr", "log_pth", "log_pturb"), ".3f"),
    **{"n0": ".2f", "h_diff": ".1f", "vz_diff": ".2f", "vth_diff": ".2f", "f_diff": ".3f"},
}

#: Each run by the name of its row, with its group and its name there.
_Wanted = Mapping[str, tuple[ResultSet, str]]


def convergence(published: Published) -> Iterator[Part]:
    wanted = {
        f"{keys['grid.dx']} pc": (published.variations, name) for name, keys in COARSE.items()
    }
    wanted |= {suite.title: (suite, VARIED) for suite in published.suites}
    if runs := _found(wanted):
        rows = [_with_errors(name, row) for name, row in results_table(runs).iterrows()]
        printed = paper_table().loc[VARIED]
        yield _table("Cells", [*rows, ["Paper, 1 pc", *(f"{printed[key]:g}" for key in FORMS)]])
    yield from _missing(wanted)


def seeds(published: Published) -> Iterator[Part]:
    wanted = _double(published)
    if runs := _found(wanted):
        means = _means(runs)
        rows = [_values(name, row) for name, row in means.iterrows()]
        yield _table(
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
        yield _table("Setting", rows, "Mass drift")
    yield from _missing(wanted)


def precision(published: Published) -> Iterator[Part]:
    return _two_settings(published, "Precision", ("Double", "Single"), _double(published), SINGLE)


def precision_3d(published: Published) -> Iterator[Part]:
    double = _default(published, published.suites_3d[0], VARIED_3D, SEEDS_3D)
    return _two_settings(published, "Precision", ("Double", "Single"), double, SINGLE_3D)


def stencil(published: Published) -> Iterator[Part]:
    return _two_settings(published, "Stencil", ("Centres", "Covered"), _double(published), COVERED)


_POOLED = (
    " ± is the scatter between seeds. The last row divides the difference by its standard error."
)
#: The title, introduction and tables of each section of the page.
SECTIONS: tuple[tuple[str, str, Callable[[Published], Iterator[Part]]], ...] = (
    ("Resolution", "QA10 in 2D. ± is the error of the mean.", convergence),
    ("Noise from the seed", "QA10 in 2D at 2 pc. The scatter is the standard deviation.", seeds),
    (
        "Numerical choices",
        "QA10 in 2D at 2 pc with one setting changed. ± is the scatter between seeds. In brackets "
        "is a run's distance from their mean, where σ is that scatter times √(1 + 1/seeds).",
        choices,
    ),
    ("Round remnants", "QA10 in 2D at 2 pc." + _POOLED, stencil),
    ("Single precision in 2D", "QA10 at 2 pc." + _POOLED, precision),
    ("Single precision in 3D", "QA10-3DS at 4 pc." + _POOLED, precision_3d),
)


def _two_settings(
    published: Published, what: str, labels: Sequence[str], usual: _Wanted, names: Iterable[str]
) -> Iterator[Part]:
    """The seeds of the usual setting, against those of the named variations."""
    wanted = {name: (published.variations, name) for name in names}
    runs = _found(usual), _found(wanted)
    if runs[1]:
        first, second = means = [*map(_means, runs)]
        rows = [
            [*_pooled(f"{label}, {counted(len(results), 'seed')}", table), _drift(results)]
            for label, results, table in zip(labels, runs, means, strict=True)
        ]
        difference = second.mean() - first.mean()
        error = (first.sem() ** 2 + second.sem() ** 2) ** 0.5
        rows += [
            [*_values("Difference", difference, sign="+z"), ""],
            ["In standard errors", *(number(value, "+z.1f") for value in difference / error), ""],
        ]
        yield _table(what, rows, "Largest mass drift")
    yield from _missing(wanted)


def _double(published: Published) -> _Wanted:
    return _default(published, published.coarse, VARIED, SEEDS)


def _default(
    published: Published, suite: ResultSet, model: str, seeds: Mapping[str, Mapping[str, int]]
) -> _Wanted:
    """The runs with the default settings. That of the default seed is the set's own."""
    others = {str(keys["run.seed"]): (published.variations, name) for name, keys in seeds.items()}
    return {"1": (suite, model), **others}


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


def _table(first: str, rows: Sequence[Sequence[str]], *last: str) -> PageTable:
    return PageTable([first, *map(heading, FORMS), *last], rows)
