"""Every figure with its file name and caption, for the report and the validation page."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from matplotlib.figure import Figure

from kimsim.analysis import figures
from kimsim.analysis.presenting.markup import Notation


class Plate(NamedTuple):
    draw: Callable[..., Figure]
    title: str
    caption: Notation
    #: The name of its files, if that is not its function's.
    name: str | None = None

    @property
    def stem(self) -> str:
        """The name of its files, without a suffix."""
        return self.name or self.draw.__name__


def _numbered(captions: dict[int, str]) -> tuple[Plate, ...]:
    return tuple(
        Plate(getattr(figures, f"figure_{number}"), f"Figure {number}", Notation(caption))
        for number, caption in captions.items()
    )


DISK = Plate(figures.disk, "The disk", Notation("Density and temperature at the end."))
#: The captions that differ for a 3D run.
IN_3D = {
    "disk": "The gas at the end, face-on above and edge-on below. Σ is summed along the line of "
    "sight. Density and temperature are in the planes z = 0 and y = 0.",
    "figure_1": "Density in the planes z = 0 and y = 0, as the gas cools and forms stars.",
    "figure_3": "Density and flow in the plane y = 0, enlarged about the most bound gas.",
}

#: The paper's figures of a single run.
OF_ONE_RUN = _numbered(
    {
        1: "Density as the gas cools, collapses and forms its first stars.",
        2: "Mass fractions of the phases, scale height and star formation rate.",
        3: "Density and flow in the saturated state, enlarged about the most bound gas.",
        4: "The mass in the density-pressure plane, with the curve of thermal equilibrium.",
        5: "Midplane pressures and velocity dispersions of the diffuse gas.",
    }
)

VERTICAL = (
    Plate(
        figures.space_time,
        "Space and time",
        Notation("Mean density and vertical velocity at each height. Dots are supernovae."),
    ),
    Plate(
        figures.vertical_balance,
        "Vertical balance",
        Notation("The pressure at each height, and the weight of the gas above it."),
    ),
)

#: The paper's figures with a point for each run.
OF_A_SET = _numbered(
    {
        6: "Vertical velocity dispersions, without Series R. Dotted lines mark 7 km s^{-1}.",
        7: "The ratio α of total to thermal pressure, and warm fractions, without Series R.",
        8: "Midplane pressures and, below, their excess over the weight of the gas.",
        9: "Midplane density and scale height, against their values in vertical equilibrium.",
        10: "Thermal pressure over the two-phase pressure at the mean heating rate.",
        11: "Turbulent pressure over the vertical momentum flux of the supernovae.",
        12: "Star formation rate against ΣΩ.",
        13: "Star formation rate against Σ and Σρ_{sd}^{1/2}. The curves are the equilibrium "
        "theory at four ratios s_{0} of self-gravity to external gravity.",
        14: "Star formation rate against the gas over its free-fall and vertical crossing times.",
        15: "Star formation rate against the midplane pressures: measured on the left, and "
        "predicted from vertical equilibrium on the right.",
    }
)

#: Begins the file names of a study's figures.
TREND = "trend_"


def trend(key: str) -> Plate:
    """A study's main results against one of its varied keys."""
    caption = "Bars are the errors of the means. Lines join the runs that agree in all other keys."
    name = TREND + re.sub(r"[^\w.-]", "_", key, flags=re.ASCII)
    return Plate(partial(figures.trends, key=key), f"Against {key}", Notation(caption), name)


SYMBOLS = (
    "Filled symbols are kimsim's runs and open ones the paper's models. Bars are the standard "
    "deviations of the fluctuations."
)
