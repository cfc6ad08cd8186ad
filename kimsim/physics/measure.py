"""The quantities of the paper's tables, as it defines them (KKO11 sections 3.4 and 4.2)."""

import math
from typing import Any, NamedTuple

import numpy as np

from kimsim.config import Config
from kimsim.errors import InputError
from kimsim.physics.gas import Gas
from kimsim.quantities import PHASES
from kimsim.theory.two_phase import Cooling, turning_points
from kimsim.units import MYR_PER_GYR, PC_PER_KPC, YEARS_PER_MYR

_DIFFUSE = slice(PHASES.index("bound"))


class Measurement(NamedTuple):
    #: A row of the history, by the names of quantities.HISTORY.
    history: dict[str, float]
    #: [phase, quantity, z], in the order of quantities.PHASES and PROFILES.
    profiles: np.ndarray


class Sums(NamedTuple):
    """Sums over cells, in code units."""

    cells: Any
    mass: Any
    pressure: Any
    ram_pressure: Any
    mass_flux: Any
    gravity: Any


class Gauge:
    """Measures the gas. Every rank gets the same bits, whatever their number."""

    def __init__(self, config: Config, gas: Gas, forces: Any) -> None:
        self._config, self._gas, self._forces = config, gas, forces
        try:
            limits = turning_points(1.0, Cooling.from_config(config))
        except InputError:  # This cooling function has no two phases; borrow the paper's.
            limits = turning_points()
        self._n_warm, self._n_cold = float(limits.n_warm), float(limits.n_cold)

    def measure(self, heating: float, sfr: float) -> Measurement:
        """All that follows from the gas, at this heating and star formation rate. Collective."""
        config, gas = self._config, self._gas
        own = gas.kernels.row_sums(
            gas.grid,
            self._forces,
            warm_below=self._n_warm * heating,
            cold_above=self._n_cold * heating,
            bound_from=config.measure.bound_density,
            hot_theta=config.measure.warm_temperature / config.units.temperature,
        )
        sums = gas.slab.all_rows(own).transpose(1, 2, 0).copy()  # [group, sum, z]
        phases, hot = sums[: len(PHASES)], Sums(*sums[len(PHASES)].sum(axis=1).tolist())
        pressure = config.units.pressure
        to_public = np.array(Sums(1, 1, pressure, pressure, 1, pressure)) / gas.slab.nx
        return Measurement(self._history(phases, hot, sfr), phases * to_public[:, np.newaxis])

    def _history(self, phases: np.ndarray, hot: Sums, sfr: float) -> dict[str, float]:
        config, slab = self._config, self._gas.slab
        diffuse_rows, all_rows = phases[_DIFFUSE].sum(axis=0), phases.sum(axis=0)
        diffuse, whole = (Sums(*rows.sum(axis=1).tolist()) for rows in (diffuse_rows, all_rows))
        midplane = Sums(*diffuse_rows[:, slab.nz // 2 - 1 : slab.nz // 2 + 1].sum(axis=1).tolist())
        masses = {
            name: float(Sums(*rows).mass.sum()) for name, rows in zip(PHASES, phases, strict=True)
        }
        surface_density = whole.mass * config.units.density * config.grid.dx / slab.nx
        f_gbc = masses.pop("bound") / whole.mass
        thermal, turbulent = diffuse.pressure, diffuse.ram_pressure
        warm_speed = _rms(hot.pressure, hot.mass)
        sfr_per_gyr = sfr * YEARS_PER_MYR * MYR_PER_GYR / PC_PER_KPC**2
        return {
            "mass": surface_density,
            "pth": config.units.pressure * _ratio(midplane.pressure, midplane.cells),
            "pturb": config.units.pressure * _ratio(midplane.ram_pressure, midplane.cells),
            "n0": _ratio(midplane.mass, midplane.cells),
            "h_diff": _rms((Sums(*diffuse_rows).mass * slab.z**2).sum(), diffuse.mass),
            "h_all": _rms((Sums(*all_rows).mass * slab.z**2).sum(), whole.mass),
            "vz_diff": _rms(turbulent, diffuse.mass),
            "vth_diff": _rms(thermal, diffuse.mass),
            "sigma_z": _rms(whole.pressure + whole.ram_pressure, whole.mass),
            "f_diff": diffuse.mass / whole.mass,
            "f_gbc": f_gbc,
            **{f"f_{name}": _ratio(mass, diffuse.mass) for name, mass in masses.items()},
            "c_warm": warm_speed,
            "alpha": _ratio(thermal + turbulent, thermal),
            "fw_tilde": _ratio(thermal, diffuse.mass * warm_speed**2),
            "tau_sf": _ratio(f_gbc * surface_density, sfr_per_gyr),
        }


def _ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator else 0.0


def _rms(weighted_squares: float, weights: float) -> float:
    return math.sqrt(max(_ratio(weighted_squares, weights), 0.0))
