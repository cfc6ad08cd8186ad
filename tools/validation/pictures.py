"""The page's figures, as PNG files small enough to commit."""

import io
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from kimsim.analysis import MissingData, Run, figures
from kimsim.analysis.figures.style import fix_layout, off_screen, png_dpi
from kimsim.analysis.presenting.captions import OF_A_SET, OF_ONE_RUN
from kimsim.analysis.progress import tracked
from kimsim.analysis.reading.outcome import load_result
from kimsim.analysis.results.fits import FEWEST_RUNS
from kimsim.errors import InputError
from kimsim.io.atomic import discard, replacing
from kimsim.measurements.paper import KO15
from validation.pressure_law import pressure_law
from validation.published import Published, ResultSet, with_runs

#: The model of Figures 1 to 5.
FIDUCIAL = "QA10x2"
#: Relative to the docs folder, as `file` is.
HEADLINE = "figures/pressure_law.png"

_DPI = 150
_COLOURS = 256


def redraw(docs: Path, published: Published, run: Run | None) -> None:
    """Without ``run``, Figures 1 to 5 stay as they are. Any other without its runs is removed."""
    sets = {suite.label: suite.table for suite in with_runs(published) if suite.has_laws}
    jobs = [partial(_redraw, docs / HEADLINE, pressure_law, sets)]
    for suite in published.values():
        for name in of_its_paper(suite):
            path = docs / file(suite.folder, name)
            if len(suite.results) >= FEWEST_RUNS:
                jobs.append(partial(_redraw, path, getattr(figures, name), suite.table))
            else:
                discard(path)
    if run is not None:
        for name in OF_ONE_RUN:
            path = docs / file(FIDUCIAL, name)
            jobs.append(partial(_redraw, path, getattr(figures, name), run, _describe(run)))
    for job in tracked(jobs, "Drawing figures"):
        job()


def of_its_paper(suite: ResultSet) -> Sequence[str]:
    if suite.folder == "variations":
        return ()
    return OF_A_SET if suite.has_laws else ["series_mhd"] if suite.paper == KO15 else ()


def file(folder: str, name: str) -> str:
    return f"figures/{folder}/{name}.png"


def on_disk(docs: Path, folder: str, names: Iterable[str]) -> dict[str, str]:
    """What each figure that is there shows. Its run is gone, so the picture itself says so."""
    found = {}
    for name in (name for name in names if (docs / file(folder, name)).exists()):
        with Image.open(docs / file(folder, name)) as image:
            found[name] = image.info.get("Description", "")
    return found


def _describe(run: Run) -> str:
    result = load_result(run)
    if result.model != FIDUCIAL:
        found = result.model or "none of the paper's models"
        raise InputError(f"Figures 1-5 show {FIDUCIAL}, and {run.path} is {found}")
    return f"{FIDUCIAL} at {run.config.grid.dx:g} pc, run for {result.orbits:.2g} orbits."


def _redraw(path: Path, draw: Callable[..., Figure], shown: object, subject: str = "") -> None:
    try:
        figure = off_screen(draw, shown)
    except MissingData as error:
        discard(path)
        print(f"Not drawn: {path}: {error}")
        return
    fix_layout(figure, dpi := png_dpi(figure, _DPI))
    figure.savefig(full := io.BytesIO(), format="png", dpi=dpi)
    with Image.open(full) as image:
        small = image.convert("RGB")
    if not isinstance(shown, Run):  # A palette would draw false contours on a run's maps.
        small = small.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE)
    notes = PngInfo()
    notes.add_text("Description", subject)
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path, durable=False) as partial_file:
        small.save(partial_file, format="png", optimize=True, pnginfo=notes)
