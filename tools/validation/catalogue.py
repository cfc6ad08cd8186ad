"""The runs that are published, and the goals of each set. Another set is one more line here."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from kimsim.config.models import MODELS, MODELS_3D, SERIES_3D, SERIES_3P, SERIES_MHD
from kimsim.measurements.paper import KKO11, KO15, KO17, KOK13, Paper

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
    #: The means that the star formation rate falls with, from one model to another.
    falls_with: Sequence[str] = ()


_SINGLE = {"run.precision": "single"}
_COARSE_3D = (*SERIES_3D["3DS"], "QA10-3DF", "QA20-3DF", "R50-3DF")
_FINE_3D = (*(f"{disk}-3DS" for disk in ("QA02", "QA05", "QA10", "QA20", "R50")), "QA20-3DF")
#: The box of the 2015 paper's appendix, at its coarsest cells.
_APPENDIX = {"grid.dx": 4, "grid.lx": 256, "grid.ly": 256}
_THREE_PHASE = {"grid.dx": 16, **_SINGLE}

#: Each paper's, from coarse to fine.
SETS = (
    Recipe("2pc", KKO11, MODELS, {"grid.dx": 2}),
    Recipe("1pc", KKO11, MODELS, {"grid.dx": 1}),
    Recipe("3d-4pc", KOK13, _COARSE_3D, {"grid.dx": 4}, MODELS_3D),
    Recipe("3d-2pc", KOK13, _FINE_3D, {"grid.dx": 2}, MODELS_3D),
    Recipe("mhd-4pc", KO15, SERIES_MHD["MHD"], _APPENDIX | _SINGLE),
    Recipe("3p-16pc", KO17, SERIES_3P["3P"], _THREE_PHASE),
)

GOALS = {
    KKO11: Goals(rms={"log_sfr": 0.12, "log_pth": 0.12, "log_pturb": 0.25}),
    KOK13: Goals(rms={"log_sfr": 0.08, "log_pth": 0.08, "log_pturb": 0.15}),
    KO15: Goals(rms={"log_sfr": 0.12, "log_pth": 0.12}, falls_with=["pmag_mean"]),
    KO17: Goals(
        factors=dict.fromkeys(("sfr", "h_neutral", "vz_neutral", "hot_filling"), 1.5)
        | dict.fromkeys(("hot_mass_loading", "hot_energy_loading"), 2.0)
    ),
}

#: Each paper's height and vertical speed of the gas, by their names in a run's summary.
VERTICAL = dict.fromkeys((KKO11, KOK13), ("h_diff", "vz_diff")) | {
    KO15: ("mean_height", "sigma_z"),
    KO17: ("h_neutral", "vz_neutral"),
}


def _seeds(
    stem: str, model: str, keys: Settings, first: int, last: int
) -> dict[str, tuple[str, Settings]]:
    return {f"{stem}-seed{n}": (model, {**keys, "run.seed": n}) for n in range(first, last + 1)}


_2PC, _4PC = {"grid.dx": 2}, {"grid.dx": 4}
_NARROW = _4PC | {"grid.lx": 128, "grid.ly": 128, "run.orbits": 2}

#: The model and the settings of each file in docs/results/variations.
VARIATIONS: dict[str, tuple[str, Settings]] = {
    "QA10-4pc": ("QA10", _4PC),
    "QA10-outflow": ("QA10", _2PC | {"grid.z_boundary": "outflow"}),
    "QA10-no-orbital-advection": ("QA10", _2PC | {"hydro.orbital_advection": False}),
    "QA10-simpson": ("QA10", _2PC | {"thermal.integrator": "simpson"}),
    **_seeds("QA10", "QA10", _2PC, 2, 5),
    **_seeds("QA10-single", "QA10", _2PC | _SINGLE, 1, 5),
    **_seeds("QA10-covered", "QA10", _2PC | {"feedback.stencil": "covered"}, 1, 5),
    **_seeds("QA10-3DS", "QA10-3DS", _4PC, 2, 3),
    **_seeds("QA10-3DS-single", "QA10-3DS", _4PC | _SINGLE, 1, 3),
    "MB10-narrow-double": ("MB10", _NARROW | {"run.precision": "double"}),
    "MB10-narrow-single": ("MB10", _NARROW | _SINGLE),
    **_seeds("SOLAR-3P", "SOLAR-3P", _THREE_PHASE, 2, 2),
}


def _files(start: str) -> list[str]:
    return [f"variations/{name}" for name in VARIATIONS if name.startswith(start)]


_USUAL = ["2pc/QA10", *_files("QA10-seed")]
#: The rows of the page on variations: the files of the usual runs, and of the varied ones.
CHANGES = {
    "Cells of 4 pc": (_USUAL, _files("QA10-4pc")),
    "Cells of 1 pc": (_USUAL, ["1pc/QA10"]),
    "Outflow boundaries": (_USUAL, _files("QA10-outflow")),
    "No orbital advection": (_USUAL, _files("QA10-no-orbital")),
    "Simpson cooling": (_USUAL, _files("QA10-simpson")),
    "Covered stencil": (_USUAL, _files("QA10-covered")),
    "Single precision": (_USUAL, _files("QA10-single")),
    "QA10-3DS, single": (["3d-4pc/QA10-3DS", *_files("QA10-3DS-seed")], _files("QA10-3DS-single")),
    "MB10, single": (_files("MB10-narrow-double"), _files("MB10-narrow-single")),
    "SOLAR-3P, seed 2": (["3p-16pc/SOLAR-3P"], _files("SOLAR-3P")),
}
