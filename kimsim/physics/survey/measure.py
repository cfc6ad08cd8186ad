"""The quantities of the paper's tables, as it defines them (KKO11 sections 3.4 and 4.2)."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from kimsim.config import Config
from kimsim.errors import InputError
from kimsim.measurements.quantities import ALL_GAS_HISTORY, PHASE_TEMPERATURES, PHASES, PROFILES
from kimsim.physics.contents import history_columns, profile_quantities
from kimsim.physics.gas import Gas
from kimsim.physics.geometry import Shear
from kimsim.physics.process import Process
from kimsim.physics.survey.budget import per_area
from kimsim.physics.survey.thermal_phases import flux_profiles, phase_history
from kimsim.theory.two_phase import Cooling, turning_points
from kimsim.units import MYR_PER_GYR, PC_PER_KPC, YEARS_PER_MYR, toomre_q

_DIFFUSE = slice(PHASES.index("bound"))


class Measurement(NamedTuple):
    #: A row of the history, by the names of contents.history_columns.
    history: dict[str, float]
    #: [phase, quantity, z], in the order of contents.phases and contents.profile_quantities.
    profiles: np.ndarray


class Sums(NamedTuple):
    """Sums over cells, in code units."""

    cells: float
    mass: float
    pressure: float
    ram_pressure: float
    mass_flux: float
    gravity: float

    @classmethod
    def total(cls, parts: Sequence[Sequence[float]]) -> "Sums":
        return cls._make(map(sum, zip(*parts, strict=True)))


_MASS = Sums._fields.index("mass")


class PhaseLimits(NamedTuple):
    """The densities that divide the gas into PHASES, and the P/rho between THERMAL_PHASES."""

    warm_below: float
    cold_above: float
    bound_from: float
    warm_theta: float
    thetas: tuple[float, ...]
    by_temperature: bool = False

    @property
    def limits(self) -> dict[str, Any]:
        return self._asdict()


class Diagnostics:
    """Measures the gas. Every rank gets the same bits, whatever their number."""

    def __init__(self, config: Config, gas: Gas, forces: Any) -> None:
        self._config, self._gas, self._forces = config, gas, forces
        try:
            limits = turning_points(1.0, Cooling.from_config(config))
        except InputError:  # This cooling function has no two phases; borrow the paper's.
            limits = turning_points()
        self._n_warm, self._n_cold = float(limits.n_warm), float(limits.n_cold)
        self._units = units = config.units
        self._row_cells, self._shear = gas.slab.nx * gas.slab.ny, Shear.from_config(config)
        to_public = Sums(1, 1, units.pressure, units.pressure, 1, units.pressure)
        self._to_profiles = np.array(to_public)[:, np.newaxis] / self._row_cells
        self._z_squared, self._profiles = gas.slab.z**2, profile_quantities(config)
        self._measures_all_gas = ALL_GAS_HISTORY.keys() <= history_columns(config).keys()
        self._has_hot_gas = config.is_three_phase
        self._warm_theta = float(units.theta_at(config.measure.warm_temperature))
        self._thetas = tuple(
            float(units.theta_at(kelvin)) if self._has_hot_gas else math.inf
            for kelvin in PHASE_TEMPERATURES
        )

    def measure(self, heating: float, sfr: float, processes: Sequence[Process]) -> Measurement:
        """All that follows from the gas, at this heating and star formation rate. Collective."""
        densities = self._n_warm * heating, self._n_cold * heating
        bound = self._config.measure.bound_density
        phases = PhaseLimits(*densities, bound, self._warm_theta, self._thetas)
        sums = self._sums(phases)
        history = self._history(sums, sfr)
        if self._has_hot_gas:
            phases = phases._replace(by_temperature=True)
            profiles = self._means(self._sums(phases)) | self._fluxes(phases)
        else:
            profiles = self._means(sums)
        if self._measures_all_gas:
            history |= self._of_all_gas(profiles, history)
        for process in processes:
            measured = process.measure(phases)
            history |= measured.history
            profiles |= {
                name: profiles.get(name, 0) + part for name, part in measured.profiles.items()
            }
        if self._has_hot_gas:
            history |= phase_history(profiles, self._gas.slab.z, self._config)
        field = np.sum(profiles.get("magnetic_energy", 0.0)) / self._units.pressure
        history["energy"] += float(field) * self._row_cells * per_area(self._config, "energy")
        return Measurement(history, np.stack([profiles[name] for name in self._profiles], axis=1))

    def _sums(self, phases: PhaseLimits) -> np.ndarray:
        """[group, sum, z]: a group for each phase, and a last one of sums over all."""
        gas = self._gas
        own = gas.kernels.row_sums(gas.grid, self._forces, phases.limits, self._shear.gradient)
        return gas.slab.all_rows(own).transpose(1, 2, 0).copy()

    def _means(self, sums: np.ndarray) -> dict[str, np.ndarray]:
        return dict(zip(PROFILES, (sums[:-1] * self._to_profiles).swapaxes(0, 1), strict=True))

    def _fluxes(self, phases: PhaseLimits) -> dict[str, np.ndarray]:
        gas, slab = self._gas, self._gas.slab
        own = gas.kernels.flux_sums(gas.grid, phases.limits, self._shear.gradient * slab.x)
        means = slab.all_rows(own).transpose(2, 3, 1, 0) / self._row_cells
        return flux_profiles(means, slab.z, self._units)

    def _of_all_gas(
        self, profiles: Mapping[str, np.ndarray], history: Mapping[str, float]
    ) -> dict[str, float]:
        """With no cut at the density of bound clouds (Kim & Ostriker 2015, section 4.1)."""
        slab = self._gas.slab
        n, pth, pturb = (profiles[name].sum(axis=0) for name in ("n", "pth", "pturb"))
        middle = slice(slab.nz // 2 - 1, slab.nz // 2 + 1)
        return {
            "pth_all": float(pth[middle].mean()),
            "pturb_all": float(pturb[middle].mean()),
            "n0_all": float(n[middle].mean()),
            "mean_height": float((n * abs(slab.z)).sum() / n.sum()),
            "v_3d": math.hypot(*(history[f"v{axis}_turb"] for axis in "xyz")),
            "v_thermal": _rms(pth.sum() / self._units.pressure, n.sum()),
        }

    def _history(self, sums: np.ndarray, sfr: float) -> dict[str, float]:
        units, middle = self._units, self._gas.slab.nz // 2
        *groups, (_, warm_mass, warm_pressure, xx, yy, xy) = sums.sum(axis=2).tolist()
        phases = [Sums._make(group) for group in groups]
        diffuse, whole = Sums.total(phases[_DIFFUSE]), Sums.total(phases)
        midplane = Sums.total((sums[_DIFFUSE, :, middle - 1] + sums[_DIFFUSE, :, middle]).tolist())
        moments = (sums[: len(PHASES), _MASS] * self._z_squared).sum(axis=1).tolist()
        masses = {name: phase.mass for name, phase in zip(PHASES, phases, strict=True)}
        surface_density = whole.mass * units.density * self._config.grid.dx / self._row_cells
        f_gbc = masses.pop("bound") / whole.mass
        thermal, turbulent = diffuse.pressure, diffuse.ram_pressure
        warm_speed = _rms(warm_pressure, warm_mass)
        sfr_per_gyr = sfr * YEARS_PER_MYR * MYR_PER_GYR / PC_PER_KPC**2
        energy = whole.pressure / (self._config.gas.gamma - 1) + (xx + yy + whole.ram_pressure) / 2
        return {
            "mass": surface_density,
            "energy": energy * per_area(self._config, "energy"),
            "pth": units.pressure * _ratio(midplane.pressure, midplane.cells),
            "pturb": units.pressure * _ratio(midplane.ram_pressure, midplane.cells),
            "n0": _ratio(midplane.mass, midplane.cells),
            "h_diff": _rms(sum(moments[_DIFFUSE]), diffuse.mass),
            "h_all": _rms(sum(moments), whole.mass),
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
            "toomre_q": toomre_q(
                self._shear.epicycle, _rms(whole.pressure + xx, whole.mass), surface_density
            ),
            "vx_turb": _rms(xx, whole.mass),
            "vy_turb": _rms(yy, whole.mass),
            "vz_turb": _rms(whole.ram_pressure, whole.mass),
            "reynolds_stress": units.pressure * xy / whole.cells,
        }


def _ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator else 0.0


def _rms(weighted_squares: float, weights: float) -> float:
    return math.sqrt(max(_ratio(weighted_squares, weights), 0.0))
