"""The look of every figure: fonts, sizes, axis labels, and each series' marker and colour.

Decorate a figure function with ``@styled`` and start it with ``new_figure``. That leaves
matplotlib's settings as they were, and hands the finished figure to pyplot.
"""

import io
import math
import sys
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from functools import wraps
from inspect import unwrap
from pathlib import Path
from string import ascii_lowercase
from typing import Any, ParamSpec

import matplotlib.style
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from kimsim.analysis.units_text import in_tex
from kimsim.measurements.symbols import SYMBOLS

#: Widths in inches of one column of a journal, and of its page.
COLUMN = 3.5
PAGE = 7.2
_LEAST_PIXELS = 1000

# The palette of Okabe & Ito, whose colours stay distinct in every common colour blindness.
BLACK = "#000000"
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
GREY = "#8C8C8C"
#: From Paul Tol's muted scheme, for curves that must not be taken for a series.
CURVE_COLORS = ("#44AA99", "#882255", "#332288", "#999933")
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK)


#: Each series differs in shape as well as colour, so the figures survive printing in grey.
SERIES_SYMBOLS = {
    "QA": ("o", BLUE),
    "QB": ("s", VERMILION),
    "S": ("^", GREEN),
    "G": ("D", ORANGE),
    "R": ("v", PURPLE),
    "3DS": ("<", SKY),
    "3DF": ("h", "#663300"),
    "MHD": ("*", "#993366"),
    "3P": ("X", "#336633"),
    "NCR": ("p", "#663399"),
    "other": ("P", BLACK),
}

PHASE_COLORS = {"warm": VERMILION, "unstable": GREEN, "cold": BLUE, "bound": BLACK}
PHASE_COLORS |= {"ionised": SKY, "hot": PURPLE}

#: As an axis shows the units of quantities that `AXES` lacks.
_UNITS = {unit: in_tex(unit) for unit in ("K/cm^3", "km/s", "cm^-3")} | {"microgauss": r"$\mu$G"}
#: The symbol and unit of each quantity that an axis can show.
AXES = {name: (own.axis, in_tex(own.unit)) for name, own in SYMBOLS.items() if own.axis}

_SETTINGS = Path(__file__).with_name("kimsim.mplstyle")
_Arguments = ParamSpec("_Arguments")


def publication_style() -> AbstractContextManager[None]:
    """Inside this block matplotlib has kimsim's settings; after it, the user's again."""
    return matplotlib.style.context(
        ["default", _SETTINGS, {"axes.prop_cycle": cycler(color=PALETTE)}]
    )


def styled(function: Callable[_Arguments, Figure]) -> Callable[_Arguments, Figure]:
    """Make a function draw inside `publication_style`, and ``plt.show()`` show its figure."""

    @wraps(function)
    def in_style(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Figure:
        with publication_style():
            figure = function(*args, **kwargs)
        # Only now: a figure that failed must not linger, nor the style undo a backend's settings.
        if isinstance(figure, StyledFigure) and not figure.canvas.manager:
            from matplotlib import pyplot  # Slow to import, and reports and movies do without it.

            pyplot.figure(FigureClass=lambda *_, **__: figure)  # type: ignore[arg-type]
        return figure

    return in_style


class StyledFigure(Figure):
    """A figure that keeps its style later on: matplotlib makes ticks and picks fonts lazily."""

    def draw(self, renderer: Any) -> None:
        with publication_style():
            super().draw(renderer)

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with publication_style():
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=120)
        return picture.getvalue()

    def _ipython_display_(self) -> None:
        """Show the figure in a notebook once, though pyplot too would when the cell ends."""
        from matplotlib import pyplot

        if "inline" in pyplot.get_backend():
            pyplot.close(self)
        forms = {"image/png": self._repr_png_(), "text/plain": repr(self)}
        sys.modules["IPython.display"].display(forms, raw=True)


def new_figure(width: float, height: float) -> Figure:
    """An empty figure, in inches, that lays itself out. Add axes with ``figure.subplots``."""
    return StyledFigure(figsize=(width, height), layout="constrained")


def off_screen(function: Callable[..., Figure], *args: Any, **kwargs: Any) -> Figure:
    """What a `styled` function draws, only to be saved: pyplot does not hear of it."""
    with publication_style():
        return unwrap(function)(*args, **kwargs)


def fix_layout(figure: Figure, dpi: float) -> None:
    """Lay a figure out for good. With any layout engine, even "none", savefig draws it twice."""
    with publication_style():
        FigureCanvasAgg(figure)
        figure.set_dpi(dpi)
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine(None)


def png_dpi(figure: Figure, least: float) -> float:
    """`least` dots per inch, or as many more as make the picture 1000 pixels wide."""
    return max(least, math.ceil(_LEAST_PIXELS / figure.get_figwidth()))


def one_panel(ax: Axes | None, width: float, height: float) -> Axes:
    """The user's axes, or else those of a new figure of this size."""
    return new_figure(width, height).subplots() if ax is None else ax


def figure_of(axes: Axes) -> Figure:
    """The whole figure, also for the axes of a subfigure."""
    return axes.figure.figure


def axis_label(quantity: str, unit: str = "", tex: str = "") -> str:
    """A quantity's symbol and unit from `AXES`, or else ``tex`` or its name, and ``unit``."""
    own = f"${tex}$" if tex else plain(quantity), _UNITS.get(unit, plain(unit))
    symbol, unit = AXES.get(quantity, own)
    return f"{symbol}  [{unit}]" if unit else symbol


def plain(text: str) -> str:
    """A user's text, such as a run's name, in a form that matplotlib does not read as math."""
    return text.replace("$", r"\$")


def letter_panels(panels: Iterable[Axes]) -> None:
    """Write (a), (b), ... in the upper left corner of each panel."""
    for letter, axes in zip(ascii_lowercase, panels, strict=False):
        axes.annotate(
            f"({letter})",
            (0, 1),
            xycoords="axes fraction",
            xytext=(7, -7),
            textcoords="offset points",
            va="top",
            fontsize=10,
        )
