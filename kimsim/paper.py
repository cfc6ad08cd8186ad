"""Tables 1-3 of Kim, Kim & Ostriker (2011, ApJ 743, 25), to compare with."""

import csv
from functools import cache
from importlib.resources import files

#: The paper's grid spacing in pc, and its length of a run in orbits.
RESOLUTION = 1.0
ORBITS = 3.0
#: From this spacing in pc, the threshold for star formation nears the density of bound clouds.
COARSE_SPACING = 3.0

#: The measured columns of Tables 2 and 3. Each has a twin, ``NAME_pm``: its printed plus-minus.
MEASURED = (
    *("log_sfr", "log_pth", "log_pturb", "n0", "h_diff"),
    *("vz_diff", "vth_diff", "sigma_z", "f_diff", "alpha", "fw_tilde", "tau_sf"),
)


@cache
def tables() -> dict[str, dict[str, float]]:
    """The row of each of the 22 distinct models, by name."""
    text = files("kimsim").joinpath("data/kko11_tables.csv").read_text(encoding="ascii")
    return {
        row["model"]: {key: float(value) for key, value in row.items() if key != "model"}
        for row in csv.DictReader(text.splitlines())
    }
