"""The papers' tables, to compare with.

They are Tables 1-3 of Kim, Kim & Ostriker (2011, ApJ 743, 25), for the 2D models, Tables 2-3 of
Kim, Ostriker & Kim (2013, ApJ 776, 1), for ten of the 3D ones, and Tables 1-3 of Kim & Ostriker
(2015, ApJ 815, 67), for series MHD. Kim & Ostriker (2017, ApJ 846, 133) give SOLAR-3P's means in
their text. Its wind is model R8 of Kim et al. (2020, ApJ 900, 61), from the authors' tables of
means and bootstrap errors (Zenodo 3872048). The 28 runs of C.-G. Kim et al. (2024, ApJ 972, 67) are
from the authors' repositories changgoo/PRFM (MIT licence) and changgoo/TIGRESS-NCR-lowZ. Their
R8-b1-Z1.0 and LGR4-b1-Z1.0 go by our names.
Another paper is a file in kimsim/data and one of LATER_PAPERS.
"""

import csv
import math
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from kimsim.measurements.quantities import WIND_HEIGHT, YIELDS

#: From this spacing in pc, the threshold for star formation nears the density of bound clouds.
COARSE_SPACING = 3.0

#: The source of SOLAR-3P's wind.
WIND_CITATION = "Kim et al. (2020)"
#: A wind is compared with a published one whose height is this near, as a share.
_SAME_HEIGHT = 0.05

#: The measured columns of Tables 2 and 3. Each has a twin, ``NAME_pm``: its printed plus-minus.
MEASURED = (
    *("log_sfr", "log_pth", "log_pturb", "n0", "h_diff"),
    *("vz_diff", "vth_diff", "sigma_z", "f_diff", "alpha", "fw_tilde", "tau_sf"),
)


class Paper(NamedTuple):
    year: int
    #: pc.
    resolution: float
    file: str
    authors: str
    #: The means that it is compared in, by their names in a run's summary.
    measured: tuple[str, ...] = MEASURED
    #: Those of them that are its star formation rate, P_th and P_turb.
    headline: tuple[str, ...] = MEASURED[:3]

    @property
    def citation(self) -> str:
        return f"{self.authors} ({self.year})"

    def logarithms(self, means: Mapping[str, float | None]) -> list[float]:
        """Of the `headline` means, in a row of its tables or a summary. NaN if undefined."""
        values = [math.nan if (mean := means.get(key)) is None else mean for key in self.headline]
        if self.headline[0].startswith("log_"):
            return values
        return [math.log10(value) if value > 0 else math.nan for value in values]


KKO11 = Paper(2011, 1.0, "kko11_tables.csv", "Kim, Kim & Ostriker")
KOK13 = Paper(2013, 2.0, "kok13_tables.csv", "Kim, Ostriker & Kim")
KO15 = Paper(
    2015,
    2.0,
    "ko15_tables.csv",
    "Kim & Ostriker",
    measured=(
        *("sfr", "pth_all", "pturb_all", "pmag_turb", "pmag_mean", "n0_all", "mean_height"),
        *("v_3d", "v_thermal", "sigma_z", "va_turb", "va_mean"),
    ),
    headline=("sfr", "pth_all", "pturb_all"),
)
KO17 = Paper(
    2017,
    4.0,
    "ko17_tables.csv",
    "Kim & Ostriker",
    measured=(
        *("mass", "sfr", "weight", "pth_neutral", "pturb_neutral", "h_neutral", "h_cold", "h_warm"),
        *("vz_neutral", "f_cold_unstable", "f_warm", "hot_filling"),
        *("hot_mass_loading", "hot_energy_loading"),
    ),
    headline=("sfr", "pth_neutral", "pturb_neutral"),
)
#: Its table has each run's config keys too, under their dotted names.
KIM24 = Paper(
    2024,
    8.0,
    "kim24_tables.csv",
    "Kim et al.",
    measured=(
        *("mass", "sfr", "weight", "pth_neutral", "pturb_neutral", "pmag_neutral", "h_neutral"),
        *("vz_neutral", "f_molecular", "f_cold_unstable", "f_warm", "f_ionised"),
        *YIELDS,
        *("photons_gas_share", "photons_dust_share", "photons_escaped_share", "fuv_dust_share"),
    ),
    headline=KO17.headline,
)
#: Those that have measures of their own, and no laws to fit.
LATER_PAPERS = (KO15, KO17, KIM24)
PAPERS = (KKO11, KOK13, *LATER_PAPERS)


def paper_of(model: str) -> Paper:
    """The paper that a model comes from."""
    untabulated = KOK13 if "-3D" in model else KKO11
    return next((paper for paper in PAPERS if model in tables(paper)), untabulated)


def printed(model: str | None, wind_height: float = WIND_HEIGHT) -> dict[str, float]:
    """A model's row in its paper's tables; empty if it has none. 2013 lacks sigma_z and tau_sf."""
    row = tables(paper_of(model)).get(model, {}) if model else {}
    return row | printed_wind(wind_height) if model in tables(KO17) else row


def printed_wind(height: float) -> dict[str, float]:
    """SOLAR-3P's hot loading factors and their errors at this |z| in pc. NaN where unpublished."""
    rows = _rows("kim20_wind.csv", "height")
    for published, row in rows.items():
        if math.isclose(height, float(published), rel_tol=_SAME_HEIGHT):
            return row
    return dict.fromkeys(row, math.nan)


@cache
def tables(paper: Paper = KKO11) -> dict[str, dict[str, float]]:
    """The row of each distinct model, by name, without its empty cells."""
    wind = printed_wind(WIND_HEIGHT) if paper == KO17 else {}
    return {model: row | wind for model, row in _rows(paper.file, "model").items()}


def _rows(file: str, label: str) -> dict[str, dict[str, float]]:
    text = files("kimsim").joinpath(f"data/{file}").read_text(encoding="ascii")
    return {
        row[label]: {key: float(value) for key, value in row.items() if value and key != label}
        for row in csv.DictReader(text.splitlines())
    }
