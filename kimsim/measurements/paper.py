"""The papers' tables, to compare with.

They are Tables 1-3 of Kim, Kim & Ostriker (2011, ApJ 743, 25), for the 2D models, and Tables 2-3
of Kim, Ostriker & Kim (2013, ApJ 776, 1), for ten of the 3D ones.
"""

import csv
from functools import cache
from importlib.resources import files
from typing import NamedTuple

#: The 2011 paper's grid spacing in pc, and its length of a run in orbits.
RESOLUTION = 1.0
ORBITS = 3.0
#: From this spacing in pc, the threshold for star formation nears the density of bound clouds.
COARSE_SPACING = 3.0

#: The measured columns of Tables 2 and 3. Each has a twin, ``NAME_pm``: its printed plus-minus.
MEASURED = (
    *("log_sfr", "log_pth", "log_pturb", "n0", "h_diff"),
    *("vz_diff", "vth_diff", "sigma_z", "f_diff", "alpha", "fw_tilde", "tau_sf"),
)


class Paper(NamedTuple):
    year: int
    #: pc.
    resolution: float
    orbits: float
    file: str


KKO11 = Paper(2011, RESOLUTION, ORBITS, "kko11_tables.csv")
KOK13 = Paper(2013, 2.0, 2.0, "kok13_tables.csv")


def paper_of(model: str) -> Paper:
    """The paper that a shipped model comes from."""
    return KOK13 if "-3D" in model else KKO11


def printed(model: str | None) -> dict[str, float]:
    """A model's row in its paper's tables; empty if it has none. 2013 lacks sigma_z and tau_sf."""
    return tables(paper_of(model)).get(model, {}) if model else {}


@cache
def tables(paper: Paper = KKO11) -> dict[str, dict[str, float]]:
    """The row of each distinct model, by name."""
    text = files("kimsim").joinpath(f"data/{paper.file}").read_text(encoding="ascii")
    return {
        row["model"]: {key: float(value) for key, value in row.items() if key != "model"}
        for row in csv.DictReader(text.splitlines())
    }
