"""The page's figures, as PNG files small enough to commit."""

import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path, PurePosixPath

from matplotlib.figure import Figure
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from kimsim.analysis.errors import MissingData
from kimsim.analysis.figures.pressure_law import pressure_law
from kimsim.analysis.figures.style import off_screen, png_dpi
from kimsim.analysis.presenting import captions
from kimsim.analysis.presenting.markup import Notation, Paragraph, Part, Picture
from kimsim.analysis.reading.outcome import load_result
from kimsim.analysis.reading.run import Run
from kimsim.analysis.results.fits import FEWEST_RUNS
from kimsim.analysis.validation.published import Published, ResultSet
from kimsim.errors import InputError
from kimsim.io.atomic import discard, replacing, writing

#: The model of Figures 1 to 5.
FIDUCIAL = "QA10x2"
#: These are relative to the docs folder.
FOLDER = PurePosixPath("figures")
HEADLINE = FOLDER / "pressure_law.png"

_DPI = 150
_COLOURS = 256

#: Draws one file, and returns the reason if the runs do not allow it.
Drawing = Callable[[], str | None]


def drawings(docs: Path, published: Published, run: Run | None) -> list[Drawing]:
    """What redraws each file. Without ``run``, Figures 1 to 5 stay as they are."""
    sets = {suite.label: suite.table for suite in published.with_runs if suite.has_laws}
    jobs: list[Drawing] = []

    def add(
        file: PurePosixPath,
        draw: Callable[[], Figure] | None,
        subject: str = "",
        palette: bool = True,
    ) -> None:
        path = docs / file
        job = partial(_redraw, path, draw, subject, palette) if draw else partial(discard, path)
        jobs.append(job)

    add(HEADLINE, partial(pressure_law, sets) if sets else None)
    for suite in published.all_suites:
        for entry in _of_its_paper(suite):
            draw = partial(entry.draw, suite.table) if _has_figures(suite) else None
            add(_file(suite.folder, entry), draw)
    if run is not None:
        subject = _describe(run)
        for entry in captions.OF_ONE_RUN:
            # A palette would draw false contours on the maps.
            add(_file(FIDUCIAL, entry), partial(entry.draw, run), subject, palette=False)
    return jobs


def headline(docs: Path, prefix: str = "") -> Iterator[Part]:
    """The README's figure, if it has been drawn. ``prefix`` leads from the page to the docs."""
    caption = (
        "Open circles and dashed lines are the papers'. Filled symbols and solid lines are "
        "kimsim's, with the errors of the means. Series R is left out."
    )
    if (docs / HEADLINE).exists():
        title = "Star formation rate against midplane pressure"
        yield Picture(f"{prefix}{HEADLINE}", title, caption)


def of_suite(docs: Path, suite: ResultSet) -> Iterator[Part]:
    entries = _of_its_paper(suite) if _has_figures(suite) else ()
    return _shown(docs, suite.folder, entries, "these runs do not determine them")


def _of_its_paper(suite: ResultSet) -> Sequence[captions.CaptionedFigure]:
    return captions.OF_A_SET if suite.has_laws else captions.OF_LATER_SETS.get(suite.paper, ())


def _has_figures(suite: ResultSet) -> bool:
    return len(suite.results) >= FEWEST_RUNS


def of_fiducial(docs: Path) -> Iterator[Part]:
    remedy = f"`kimsim validate --run FOLDER` draws them from a run of {FIDUCIAL}"
    return _shown(docs, FIDUCIAL, captions.OF_ONE_RUN, remedy)


def _shown(
    docs: Path, folder: str, entries: Iterable[captions.CaptionedFigure], why: str
) -> Iterator[Part]:
    missing = []
    for entry in entries:
        file = _file(folder, entry)
        if (docs / file).exists():
            # The run is gone by the next rebuild, so the picture itself says what it shows.
            with Image.open(docs / file) as image:
                subject = image.info.get("Description", "")
            caption = Notation(f"{entry.caption} {subject}".strip())
            yield Picture(f"../../{file}", entry.title, caption)  # From a folder of results.
        else:
            missing.append(entry.title)
    if missing:
        yield Paragraph(Notation(f"Missing: {', '.join(missing)}; {why}."))


def _file(folder: str, entry: captions.CaptionedFigure) -> PurePosixPath:
    return FOLDER / folder / f"{entry.stem}.png"


def _describe(run: Run) -> str:
    result = load_result(run)
    if result.model != FIDUCIAL:
        found = result.model or "none of the paper's models"
        raise InputError(f"Figures 1-5 show {FIDUCIAL}, and {run.path} is {found}")
    return f"{FIDUCIAL} at {run.config.grid.dx:g} pc, run for {result.orbits:.2g} orbits."


def _redraw(path: Path, draw: Callable[[], Figure], subject: str, palette: bool) -> str | None:
    try:
        with off_screen():
            figure = draw()
    except MissingData as error:
        discard(path)
        return f"{path}: {error}"
    full = io.BytesIO()
    figure.savefig(full, format="png", dpi=png_dpi(figure, _DPI))
    with Image.open(full) as image:
        small = image.convert("RGB")
    if palette:
        small = small.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE)
    notes = PngInfo()
    notes.add_text("Description", subject)
    with writing(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path, durable=False) as partial_file:
        small.save(partial_file, format="png", optimize=True, pnginfo=notes)
    return None
