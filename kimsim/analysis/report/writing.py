"""Filling a report's folder: the figures, the tables, and last of all the page."""

import inspect
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from kimsim.analysis import figures
from kimsim.analysis.errors import MissingData
from kimsim.analysis.figures import style
from kimsim.analysis.figures.star_formation import Observed, observed_points
from kimsim.analysis.figures.studies import BY_NAME
from kimsim.analysis.presenting import captions
from kimsim.analysis.presenting.csv_and_latex import results_csv, write_tables
from kimsim.analysis.progress import tracked
from kimsim.analysis.reading.outcome import Result, Source, honest_name
from kimsim.analysis.reading.span import Span
from kimsim.analysis.reading.study import load_study, sorted_by_value
from kimsim.analysis.report import page
from kimsim.analysis.report.caveats import caveats
from kimsim.analysis.report.workers import in_processes
from kimsim.analysis.results.keys import free_keys, is_sweep
from kimsim.analysis.results.means import by_hot_paper, by_later_paper, split_by_phases, table_of
from kimsim.analysis.results.seeds import pooled
from kimsim.config.text import excerpt
from kimsim.errors import InputError
from kimsim.io.atomic import discard, replacing, write_text, writing
from kimsim.measurements.paper import KIM24, KO15

FIGURES = tuple(captions.TITLES)

#: Screen pixels for each inch of a figure.
_PIXELS_PER_INCH = 120
_DPI = 200
#: The paper shows the first of these in its Figures 1 to 5.
_FIDUCIAL = ("QA10x2", "QA10", "QA10-3DF", "QA10-3DS")


class Picture(NamedTuple):
    """A figure on the page: the names of its function and of its files, and where it stands."""

    name: str
    stem: str
    title: str
    group: str
    draw: Callable[[], Figure]
    width: int = 0


class Report(NamedTuple):
    """Where the page is, and what it could not show."""

    page: Path
    missing: list[str]


def write_report(
    runs: Source | Iterable[Source],
    folder: str | Path,
    *,
    feature: str | None = None,
    observed: Observed | None = None,
    start: float | None = None,
    end: float | None = None,
    orbits: Sequence[float] | None = None,
    workers: int = 1,
) -> Report:
    """Write ``index.html`` and its files into ``folder``, in place of any earlier report there.

    ``runs`` and the time window are as for `results_table`. ``feature`` is the name or folder of
    the run in Figures 1-5, and ``observed`` adds points to Figure 13. With several ``workers``,
    that many processes draw the figures.
    """
    folder, span = Path(folder), Span(start, end, orbits)
    old_files = _files_of_the_report(folder)
    study = load_study(runs, span)
    featured = _featured(study.results, feature)
    featured = featured and _renamed(featured)
    results = sorted_by_value([*map(_renamed, study.results)])
    each_run = table_of(results, span)
    table = pooled(each_run)
    table = table.rename(index=lambda name: honest_name(name, table.at[name, "model"]))
    points = None if observed is None else observed_points(observed)

    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    two_phase = split_by_phases(table)[0]
    files = set() if two_phase.empty else {path.name for path in write_tables(two_phase, folder)}
    write_text(folder / "results.csv", results_csv(table), durable=False)
    pictures, failures = [], dict[str, list[str]]()
    wanted = list(_pictures(table, featured or results[0], span, points))
    saves = [partial(_save, picture, folder) for picture in wanted]
    with in_processes(saves, workers) as outcomes:
        for picture, outcome in zip(tracked(wanted, "Drawing figures"), outcomes, strict=True):
            try:
                pictures.append(picture._replace(width=outcome()))
                files |= {f"{picture.stem}.png", f"{picture.stem}.pdf"}
            except InputError as error:  # One damaged snapshot need not cost the whole page.
                failures.setdefault(str(error), []).append(picture.title)

    missing = [f"{error}, and is left out." for error in study.waiting]
    missing += [f"{', '.join(titles)}: {why}." for why, titles in failures.items()]
    notes = {"missing": missing, "caveats": caveats(results, each_run, span)}
    text = page.render(results, table, span=span, featured=featured, pictures=pictures, **notes)
    write_text(folder / "index.html", text)
    for name in old_files - files:
        discard(folder / name)
    return Report(folder / "index.html", missing)


def is_report(folder: Path) -> bool:
    """Whether the folder's ``index.html`` is one that kimsim wrote."""
    try:
        with (folder / "index.html").open("rb") as file:
            return page.SIGNATURE.encode() in file.read(1000)
    except OSError:
        return False


def _files_of_the_report(folder: Path) -> set[str]:
    """The figures and tables that an earlier report in the folder links to, if there is one."""
    index = folder / "index.html"
    with writing(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file; the report needs a folder")
        if not index.exists():
            return set()
        if not is_report(folder):
            raise InputError(f"{folder} has an index.html that is no report; use another folder")
        links = re.findall(r'<a href="([^"]+)"', index.read_text("utf-8", "replace"))
    stems = "|".join([*FIGURES, r"trend_[\w.-]+", "fits_3d"])
    return {link for link in links if re.fullmatch(rf"({stems})\.(png|pdf|csv)", link)}


def _renamed(result: Result) -> Result:
    return replace(result, name=honest_name(result.name, result.model))


def _featured(results: Sequence[Result], wanted: str | None) -> Result | None:
    whole = [result for result in results if result.run]
    if wanted is None:
        fiducial = [result for model in _FIDUCIAL for result in whole if result.model == model]
        return next(iter(fiducial + whole), None)
    for result in whole:
        if result.name == wanted or (
            result.path and result.path.resolve() == Path(wanted).resolve()
        ):
            return result
    names = ", ".join(result.name for result in whole) or "there are only summaries"
    raise InputError(f"cannot feature {excerpt(wanted)}: it is none of the runs' folders ({names})")


def _pictures(
    table: pd.DataFrame, featured: Result, span: Span, observed: Observed | None
) -> Iterator[Picture]:
    """Those that have something to show of these runs."""
    for key in free_keys(table) if is_sweep(table) else [BY_NAME]:
        stem = "trend_" + re.sub(r"[^\w.-]", "_", key, flags=re.ASCII)
        draw: Callable[..., Figure] = partial(style.off_screen, figures.trends, table, key)
        named = ("side_by_side", "Side by side") if key == BY_NAME else ("trends", f"Against {key}")
        yield Picture(named[0], stem, named[1], "trend", draw)
    two_phase, three_phase = split_by_phases(table)
    sets = dict.fromkeys(captions.OF_A_SET, ("two_phase", two_phase))
    sets["series_mhd"] = "two_phase", by_later_paper(two_phase).get(KO15, table[:0])
    sets["weight_law"] = "three_phase", three_phase
    sets["yields"] = "three_phase", by_hot_paper(table).get(KIM24, table[:0])
    unsuited = {*(captions.OF_ONE_RUN[:3] if featured.has_hot_gas else captions.THREE_PHASE)}
    if not featured.config.grid.is_3d:
        unsuited.add("radial_profile")
    if not featured.config.has_photochemistry:
        unsuited.add("photochemistry")
    for name in (name for name in FIGURES if name not in unsuited):
        draw, title = getattr(figures, name), captions.TITLES[name]
        group, rows = sets.get(name, ("run", None))
        if rows is None:
            yield Picture(name, name, title, group, partial(_of_one_run, draw, featured, span))
        elif not rows.empty:
            extras = {"observed": observed} if name == "figure_13" else {}
            yield Picture(name, name, title, group, partial(style.off_screen, draw, rows, **extras))


def _of_one_run(draw: Callable[..., Figure], result: Result, span: Span) -> Figure:
    if result.run is None:
        raise MissingData("these need a run's folder, and only summaries were given")
    has_window = span and "start" in inspect.signature(draw).parameters
    window = result.summary.window if has_window else None
    return style.off_screen(draw, result.run, *window or ())


def _save(picture: Picture, folder: Path) -> int:
    """Returns its width on the page."""
    figure = picture.draw()
    style.fix_layout(figure, dpi := style.png_dpi(figure, _DPI))
    with replacing(folder / f"{picture.stem}.png", durable=False) as path:
        figure.savefig(path, format="png", dpi=dpi)
    with replacing(folder / f"{picture.stem}.pdf", durable=False) as path:
        figure.savefig(path, format="pdf", dpi=_DPI, metadata={"CreationDate": None})
    return round(figure.get_figwidth() * _PIXELS_PER_INCH)
