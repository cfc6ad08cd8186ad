"""One row for each run: its parameters and its averages, beside the papers'."""

import hashlib
import math
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any, TypeAlias

import pandas as pd

from kimsim import theory
from kimsim.analysis.errors import MissingData
from kimsim.analysis.reading import study
from kimsim.analysis.reading.outcome import Result, Source
from kimsim.analysis.reading.span import Span
from kimsim.analysis.results.changed_physics import CHANGED_PHYSICS, changed_physics
from kimsim.analysis.results.derived import with_derived_columns
from kimsim.analysis.results.seeds import pooled
from kimsim.config import Config
from kimsim.config.attachments import Attachment
from kimsim.config.models import EVERY_SERIES, model_config
from kimsim.config.plugin_labels import plugin_labels
from kimsim.errors import InputError
from kimsim.galaxy import warm_height
from kimsim.io.loadings import supernova_yields, wind_height
from kimsim.measurements import paper, statistics
from kimsim.measurements.quantities import BUDGET_HISTORY, DISPLACED, HISTORY
from kimsim.measurements.symbols import SYMBOLS
from kimsim.physics.contents import history_columns

#: Whatever names a set of runs: sources, or the table already made from them.
Runs: TypeAlias = pd.DataFrame | Source | Iterable[Source]

#: The series of a run that is none of the papers' models.
OTHER = "other"
PAPERS = {source.year: source for source in paper.PAPERS}
#: Of a summary's means, the table derives these from the others.
_DERIVED = ("sfr", "pth", "pturb", "ptot", "sigma_diff")
_DISK = ("surface_density", "rho_sd", "omega", "sound_speed")


def results_table(
    runs: Runs,
    start: float | None = None,
    end: float | None = None,
    *,
    orbits: Sequence[float] | None = None,
    pool_seeds: bool | None = None,
) -> pd.DataFrame:
    """A table of runs, indexed by name, from a folder of runs, or from runs or their summaries.

    The keys that differ come first, under their dotted names. Each mean comes with ``NAME_pm``, its
    fluctuation, and ``NAME_error``, its error. What a run could not measure is NaN. The means are
    from ``start`` to ``end`` in Myr, or between the two ``orbits``, or over each run's last orbit.

    A folder of runs is sorted by the keys' values, and its seeds are pooled. A list keeps its order
    and has a row for each run. ``pool_seeds`` overrides either.
    """
    span = Span(start, end, orbits)
    if isinstance(runs, pd.DataFrame):
        if span:
            raise InputError("a table is already averaged; a time window needs the runs' folders")
        return pooled(runs) if pool_seeds else runs
    found = study.load_study(runs, span)
    for error in found.waiting:
        if not found.has_folder:
            raise error
        warnings.warn(f"{error}. It is left out.", stacklevel=2)
    is_sorted = found.has_folder or pool_seeds
    table = table_of(study.sorted_by_value(found.results) if is_sorted else found.results, span)
    return pooled(table) if (found.has_folder if pool_seeds is None else pool_seeds) else table


def study_table(runs: Runs) -> pd.DataFrame:
    """`results_table` with the seeds pooled, as every fit and figure takes it."""
    return pooled(results_table(runs))


def table_of(results: Sequence[Result], span: Span) -> pd.DataFrame:
    """A row for each of some results that were averaged over this span."""
    if not results:
        raise MissingData("there are no runs; give at least one run's folder or summary.json")
    settings = zip(
        results, study.varied_settings([result.config for result in results]), strict=True
    )
    table = _table({result.name: keys | _run_row(result, span) for result, keys in settings})
    table.attrs["labels"] = plugin_labels(*(result.config for result in results))
    columns = (history_columns(result.config).items() for result in results)
    table.attrs["units"] = {name: column.unit for own in columns for name, column in own}
    return table


def paper_table(year: int = 2011) -> pd.DataFrame:
    """The same table from the printed values of the paper of 2011, 2013, 2015, 2017 or 2024."""
    if year not in PAPERS:
        raise InputError(f"there is no paper of {year!r}; use one of {', '.join(map(str, PAPERS))}")
    return _paper_table(PAPERS[year]).copy()


def by_paper(table: pd.DataFrame) -> dict[paper.Paper, pd.DataFrame]:
    """The rows that each paper can be compared with: 2D runs with 2011's, 3D runs with 2013's."""
    is_3d = table["ly"].notna() if "ly" in table else pd.Series(False, table.index)
    parts = {paper.KKO11: table[~is_3d], paper.KOK13: table[is_3d]}
    return {source: rows for source, rows in parts.items() if not rows.empty}


def split_by_phases(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The runs whose phases are divided by density, and the three-phase ones."""
    has_hot_gas = table.reindex(columns=["volume_hot"])["volume_hot"].notna()
    return table[~has_hot_gas], table[has_hot_gas]


def by_hot_paper(table: pd.DataFrame) -> dict[paper.Paper, pd.DataFrame]:
    """The three-phase runs, under the paper of 2017, or with photochemistry that of 2024."""
    runs = split_by_phases(table)[1]
    parts = {paper.KO17: runs[~runs["photochemistry"]], paper.KIM24: runs[runs["photochemistry"]]}
    return {source: rows for source, rows in parts.items() if not rows.empty}


def by_later_paper(table: pd.DataFrame) -> dict[paper.Paper, pd.DataFrame]:
    """The runs of the models of each paper that has measures of its own."""
    parts = {p: table[table["model"].isin(paper.tables(p))] for p in paper.LATER_PAPERS}
    return {source: rows for source, rows in parts.items() if not rows.empty}


def paper_rows(runs: Runs) -> pd.DataFrame:
    """The printed row of each run's model, under the run's name. NaN for any other run.

    The wind is the published one at the run's own height, if there is one.
    """
    table, printed = results_table(runs), pd.concat(map(_paper_table, PAPERS.values()))
    rows = printed.reindex(table["model"].to_list()).set_axis(table.index)
    for name, run in table[table["model"].isin(paper.tables(paper.KO17))].iterrows():
        wind = paper.printed_wind(wind_height(run["lz"], run["dx"]))
        rows.loc[name, list(wind)] = list(wind.values())
    return rows


def paper_differences(runs: Runs) -> pd.DataFrame:
    """Each run's means less its paper's. Those of the logarithms are in dex."""
    table, measured = results_table(runs), list(paper.MEASURED)
    return table[measured] - paper_rows(table)[measured]


def standard_heating(table: pd.DataFrame) -> pd.DataFrame:
    """The rows with f_rad = 1. Of the paper's models, those are all but Series R."""
    return table[table["f_rad"] == 1]


def own_columns(table: pd.DataFrame) -> list[str]:
    """The means that not every run has."""
    averaged = (column.removesuffix("_error") for column in table if column.endswith("_error"))
    totals = (DISPLACED + name if DISPLACED + name in table else name for name in BUDGET_HISTORY)
    known = {*HISTORY, *totals, *statistics.KEYS}
    return [name for name in averaged if name not in known and f"{name}_pm" in table]


def plugin_columns(table: pd.DataFrame) -> list[str]:
    """Those of them that plugins added to the histories."""
    ours = {*table.attrs.get("units", ()), *(name for name, own in SYMBOLS.items() if own.format)}
    return [name for name in own_columns(table) if name not in ours]


@cache
def _paper_table(source: paper.Paper) -> pd.DataFrame:
    rows = {}
    for model, printed in paper.tables(source).items():
        config = model_config(model)
        window = config.end_time - config.mean_span, config.end_time
        mean = printed | {"log_sfr": source.logarithms(printed)[0]}
        own = [key for key in source.measured if key not in _DERIVED]
        std, error = ({key: printed.get(key + end) for key in own} for end in ("_pm", "_error"))
        rows[model] = _parameters(config, model, config.run.orbits, window)
        rows[model] |= _averages(config, {key: key for key in own}, mean, std, error)
    return _table(rows)


def _run_row(result: Result, span: Span) -> dict[str, Any]:
    config, summary = result.config, result.summary
    row = _parameters(config, result.model, result.orbits, summary.window)
    row |= {"seed": config.run.seed, "setup": setup_of(config), "finished": result.covers(span)}
    if summary.momentum_per_mass is not None:
        row["momentum_per_mass"] = summary.momentum_per_mass
    # A plugin may have chosen the name of one of the table's own columns.
    further = {
        f"history_{key}" if key in _paper_table(paper.KKO11) else key: key
        for key in summary.mean
        if key not in _DERIVED and key not in paper.MEASURED
    }
    return row | _averages(config, further, summary.mean, summary.std, summary.error)


def setup_of(config: Config) -> str:
    """A short code that runs share if they differ only in their seed, name, length or output."""
    values = sorted(
        (key, value.version if isinstance(value, Attachment) else _same_type(value))
        for key, value in study.physical_settings(config).items()
        if key != study.SEED
    )
    return hashlib.sha256(repr(values).encode()).hexdigest()[:12]


def _same_type(value: Any) -> Any:
    """A plugin's 5 and 5.0 are one value."""
    return float(value) if isinstance(value, int) else value


def _parameters(
    config: Config, model: str | None, orbits: float, window: Sequence[float] | None
) -> dict[str, Any]:
    start, end = window or (math.nan, math.nan)
    series = EVERY_SERIES | {"NCR": tuple(paper.tables(paper.KIM24))}
    return {
        "model": model,
        "series": next((name for name, models in series.items() if model in models), OTHER),
        CHANGED_PHYSICS: changed_physics(config),
        **{key: getattr(config.disk, key) for key in _DISK},
        "h_w": warm_height(config.disk),
        "lx": config.grid.lx,
        "ly": config.grid.ly or math.nan,
        "lz": config.grid.lz,
        "dx": config.grid.dx,
        "f_rad": config.feedback.f_rad,
        "metallicity": config.thermal.metallicity,
        "photochemistry": config.has_photochemistry,
        "momentum_per_mass": supernova_yields(config)["momentum"],
        "mass_per_hydrogen": config.gas.mass_per_hydrogen,
        "orbits": orbits,
        "start": start,
        "end": end,
        "seeds": 1,
        "seed": None,
        "setup": None,
        "finished": True,
    }


def _averages(
    config: Config, further: Mapping[str, str], *parts: Mapping[str, float | None]
) -> dict[str, float]:
    """The papers' columns and ``further`` ones, from the means, fluctuations and errors."""

    def columns(keys: Mapping[str, str]) -> Iterator[tuple[str, float]]:
        for name, key in keys.items():
            for suffix, part in zip(("", "_pm", "_error"), parts, strict=True):
                value = part.get(key)
                yield name + suffix, math.nan if value is None or math.isinf(value) else value

    row = dict(columns({key: key for key in paper.MEASURED}))
    return row | {"ptwo": _two_phase_pressure(config, row["log_sfr"])} | dict(columns(further))


def cooling_of(config: Config) -> theory.Cooling:
    """The cooling function that a run used. InputError if its copy of a table is lost."""
    if table := config.thermal.cooling_table:
        table.require()
    return theory.Cooling.from_config(config)


def _two_phase_pressure(config: Config, log_sfr: float) -> float:
    if config.has_photochemistry:  # Each cell has a heating of its own.
        return math.nan
    feedback = config.feedback
    heating = feedback.fixed_heating
    if heating is None:
        heating = config.thermal.metallicity * feedback.f_rad * 10**log_sfr / feedback.solar_sfr
    try:
        return float(theory.turning_points(heating, cooling_of(config)).p_two)
    except InputError:  # Without heating, or with some cooling functions, there is one phase.
        return math.nan


def _table(rows: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="name"))
    return with_derived_columns(table)
