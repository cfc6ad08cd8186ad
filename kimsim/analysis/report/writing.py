"""Filling a report's folder: the figures, the tables, and last of all the page."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from kimsim.analysis.errors import MissingData
from kimsim.analysis.figures.star_formation import Observed, observed_points
from kimsim.analysis.presenting import captions
from kimsim.analysis.presenting.csv_and_latex import write_tables
from kimsim.analysis.presenting.markup import Picture
from kimsim.analysis.reading.outcome import (
    Result,
    Source,
    each_source,
    load_result,
    with_distinct_names,
)
from kimsim.analysis.report import page
from kimsim.analysis.report.caveats import caveats
from kimsim.analysis.results.means import results_table
from kimsim.errors import InputError
from kimsim.io.atomic import discard, replacing, write_text, writing
from kimsim.text import excerpt

PLATES = (captions.DISK, *captions.OF_ONE_RUN, *captions.VERTICAL, *captions.OF_A_SET)

#: Screen pixels for each inch of a figure.
_PIXELS_PER_INCH = 120
#: The paper shows the first of these in its Figures 1 to 5.
_FIDUCIAL = ("QA10x2", "QA10")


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
) -> Report:
    """Write ``index.html`` and its files into ``folder``, in place of any earlier report there.

    ``feature`` is the name or folder of the run in Figures 1-5, and ``observed`` adds points to
    Figure 13. ``on_figure`` is called after each of `PLATES`.
    """
    folder = Path(folder)
    index = folder / "index.html"
    replaces_a_report = _holds_a_report(folder)
    results, missing = _load(each_source(runs))
    featured, table = _featured(results, feature), results_table(results)
    extras = {"figure_13": {"observed": None if observed is None else observed_points(observed)}}

    files = [path.name for path in write_tables(table, folder)]
    pictures, reasons = {}, dict[str, list[str]]()
    for plate in PLATES:
        if plate in captions.OF_A_SET:
            draw = partial(plate.draw, table, **extras.get(plate.stem, {}))
        else:
            draw = partial(_draw_one_run, plate, featured)
        try:
            pictures[plate] = _save(draw(), plate, folder)
        except InputError as error:  # One damaged snapshot need not cost the whole page.
            reasons.setdefault(str(error), []).append(plate.title)
            for suffix in ("png", "pdf") if replaces_a_report else ():
                discard(folder / f"{plate.stem}.{suffix}")
        on_figure()
    missing += [f"{', '.join(titles)}: {reason}." for reason, titles in reasons.items()]
    notes = caveats(results, table)
    write_text(index, page.render(results, table, featured, pictures, files, missing, notes))
    return Report(index, missing)


def is_report(folder: Path) -> bool:
    """Whether the folder's ``index.html`` is one that kimsim wrote."""
    try:
        with (folder / "index.html").open("rb") as file:
            return page.SIGNATURE.encode() in file.read(1000)
    except OSError:
        return False


def _holds_a_report(folder: Path) -> bool:
    with writing(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file; the report needs a folder")
        if (folder / "index.html").exists() and not is_report(folder):
            raise InputError(f"{folder} has an index.html that is no report; use another folder")
    return is_report(folder)


def _load(sources: Sequence[Source]) -> tuple[list[Result], list[str]]:
    """The runs that have begun, and a sentence about each that has not."""
    results, waiting = [], []
    for source in sources:
        try:
            results.append(load_result(source))
        except MissingData as error:
            waiting.append(error)
    if waiting and not results:
        raise waiting[0]
    return with_distinct_names(results), [f"{error}, and is left out." for error in waiting]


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


def _draw_one_run(plate: captions.Plate, result: Result | None) -> Figure:
    if result is None:
        raise MissingData("these need a run's folder, and only summaries were given")
    return plate.draw(result.run)


def _save(figure: Figure, plate: captions.Plate, folder: Path) -> Picture:
    png, pdf = f"{plate.stem}.png", f"{plate.stem}.pdf"
    with replacing(folder / png, durable=False) as path:
        figure.savefig(path, format="png")
    figure.set_layout_engine("none")  # Laying it out again would take as long as drawing it.
    with replacing(folder / pdf, durable=False) as path:
        figure.savefig(path, format="pdf", metadata={"CreationDate": None})
    width = round(figure.get_figwidth() * _PIXELS_PER_INCH)
    return Picture(png, plate.title, plate.caption, width, pdf)
