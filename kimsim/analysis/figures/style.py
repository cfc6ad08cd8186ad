"""The look of every figure: fonts, sizes, axis labels, and each series' marker and colour.

Decorate a figure function with ``@styled`` and start it with ``new_figure``. That leaves
matplotlib's settings as they were, and hands the finished figure to pyplot.
"""

import io
import math
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import wraps
from string import ascii_lowercase
from typing import Any, NamedTuple, ParamSpec

import matplotlib.style
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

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


class Symbol(NamedTuple):
    marker: str
    color: str


#: Each series differs in shape as well as colour, so the figures survive printing in grey.
SERIES_SYMBOLS = {
    "QA": Symbol("o", BLUE),
    "QB": Symbol("s", VERMILION),
    "S": Symbol("^", GREEN),
    "G": Symbol("D", ORANGE),
    "R": Symbol("v", PURPLE),
    "3DS": Symbol("<", SKY),
    "3DF": Symbol("h", "#663300"),
    "MHD": Symbol("*", "#993366"),
    "3P": Symbol("X", "#336633"),
    "other": Symbol("P", BLACK),
}

PHASE_COLORS = {"warm": VERMILION, "unstable": GREEN, "cold": BLUE, "bound": BLACK}
PHASE_COLORS |= {"ionised": SKY, "hot": PURPLE}

_SFR = r"$M_\odot$ kpc$^{-2}$ yr$^{-1}$"
_PRESSURE = r"K cm$^{-3}$"
_SPEED = r"km s$^{-1}$"
_DENSITY = r"cm$^{-3}$"
#: As an axis shows the units of quantities that `AXES` lacks.
_UNITS = {"K/cm^3": _PRESSURE, "km/s": _SPEED, "cm^-3": _DENSITY, "microgauss": r"$\mu$G"}

#: The symbol and unit of each quantity that an axis can show.
AXES = {
    "time": ("$t$", "Myr"),
    "orbit": (r"$t/t_\mathrm{orb}$", ""),
    "x": ("$x$", "pc"),
    "y": ("$y$", "pc"),
    "z": ("$z$", "pc"),
    "height": ("$|z|$", "pc"),
    "n": (r"$n_\mathrm{H}$", _DENSITY),
    "temperature": ("$T$", "K"),
    "vx": ("$v_x$", _SPEED),
    "vy": (r"$\delta v_y$", _SPEED),
    "vz": ("$v_z$", _SPEED),
    "velocity": ("Velocity dispersion", _SPEED),
    "alfven_speed": ("Alfvén speed", _SPEED),
    "pressure": (r"$P/k_\mathrm{B}$", _PRESSURE),
    "sfr": (r"$\Sigma_\mathrm{SFR}$", _SFR),
    "mass_rate": (r"$\dot\Sigma$", _SFR),
    "weight": (r"Weight$/k_\mathrm{B}$", _PRESSURE),
    "pth": (r"$P_\mathrm{th}/k_\mathrm{B}$", _PRESSURE),
    "pturb": (r"$P_\mathrm{turb}/k_\mathrm{B}$", _PRESSURE),
    "ptot": (r"$P_\mathrm{tot}/k_\mathrm{B}$", _PRESSURE),
    "pmag_turb": (r"$P_\mathrm{mag,turb}/k_\mathrm{B}$", _PRESSURE),
    "pmag_mean": (r"$P_\mathrm{mag,mean}/k_\mathrm{B}$", _PRESSURE),
    "va_turb": (r"$v_\mathrm{A,turb}$", _SPEED),
    "va_mean": (r"$v_\mathrm{A,mean}$", _SPEED),
    "ptot_de": (r"$P_\mathrm{tot,DE}/k_\mathrm{B}$", _PRESSURE),
    "pth_per_f_rad": (r"$P_\mathrm{th}/(k_\mathrm{B} f_\mathrm{rad})$", _PRESSURE),
    "pth_de_per_f_rad": (r"$P_\mathrm{th,DE}/(k_\mathrm{B} f_\mathrm{rad})$", _PRESSURE),
    "ptot_excess": (r"$P_\mathrm{tot}/P_\mathrm{tot,DE} - 1$", ""),
    "pth_excess": (r"$P_\mathrm{th}/P_\mathrm{th,DE} - 1$", ""),
    "pth_over_ptwo": (r"$P_\mathrm{th}/P_\mathrm{two}$", ""),
    "pturb_over_pdriv": (r"$P_\mathrm{turb}/P_\mathrm{driv}$", ""),
    "n0": ("$n_0$", _DENSITY),
    "n0_de": (r"$n_\mathrm{0,DE}$", _DENSITY),
    "h_all": ("$H$", "pc"),
    "mean_height": (r"$\langle|z|\rangle$", "pc"),
    "h_diff": (r"$H_\mathrm{diff}$", "pc"),
    "h_de": (r"$H_\mathrm{diff,DE}$", "pc"),
    "vz_diff": (r"$v_{z,\mathrm{diff}}$", _SPEED),
    "vth_diff": (r"$v_\mathrm{th,diff}$", _SPEED),
    "sigma_diff": (r"$\sigma_{z,\mathrm{diff}}$", _SPEED),
    "sigma_z": (r"$\sigma_z$", _SPEED),
    "f_diff": (r"$f_\mathrm{diff}$", ""),
    "toomre_q": ("$Q$", ""),
    "alpha": (r"$\alpha$", ""),
    "fw_tilde": (r"$\tilde{f}_w$", ""),
    "warm_fraction": (r"$\tilde{f}_w f_\mathrm{diff}$", ""),
    "surface_density": (r"$\Sigma$", r"$M_\odot$ pc$^{-2}$"),
    "sigma_root_rho": (r"$\Sigma \rho_\mathrm{sd}^{1/2}$", r"$M_\odot^{3/2}$ pc$^{-7/2}$"),
    "sigma_omega": (r"$\Sigma\,\Omega$", _SFR),
    "sigma_per_t_ff": (r"$\Sigma/t_\mathrm{ff,0}$", _SFR),
    "sigma_per_t_ver": (r"$\Sigma/t_\mathrm{ver}$", _SFR),
}

_SETTINGS = {
    "axes.labelsize": 10,
    "axes.linewidth": 0.7,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.titlesize": 10,
    "font.family": "STIXGeneral",
    "font.size": 9,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "lines.markersize": 4.5,
    "mathtext.fontset": "stix",
    # Journals refuse the default Type 3 fonts.
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "savefig.dpi": 300,
    "xtick.direction": "in",
    "xtick.minor.visible": True,
    "xtick.top": True,
    "ytick.direction": "in",
    "ytick.minor.visible": True,
    "ytick.right": True,
}

_Arguments = ParamSpec("_Arguments")
_is_off_screen = ContextVar("is_off_screen", default=False)


def publication_style() -> AbstractContextManager[None]:
    """Inside this block matplotlib has kimsim's settings; after it, the user's again."""
    return matplotlib.style.context(["default", _SETTINGS])


def styled(function: Callable[_Arguments, Figure]) -> Callable[_Arguments, Figure]:
    """Make a function draw inside `publication_style`, and ``plt.show()`` show its figure."""

    @wraps(function)
    def in_style(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Figure:
        with publication_style():
            figure = function(*args, **kwargs)
        # Only now: a figure that failed must not linger, nor the style undo a backend's settings.
        if isinstance(figure, StyledFigure) and not (figure.canvas.manager or _is_off_screen.get()):
            _hand_to_pyplot(figure)
        return figure

    return in_style


@contextmanager
def off_screen() -> Iterator[None]:
    """The figures made in this block are only to be saved, and pyplot does not hear of them."""
    token = _is_off_screen.set(True)
    try:
        yield
    finally:
        _is_off_screen.reset(token)


def _hand_to_pyplot(figure: Figure) -> None:
    from matplotlib import pyplot  # Slow to import, and reports and movies do without it.

    pyplot.figure(FigureClass=lambda *_, **__: figure)  # type: ignore[arg-type]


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


def letter_panels(panels: Iterable[Axes], color: str = BLACK) -> None:
    """Write (a), (b), ... in the upper left corner of each panel."""
    for letter, axes in zip(ascii_lowercase, panels, strict=False):
        axes.annotate(
            f"({letter})",
            (0, 1),
            xycoords="axes fraction",
            xytext=(7, -7),
            textcoords="offset points",
            va="top",
            color=color,
            fontsize=10,
        )
