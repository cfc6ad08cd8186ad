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

#: Each paper's, from coarse to fine. The pages on the 2011 paper compare exactly two.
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

#: The model that is varied, and each variation's overrides of that model at 2 pc.
VARIED = "QA10"
COARSE = {"QA10-4pc": {"grid.dx": 4}}
SEEDS = {f"QA10-seed{seed}": {"run.seed": seed} for seed in range(2, 6)}
CHOICES: dict[str, dict[str, Any]] = {
    "QA10-outflow": {"grid.z_boundary": "outflow"},
    "QA10-no-orbital-advection": {"hydro.orbital_advection": False},
    "QA10-simpson": {"thermal.integrator": "simpson"},
}
SINGLE = {f"QA10-single-seed{seed}": {**_SINGLE, "run.seed": seed} for seed in range(1, 6)}
COVERED = {
    f"QA10-covered-seed{seed}": {"feedback.stencil": "covered", "run.seed": seed}
    for seed in range(1, 6)
}

#: The same in 3D, at 4 pc.
VARIED_3D = "QA10-3DS"
SEEDS_3D = {f"QA10-3DS-seed{seed}": {"run.seed": seed} for seed in (2, 3)}
SINGLE_3D = {f"QA10-3DS-single-seed{seed}": {**_SINGLE, "run.seed": seed} for seed in (1, 2, 3)}

_NARROW = {"grid.dx": 4, "grid.lx": 128, "grid.ly": 128, "run.orbits": 2}
_IN_2D: dict[str, Settings] = {**COARSE, **SEEDS, **CHOICES, **SINGLE, **COVERED}
_IN_3D: dict[str, Settings] = {**SEEDS_3D, **SINGLE_3D}

#: The model and the settings of each file in docs/results/variations.
VARIATIONS: dict[str, tuple[str, Settings]] = {
    **{name: (VARIED, {"grid.dx": 2, **keys}) for name, keys in _IN_2D.items()},
    **{name: (VARIED_3D, {"grid.dx": 4, **keys}) for name, keys in _IN_3D.items()},
    "MB10-narrow-double": ("MB10", _NARROW | {"run.precision": "double"}),
    "MB10-narrow-single": ("MB10", _NARROW | _SINGLE),
    "SOLAR-3P-seed2": ("SOLAR-3P", _THREE_PHASE | {"run.seed": 2}),
}
