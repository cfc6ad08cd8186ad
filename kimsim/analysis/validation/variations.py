"""What changes a model's means: the resolution, the seed, numerical choices and the precision."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from kimsim.analysis.presenting.csv_and_latex import HEADINGS
from kimsim.analysis.presenting.markup import Notation, PageTable, Paragraph, Part
from kimsim.analysis.presenting.shared_tables import counted, heading, number, plus_minus
from kimsim.analysis.reading.outcome import Result
from kimsim.analysis.results.means import results_table
from kimsim.analysis.validation.catalogue import (
    CHOICES,
    COARSE,
    COVERED,
    SEEDS,
    SEEDS_3D,
    SINGLE,
    SINGLE_3D,
    VARIED,
    VARIED_3D,
)
from kimsim.analysis.validation.published import Published, ResultSet, as_overrides
from kimsim.measurements.paper import paper_of, printed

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
        theirs = printed(VARIED)
        yield _table("Cells", [*rows, ["Paper, 1 pc", *(f"{theirs[key]:g}" for key in FORMS)]])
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


def pair(files: Mapping[str, str], published: Published) -> Iterator[Part]:
    """Two runs of one model in its paper's measures. ``files`` has each one's FOLDER/NAME."""
    groups = {group.folder: group for group in published.all_groups}
    places = {label: file.split("/") for label, file in files.items()}
    wanted = {label: (groups[folder], name) for label, (folder, name) in places.items()}
    if len(runs := _found(wanted)) == len(wanted):
        model, rows = str(runs[0].nearest_model), []
        for key in paper_of(model).measured:
            form = HEADINGS[key].format
            means, errors = (
                pd.Series([getattr(run.summary, part).get(key) for run in runs], dtype=float)
                for part in ("mean", "error")
            )
            sigmas = means.diff() / math.hypot(*errors)
            cells = map(partial(plus_minus, form=form), means, errors)
            beside = number(sigmas[1], "+z.1f"), number(printed(model).get(key), form)
            rows.append([heading(key, " "), *cells, *beside])
        yield PageTable(["", *files, "Difference in standard errors", "Paper"], rows)
    yield from _missing(wanted)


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
    (
        "Single precision with a field",
        "MB10 at 4 pc in a box 128 pc wide, over its second orbit. ± is the error of the mean.",
        partial(pair, {f.title(): f"variations/MB10-narrow-{f}" for f in ("double", "single")}),
    ),
    (
        "Noise in the three-phase disk",
        "SOLAR-3P at 16 pc, while Σ falls from 11 to 9. ± is the error of the mean.",
        partial(pair, {"Seed 1": "3p-16pc/SOLAR-3P", "Seed 2": "variations/SOLAR-3P-seed2"}),
    ),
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
