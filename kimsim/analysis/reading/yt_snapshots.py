"""Opening a snapshot in yt. Athena++'s format has no units, and one molecular weight."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from kimsim import units
from kimsim.config import Config
from kimsim.errors import InputError
from kimsim.physics.chemistry.collisional import by_collisions
from kimsim.physics.geometry import Geometry

#: yt counts the mean particle mass in these hydrogen atoms, where kimsim counts it in protons.
_HYDROGEN_MASS_G = 1.673735e-24
_POSITIVE = "rho", "press", "temperature"


def arguments(config: Config) -> dict[str, Any]:
    """Keywords for ``yt.load``. The molecular weight is that of neutral gas."""
    density = config.units.density_cgs
    particle_mass = density / config.gas.particles_per_hydrogen
    return {
        "units_override": {
            "length_unit": (units.PARSEC_CM, "cm"),
            "time_unit": (units.TIME_MYR * units.MYR_S, "s"),
            "mass_unit": (density * units.PARSEC_CM**3, "g"),
        },
        "parameters": {
            "gamma": config.gas.gamma,
            "mu": particle_mass / _HYDROGEN_MASS_G,
            "periodicity": _periodicity(config),
        },
        "unit_system": "cgs",
    }


def _periodicity(config: Config) -> tuple[bool, bool, bool]:
    """By yt's axes. It knows no sheared edge, across which it would join the wrong cells."""
    along_z, shear = config.grid.z_boundary == "periodic", Geometry(config).shear
    if config.grid.is_3d:
        return not shear.q * shear.omega, True, along_z
    return True, along_z, True


def load(path: Path, config: Config) -> Any:
    """The dataset, with the star particles, and the gas's own temperature and ionisation."""
    try:
        from kimsim.analysis.reading.yt_frontend import KimsimDataset
    except ImportError:
        raise InputError("yt is not installed; `pip install yt` adds it") from None
    dataset = KimsimDataset(path, _gas_fields(config), **arguments(config))
    if not all(dataset.periodicity):
        (grid,) = dataset.index.grids
        grid.retrieve_ghost_zones = partial(_with_ghosts, grid)
    return dataset


def _gas_fields(config: Config) -> dict[str, tuple[Any, str]]:
    """Those that yt lacks or would get wrong, each with its function and its unit."""

    def temperature(field: Any, data: Any) -> Any:
        if ("athena_pp", "temperature") in data.ds.field_list:
            return data.ds.arr(data["athena_pp", "temperature"].d, "K")
        theta = (data["gas", "pressure"] / data["gas", "density"]).to_value("km**2/s**2")
        return data.ds.arr(config.units.equation_of_state.temperature(theta), "K")

    def particles(field: Any, data: Any) -> Any:
        boltzmann = data.ds.quan(units.BOLTZMANN_ERG_K, "erg/K")
        return data["gas", "pressure"] / (boltzmann * data["gas", "temperature"])

    def nuclei(field: Any, data: Any) -> Any:
        return data["gas", "density"] / data.ds.quan(config.units.density_cgs, "g")

    def metallicity(field: Any, data: Any) -> Any:
        return data.ds.arr(config.thermal.metallicity * data["index", "ones"].d, "Zsun")

    def ions(share: str) -> Any:
        def density(field: Any, data: Any) -> Any:
            if config.has_photochemistry:
                return nuclei(field, data) * data["athena_pp", share].d
            shares = by_collisions(data["gas", "temperature"].d, config.gas.particles_per_hydrogen)
            return nuclei(field, data) * shares[share]

        return density

    densities = {"number_density": particles, "H_nuclei_density": nuclei}
    if config.units.ionisation.rows:
        densities |= {"El_number_density": ions("x_e"), "H_p1_number_density": ions("x_hii")}
    others = {"temperature": (temperature, "K"), "metallicity": (metallicity, "Zsun")}
    return others | {n: (f, "cm**-3") for n, f in densities.items()}


def _with_ghosts(grid: Any, depth: int, fields: Any, *args: Any, **kwargs: Any) -> Any:
    """The box, with cells extrapolated past edges that are not periodic.

    yt takes no gradient without them. Those at such an edge are then one-sided.
    """
    cube = type(grid).retrieve_ghost_zones(grid, depth, [], *args, **kwargs)
    wraps = np.array(grid.ds.periodicity)[:, np.newaxis] * [depth, depth]

    def fill(names: list[tuple[str, str]]) -> None:
        for name in names:
            # By their logarithms, so that they stay above 0.
            forth, back = (np.log, np.exp) if name[1] in _POSITIVE else (np.array, np.array)
            values = np.pad(forth(grid[name].d), depth - wraps, "reflect", reflect_type="odd")
            cube[name] = grid.ds.arr(np.pad(back(values), wraps, "wrap"), grid[name].units)

    cube._fill_fields = fill
    cube.get_data(fields)
    return cube
