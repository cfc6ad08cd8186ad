"""The runs that are published, and the goals of each set. Another set is one more line here."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from kimsim.config.models import MODELS, MODELS_3D, SERIES_3D, SERIES_3P, SERIES_MHD
from kimsim.measurements.paper import KIM24, KKO11, KO15, KO17, KOK13, Paper

Settings = Mapping[str, Any]


class Recipe(NamedTuple):
    """A folder in docs/results, with runs of some shipped models that all have these settings."""

    folder: str
    paper: Paper
    models: Sequence[str]
    settings: Settings
    #: Models that are taken up too, but not missed.
    optional: Sequence[str] = ()


class Goals(NamedTuple):
    """What counts as reproducing a paper, besides its laws."""

    #: The largest rms difference from its tables, in dex.
    rms: Mapping[str, float] = {}
    #: The largest factor, up or down, between a mean of any run and the paper's.
    factors: Mapping[str, float] = {}
    #: From one model to another, the star formation rate rises (1) or falls (-1) with these.
    trends: Mapping[str, int] = {}


_SINGLE = {"run.precision": "single"}
_COARSE_3D = (*SERIES_3D["3DS"], "QA10-3DF", "QA20-3DF", "R50-3DF")
_FINE_3D = (*(f"{disk}-3DS" for disk in ("QA02", "QA05", "QA10", "QA20", "R50")), "QA20-3DF")
#: The box of the 2015 paper's appendix, at its coarsest cells.
_APPENDIX = {"grid.dx": 4, "grid.lx": 256, "grid.ly": 256}
#: A quarter of the area of the papers of 2017 and 2024.
_TALL = {"grid.dx": 8, "grid.lx": 512, "grid.ly": 512, "grid.lz": 3072, **_SINGLE}
#: 450 Myr. The metal-poor disk branches from the solar one at 0.684 orbits, or 150 Myr.
_STARLIT = _TALL | {"run.orbits": 2.051}

#: Each paper's, from coarse to fine.
SETS = (
    Recipe("2pc", KKO11, MODELS, {"grid.dx": 2}),
    Recipe("1pc", KKO11, MODELS, {"grid.dx": 1}),
    Recipe("3d-4pc", KOK13, _COARSE_3D, {"grid.dx": 4} | _SINGLE, MODELS_3D),
    Recipe("3d-2pc", KOK13, _FINE_3D, {"grid.dx": 2}, MODELS_3D),
    Recipe("mhd-4pc", KO15, SERIES_MHD["MHD"], _APPENDIX | _SINGLE),
    Recipe("3p-8pc", KO17, SERIES_3P["3P"], _TALL),
    Recipe("ncr-8pc", KIM24, ("NCR-R8", "R8-b1-Z0.1"), _STARLIT),
)

GOALS = {
    KKO11: Goals(rms={"log_sfr": 0.09, "log_pth": 0.12, "log_pturb": 0.25}),
    KOK13: Goals(rms={"log_sfr": 0.06, "log_pth": 0.08, "log_pturb": 0.15}),
    KO15: Goals(rms={"log_sfr": 0.06, "log_pth": 0.12}, trends={"pmag_mean": -1}),
    KO17: Goals(
        factors=dict.fromkeys(("sfr", "h_neutral", "vz_neutral", "hot_filling"), 1.5)
        | dict.fromkeys(("hot_mass_loading", "hot_energy_loading"), 2.0)
    ),
    KIM24: Goals(factors={"sfr": 1.5, "pth_neutral": 1.5}, trends={"metallicity": 1}),
}

#: Each paper's height and vertical speed of the gas, by their names in a run's summary.
VERTICAL = dict.fromkeys((KKO11, KOK13), ("h_diff", "vz_diff")) | {
    KO15: ("mean_height", "sigma_z"),
    **dict.fromkeys((KO17, KIM24), ("h_neutral", "vz_neutral")),
}


def _seeds(
    stem: str, model: str, keys: Settings, first: int, last: int
) -> dict[str, tuple[str, Settings]]:
    return {f"{stem}-seed{n}": (model, {**keys, "run.seed": n}) for n in range(first, last + 1)}


_2PC = {"grid.dx": 2}
_MORE_SEEDS = _seeds("QA10", "QA10", _2PC, 2, 5)
_SINGLE_SEEDS = _seeds("QA10-single", "QA10", _2PC | _SINGLE, 1, 3)
_COARSE_SEEDS = _seeds("SOLAR-3P", "SOLAR-3P", _TALL | {"grid.dx": 16}, 1, 2)
#: The model and the settings of each file in docs/results/variations.
VARIATIONS = _MORE_SEEDS | _SINGLE_SEEDS | _COARSE_SEEDS


def _files(names: Iterable[str]) -> list[str]:
    return [f"variations/{name}" for name in names]


_USUAL = ["2pc/QA10", *_files(_MORE_SEEDS)]
_FIRST, _SECOND = _files(_COARSE_SEEDS)
#: The rows of the page on variations: the files of the usual runs, and of the varied ones.
CHANGES = {
    "QA10, single precision": (_USUAL, _files(_SINGLE_SEEDS)),
    "QA10, cells of 1 pc": (_USUAL, ["1pc/QA10"]),
    "SOLAR-3P, seed 2": ([_FIRST], [_SECOND]),
    "SOLAR-3P, cells of 8 pc": ([_FIRST, _SECOND], ["3p-8pc/SOLAR-3P"]),
}
