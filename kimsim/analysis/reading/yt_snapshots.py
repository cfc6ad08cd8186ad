"""Opening a snapshot in yt. Athena++'s format has no units, and one molecular weight."""

from pathlib import Path
from typing import Any

from kimsim import units
from kimsim.config import Config
from kimsim.errors import InputError

#: yt counts the mean particle mass in these hydrogen atoms, where kimsim counts it in protons.
_HYDROGEN_MASS_G = 1.673735e-24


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
        "parameters": {"gamma": config.gas.gamma, "mu": particle_mass / _HYDROGEN_MASS_G},
        "unit_system": "cgs",
    }


def load(path: Path, config: Config) -> Any:
    """The dataset. Its temperature and number of particles follow the gas's ionisation."""
    try:
        import yt
    except ImportError:
        raise InputError("yt is not installed; `pip install yt` adds it") from None
    dataset = yt.load(path, **arguments(config))

    def temperature(field: Any, data: Any) -> Any:
        theta = (data["gas", "pressure"] / data["gas", "density"]).to_value("km**2/s**2")
        return data.ds.arr(config.units.temperature_of(theta), "K")

    def number_density(field: Any, data: Any) -> Any:
        boltzmann = data.ds.quan(units.BOLTZMANN_ERG_K, "erg/K")
        return data["gas", "pressure"] / (boltzmann * data["gas", "temperature"])

    for function, unit in (temperature, "K"), (number_density, "cm**-3"):
        name = "gas", function.__name__
        dataset.add_field(name, function, "cell", units=unit, force_override=True)
    return dataset
