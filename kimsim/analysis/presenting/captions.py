"""Every figure with its file name and caption, for the report and the validation page."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from matplotlib.figure import Figure

from kimsim.analysis import figures
from kimsim.analysis.presenting.markup import Notation
from kimsim.measurements.paper import KO15


class CaptionedFigure(NamedTuple):
    """How to draw a figure, and what a page says about it."""

    draw: Callable[..., Figure]
    title: str
    caption: Notation
    #: The name of its files, if that is not its function's.
    name: str | None = None

    @property
    def stem(self) -> str:
        """The name of its files, without a suffix."""
        return self.name or self.draw.__name__


def _numbered(captions: dict[int, str]) -> tuple[CaptionedFigure, ...]:
    return tuple(
        CaptionedFigure(getattr(figures, f"figure_{number}"), f"Figure {number}", Notation(caption))
        for number, caption in captions.items()
    )


_STARS = "Star symbols mark the supernovae of the last 0.05 orbits."
_LAWS = "Lines marked kimsim are fitted to its runs, and the legend names the others."
_DASHES = "Level dashes are the means over the time that they span."
_ARROWS = (
    "White frames show the next panel, and contours outline bound clouds. In (b), white arrows are "
    "the flow and black ones each cloud's mean velocity. In (c), arrows are the motions inside a "
    "cloud. " + _STARS
)

DISK = CaptionedFigure(figures.disk, "The disk", Notation("Density and temperature at the end."))
#: The captions that differ for a 3D run.
IN_3D = {
    "disk": "The gas at the end, face-on above and edge-on below. Σ is summed along the line of "
    "sight. Density and temperature are in the planes z = 0 and y = 0.",
    "figure_1": "Density in the planes z = 0 and y = 0, as the gas cools and forms stars. "
    + _STARS,
    "figure_3": "Density in the plane y = 0, enlarged twice about the most bound gas. " + _ARROWS,
}
#: What a caption gains in a run with a magnetic field.
WITH_A_FIELD = {
    "disk": "The field's strength is in those planes too. Its lines are thinner where more of it "
    "points out of the plane.",
    "figure_5": "(c) The support of the field's turbulent and mean parts at the midplane, and (d) "
    "their Alfvén speeds. The mean part is the average over a plane.",
    "space_time": "(c) is the mean azimuthal field.",
    "vertical_balance": "P_{mag} is the field's support, B^{2}/8π - B_{z}^{2}/4π.",
}

#: The paper's figures of a single run.
OF_ONE_RUN = _numbered(
    {
        1: "Density as the gas cools, collapses and forms its first stars. " + _STARS,
        2: "(a) The shares of the mass that are diffuse, and in gravitationally bound clouds "
        "(GBC). (b) The phases of the diffuse gas. They are told apart by density, at the turning "
        "points of thermal equilibrium for the current heating rate. Before the first supernovae "
        "there is almost no heating, so those densities are tiny and all gas counts as cold, "
        "whatever its temperature. (c) Scale height. (d) Star formation rate. " + _DASHES,
        3: "Density in the steady state, enlarged twice about the most bound gas. " + _ARROWS,
        4: "(a) The mass in the plane of density and pressure. The curve is thermal equilibrium at "
        "the mean heating rate. (b, c) The distributions by mass and by volume. Dotted lines are "
        "the diffuse gas's means at the midplane.",
        5: "The diffuse gas's (a) thermal and turbulent pressures at the midplane, and (b) thermal "
        "and vertical turbulent speeds. The spikes are supernovae. " + _DASHES,
    }
)

VERTICAL = (
    CaptionedFigure(
        figures.space_time,
        "Space and time",
        Notation("Mean density and vertical velocity at each height. Dots are supernovae."),
    ),
    CaptionedFigure(
        figures.vertical_balance,
        "Vertical balance",
        Notation("The pressure at each height, and the weight of the gas above it."),
    ),
)

#: Of a three-phase run, in place of Figures 1 to 3.
THREE_PHASE = (
    CaptionedFigure(
        figures.star_formation_cycle,
        "The cycle of star formation",
        Notation(
            "(a) The rate of star formation, and of hot gas moving outward at |z| = 1 kpc, or at "
            "the ends of a shorter box. (b) Scale heights. (c) The weight of the gas, and the "
            "thermal, turbulent and magnetic pressure that bears it. (d) The mass in gas, in star "
            "particles, and lost through the top and bottom. " + _DASHES
        ),
    ),
    CaptionedFigure(
        figures.phase_shares,
        "Phases",
        Notation(
            "Each phase's share of (a) the mass and (b) the volume at each height. (c) Both by "
            "temperature. Dotted lines divide the phases, at 184, 5050, 2×10^{4} and 5×10^{5} K."
        ),
    ),
    CaptionedFigure(
        figures.wind,
        "Fountain and wind",
        Notation(
            "The flux through both sides of the disk, over the mean star formation rate or the "
            "momentum or energy of its supernovae. Solid lines are outward and dashed ones inward. "
            "Where they meet, the gas falls back."
        ),
    ),
)
#: What a caption gains in such a run.
WITH_HOT_GAS = {"figure_4": "Dashed lines divide the phases."}
#: Of a set of such runs.
WEIGHT_LAW = CaptionedFigure(
    figures.weight_law,
    "Against the weight",
    Notation(
        "The mean (a) star formation rate, and (b) thermal and (c) turbulent pressure of the gas "
        "under 2×10^{4} K at the midplane."
    ),
)

#: Only of a 3D run.
RADIAL = CaptionedFigure(
    figures.radial_profile,
    "Along the radius",
    Notation(
        "The mean surface density at each x, with the error of the mean. It should be level, as a "
        "shearing box has no special x. A bowl, of amplitude A, is an error of the scheme that "
        "grows with the shear's speed through the grid."
    ),
)

#: The paper's figures with a point for each run.
OF_A_SET = _numbered(
    {
        6: "Vertical velocity dispersions, without Series R: (a) turbulent and (b) total in the "
        "diffuse gas, and (c) total in all gas. Dotted lines mark 7 km s^{-1}.",
        7: "Without Series R: (a) the ratio α of thermal plus turbulent to thermal pressure, and "
        "the warm share of (b) the diffuse gas and (c) all gas.",
        8: "(a) Total and (b) thermal pressure at the midplane, the latter without Series R. Below "
        "is their excess over the value in dynamical equilibrium (DE), with a dotted line at zero. "
        "Total pressures include any field's support. " + _LAWS,
        9: "(a) Midplane density and (b) scale height, against their values in dynamical "
        "equilibrium (DE). " + _LAWS,
        10: "Thermal pressure over P_{two}, the middle of the range in which cold and warm gas can "
        "coexist at the mean heating rate. " + _LAWS,
        11: "Turbulent pressure over P_{driv}, the vertical momentum flux of the supernovae. "
        + _LAWS,
        12: "Star formation rate against ΣΩ, with an observed relation. " + _LAWS,
        13: "Star formation rate against (a) Σ and (b) Σρ_{sd}^{1/2}. The coloured curves are the "
        "equilibrium theory at four ratios s_{0} of self-gravity to external gravity. " + _LAWS,
        14: "Star formation rate against the gas over (a) its free-fall time at the midplane and "
        "(b) its vertical crossing time. " + _LAWS,
        15: "Star formation rate against thermal pressure above, and total pressure below: "
        "measured on the left, and from dynamical equilibrium (DE) on the right. Dotted lines "
        "follow from the paper's yields η, the pressure for each unit of star formation. " + _LAWS,
    }
)

SERIES_MHD = CaptionedFigure(
    figures.series_mhd,
    "Series MHD",
    Notation(
        "The star formation rate, the midplane's thermal, turbulent and magnetic support, and the "
        "mean |z| by mass. The field at the start grows from left to right. Here kimsim's bars "
        "are the errors of its means, and the paper's are its fluctuations."
    ),
)
#: In place of Figures 6 to 15, for the papers that have no laws to fit.
OF_LATER_SETS = {KO15: (SERIES_MHD,)}

#: Begins the file names of a study's figures.
TREND = "trend_"


def trend(key: str) -> CaptionedFigure:
    """A study's main results against one of its varied keys."""
    caption = "Bars are the errors of the means. Lines join the runs that agree in all other keys."
    name = TREND + re.sub(r"[^\w.-]", "_", key, flags=re.ASCII)
    return CaptionedFigure(
        partial(figures.trends, key=key), f"Against {key}", Notation(caption), name
    )


SYMBOLS = (
    "Filled symbols are kimsim's runs and open ones the paper's models. Bars are the standard "
    "deviations of the fluctuations, cut to the values that are possible. On a logarithmic axis, "
    "they reach as far down as up."
)
