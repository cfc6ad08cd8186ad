"""Filling a report's folder: the figures, the tables, and last of all the page."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from kimsim.analysis.errors import MissingData
from kimsim.analysis.figures.star_formation import Observed, observed_points
from kimsim.analysis.figures.style import off_screen, png_dpi
from kimsim.analysis.presenting import captions
from kimsim.analysis.presenting.csv_and_latex import results_csv, write_tables
from kimsim.analysis.presenting.markup import Notation, Picture
from kimsim.analysis.reading.outcome import (
    Result,
    Source,
    honest_name,
)
from kimsim.analysis.reading.span import Span
from kimsim.analysis.reading.study import load_study, sorted_by_value
from kimsim.analysis.report import page
from kimsim.analysis.report.caveats import caveats
from kimsim.analysis.results.keys import free_keys
from kimsim.analysis.results.means import by_later_paper, split_by_phases, table_of
from kimsim.analysis.results.seeds import pooled
from kimsim.config import Config
from kimsim.config.text import excerpt
from kimsim.errors import InputError
from kimsim.io.atomic import discard, replacing, write_text, writing
from kimsim.measurements.paper import KO15

FIGURES = (
    captions.DISK,
    *captions.THREE_PHASE,
    *captions.OF_ONE_RUN,
    *captions.VERTICAL,
    captions.RADIAL,
    captions.SERIES_MHD,
    *captions.OF_A_SET,
    captions.WEIGHT_LAW,
)

#: Screen pixels for each inch of a figure.
_PIXELS_PER_INCH = 120
_DPI = 200
#: The paper shows the first of these in its Figures 1 to 5.
_FIDUCIAL = ("QA10x2", "QA10", "QA10-3DF", "QA10-3DS")
#: The figures of one run that show time averages.
_OF_A_WINDOW = (
    *("figure_2", "figure_4", "figure_5", "vertical_balance", "radial_profile"),
    *(entry.stem for entry in captions.THREE_PHASE),
)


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
    on_figure: Callable[[], object] = lambda: None,
    start: float | None = None,
    end: float | None = None,
    orbits: Sequence[float] | None = None,
) -> Report:
    """Write ``index.html`` and its files into ``folder``, in place of any earlier report there.

    ``runs`` and the time window are as for `results_table`. ``feature`` is the name or folder of
    the run in Figures 1-5, and ``observed`` adds points to Figure 13. ``on_figure`` is called
    after each of `FIGURES`.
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

    two_phase, three_phase = split_by_phases(table)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    written = [] if two_phase.empty else write_tables(two_phase, folder)
    files = [*(path.name for path in written), page.RESULTS_FILE]
    write_text(folder / page.RESULTS_FILE, results_csv(table), durable=False)
    writer = _FigureWriter(folder)
    entries = map(captions.trend, free_keys(table))
    trends = [writer.draw(entry, partial(entry.draw, table)) for entry in entries]
    rows_of = dict.fromkeys(captions.OF_A_SET, two_phase) | {
        captions.SERIES_MHD: by_later_paper(two_phase).get(KO15, table[:0]),
        captions.WEIGHT_LAW: three_phase,
    }
    pictures = {}
    for entry in FIGURES:
        picture = None
        if (rows := rows_of.get(entry)) is not None:
            extras = {"observed": points} if entry.stem == "figure_13" else {}
            if not rows.empty:
                picture = writer.draw(entry, partial(entry.draw, rows, **extras))
        elif _suits(entry, (featured or results[0]).config):
            picture = writer.draw(
                _captioned(entry, featured), partial(_draw, entry, featured, span)
            )
        if picture:
            pictures[entry] = picture
        on_figure()

    missing = [f"{error}, and is left out." for error in study.waiting] + writer.failures()
    notes = caveats(results, each_run, span)
    content = results, table, span, featured, pictures, [*filter(None, trends)], files
    write_text(folder / "index.html", page.render(page.PageContent(*content, missing, notes)))
    for name in old_files - {*files, *writer.files}:
        discard(folder / name)
    return Report(folder / "index.html", missing)


class _FigureWriter:
    """Draws and saves figures, and keeps the reason for each that cannot be drawn."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.files: list[str] = []
        self._titles_by_reason: dict[str, list[str]] = {}

    def draw(self, entry: captions.CaptionedFigure, draw: Callable[[], Figure]) -> Picture | None:
        try:
            with off_screen():
                picture = _save(draw(), entry, self.folder)
        except InputError as error:  # One damaged snapshot need not cost the whole page.
            self._titles_by_reason.setdefault(str(error), []).append(entry.title)
            return None
        self.files += filter(None, (picture.file, picture.pdf))
        return picture

    def failures(self) -> list[str]:
        return [f"{', '.join(titles)}: {why}." for why, titles in self._titles_by_reason.items()]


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
    stems = "|".join([*(entry.stem for entry in FIGURES), rf"{captions.TREND}[\w.-]+", "fits_3d"])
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


def _suits(entry: captions.CaptionedFigure, config: Config) -> bool:
    """Whether a figure of one run has anything to show of this model."""
    if entry is captions.RADIAL:
        return config.grid.is_3d
    return entry not in (captions.OF_ONE_RUN[:3] if config.is_three_phase else captions.THREE_PHASE)


def _captioned(entry: captions.CaptionedFigure, result: Result | None) -> captions.CaptionedFigure:
    if not (result and result.config.grid.is_3d):
        return entry
    caption = captions.IN_3D.get(entry.stem, entry.caption)
    if result.config.physics.magnetic_field and entry.stem in captions.WITH_A_FIELD:
        caption = f"{caption} {captions.WITH_A_FIELD[entry.stem]}"
    if result.config.is_three_phase and entry.stem in captions.WITH_HOT_GAS:
        caption = f"{caption} {captions.WITH_HOT_GAS[entry.stem]}"
    return entry._replace(caption=Notation(caption))


def _draw(entry: captions.CaptionedFigure, result: Result | None, span: Span) -> Figure:
    """A figure of one run."""
    if result is None:
        raise MissingData("these need a run's folder, and only summaries were given")
    window = result.summary.window if span and entry.stem in _OF_A_WINDOW else None
    return entry.draw(result.run, *window or ())


def _save(figure: Figure, entry: captions.CaptionedFigure, folder: Path) -> Picture:
    png, pdf = f"{entry.stem}.png", f"{entry.stem}.pdf"
    with replacing(folder / png, durable=False) as path:
        figure.savefig(path, format="png", dpi=png_dpi(figure, _DPI))
    figure.set_layout_engine("none")  # Laying it out again would take as long as drawing it.
    with replacing(folder / pdf, durable=False) as path:
        figure.savefig(path, format="pdf", dpi=_DPI, metadata={"CreationDate": None})
    width = round(figure.get_figwidth() * _PIXELS_PER_INCH)
    return Picture(png, entry.title, entry.caption, width, pdf)
