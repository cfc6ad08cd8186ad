"""The papers' models and series (Table 1 of each). Their parameters are in configs/."""

from collections.abc import Iterable
from functools import cache

from kimsim.config.changes import Changes, physics_changes
from kimsim.config.loading import load_config
from kimsim.config.schema import Config
from kimsim.config.text import excerpt, suggestion
from kimsim.errors import InputError
from kimsim.measurements.paper import KIM24, tables

SERIES = {
    "QA": ("QA02", "QA05", "QA07", "QA10", "QA10x2", "QA15", "QA20"),
    "QB": ("QB02", "QB05", "QB07", "QB10", "QB15"),
    "S": ("S02", "S05", "S07", "S10", "S15", "S20"),
    "G": ("G02", "G05", "G10", "G20"),
    "R": ("R02", "R05", "R25", "R50"),
}
#: Second names of the models that two series share.
ALIASES = {"S05": "QB05", "S10": "QA10", "G05": "QA10", "G20": "QB10"}
MODELS = tuple(name for members in SERIES.values() for name in members if name not in ALIASES)
#: The slim and full boxes of Kim, Ostriker & Kim (2013). "all" does not include them.
_SLIM = ("QA02", "QA05", "QA07", "QA10", "QA15", "QA20", *SERIES["QB"], "S02", "S07", "S15", "S20")
SERIES_3D = {
    "3DS": tuple(f"{name}-3DS" for name in (*_SLIM, "G01", "G02", "G10", "G40", *SERIES["R"])),
    "3DF": tuple(f"{name}-3DF" for name in ("QA02", "QA05", "QA10", "QA20", "R50")),
}
MODELS_3D = tuple(name for members in SERIES_3D.values() for name in members)
#: The driven disks of Kim & Ostriker (2015).
SERIES_MHD = {"MHD": ("HL", "MA100", "MA10", "MB10", "MA1", "MB1")}
#: The three-phase disk of Kim & Ostriker (2017).
SERIES_3P = {"3P": ("SOLAR-3P",)}
#: The disks with starlight and chemistry of Kim et al. (2024). Overrides give its other runs.
SERIES_NCR = {"NCR": ("NCR-R8", "NCR-LGR4")}
#: Those of no paper.
OWN_MODELS = ("DWARF",)
EVERY_SERIES = SERIES | SERIES_3D | SERIES_MHD | SERIES_3P | SERIES_NCR
EVERY_MODEL = (*MODELS, *MODELS_3D, *SERIES_MHD["MHD"], *SERIES_3P["3P"], *SERIES_NCR["NCR"])


def expand(names: Iterable[str]) -> list[str]:
    """The distinct models that series, models, aliases and "all" stand for, in the order given."""
    groups: dict[str, tuple[str, ...]] = {n: (n,) for n in (*EVERY_MODEL, *ALIASES, *OWN_MODELS)}
    groups |= EVERY_SERIES | {"all": MODELS}
    known = {name.lower(): members for name, members in groups.items()}
    members: list[str] = []
    for name in names:
        if name.lower() not in known:
            hint = suggestion(name, groups, "'kimsim models' lists them")
            raise InputError(f"no series or model {excerpt(name)}; {hint}")
        members += known[name.lower()]
    return list(dict.fromkeys(ALIASES.get(member, member) for member in members))


def paper_model(config: Config) -> str | None:
    """The model with this config's disk, box and f_rad, whatever its name and resolution.

    Driven models are told apart by their field, and may have any width: their paper tries several.
    One with sinks may have any box. With photochemistry it is a run of the 2024 paper, such as
    R8-b1-Z0.1, and has this config's beta, metallicity and dust too.
    """
    if config.has_photochemistry:
        return _models_by_table_row(tuple(tables(KIM24))).get(_table_row(config))
    in_3d = (*SERIES_MHD["MHD"], *SERIES_3P["3P"]) if config.driving.power else MODELS_3D
    return _models_by_table_row(in_3d if config.grid.is_3d else MODELS).get(_table_row(config))


@cache
def model_config(model: str) -> Config:
    """That of a `paper_model`. Most runs of 2024 are a shipped model with their table's keys."""
    if model in EVERY_MODEL:
        return load_config(model)
    keys = {key: value for key, value in tables(KIM24)[model].items() if "." in key}
    return load_config("NCR-R8" if keys["grid.dx"] == KIM24.resolution else "NCR-LGR4", keys)


def changes_from(model: str, config: Config) -> Changes:
    """The `physics_changes`, but for dust that is stated in one and implied in the other."""
    changes = physics_changes(own := model_config(model), config)
    return {k: x for k, x in changes.items() if k != "thermal.dust" or own.dust != config.dust}


def _table_row(config: Config) -> tuple[object, ...]:
    disk, grid, magnetic = config.disk, config.grid, config.magnetic
    if config.has_photochemistry:
        gas = config.physics.magnetic_field and magnetic.beta, config.thermal.metallicity
        return grid.is_3d, disk.surface_density, disk.rho_sd, disk.omega, *gas, config.dust
    row = disk.surface_density, disk.rho_sd, disk.omega, grid.lz, config.feedback.f_rad
    if grid.is_3d and config.driving.power:
        if config.star_formation.method == "sinks":
            return disk.surface_density, disk.rho_sd, disk.omega, config.feedback.f_rad
        return *row, config.physics.magnetic_field and (magnetic.beta, magnetic.profile)
    return *row, grid.lx, grid.ly


@cache
def _models_by_table_row(models: tuple[str, ...]) -> dict[tuple[object, ...], str]:
    return {_table_row(model_config(name)): name for name in models}
