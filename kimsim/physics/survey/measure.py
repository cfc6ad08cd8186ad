"""The quantities of the paper's tables, as it defines them (KKO11 sections 3.4 and 4.2)."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from kimsim.config.schema import MeasureKeys
from kimsim.errors import InputError
from kimsim.measurements.quantities import (
    ALL_GAS_HISTORY,
    CHEMICAL_TEMPERATURES,
    PHASE_TEMPERATURES,
    PHASES,
    PROFILES,
    THERMAL_PHASE_HISTORY,
)
from kimsim.physics.gas import Gas
from kimsim.physics.process import Phases, Process
from kimsim.physics.survey.thermal_phases import flux_profiles, phase_history
from kimsim.theory.two_phase import Cooling, turning_points
from kimsim.units import MYR_PER_GYR, PC_PER_KPC, YEARS_PER_MYR, toomre_q

_DIFFUSE = slice(PHASES.index("bound"))


class Measurement(NamedTuple):
    #: A row of the history, by the names of contents.history_columns.
    history: dict[str, float]
    #: [phase, quantity, z], in the order of survey.phase_names and contents.profile_quantities.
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


class Diagnostics:
    """Measures the gas. Every rank gets the same bits, whatever their number."""

    def __init__(
        self,
        keys: MeasureKeys,
        cooling: Cooling,
        gas: Gas,
        forces: Any,
        columns: Collection[str],
        profiles: Collection[str],
    ) -> None:
        """It gives these `columns` of the history, and these `profiles`."""
        self._keys, self._gas, self._columns, self._profiles = keys, gas, columns, profiles
        try:
            limits = turning_points(1.0, cooling)
        except InputError:  # This cooling function has no two phases; borrow the paper's.
            limits = turning_points()
        self._n_warm, self._n_cold = float(limits.n_warm), float(limits.n_cold)
        self._units = units = gas.units
        self._plane_cells, theta_at = gas.slab.nx * gas.slab.ny, gas.equation_of_state.pressure
        to_public = Sums(1, 1, units.pressure, units.pressure, 1, units.pressure)
        self._to_profiles = np.array(to_public)[:, np.newaxis] / self._plane_cells
        self._by_temperature = THERMAL_PHASE_HISTORY.keys() <= set(columns)
        self._warm_theta = float(theta_at(keys.warm_temperature))
        self._thetas = tuple(
            float(theta_at(kelvin)) if self._by_temperature else math.inf
            for kelvin in PHASE_TEMPERATURES
        )
        if gas.chemistry:
            self._thetas = tuple(theta_at(np.array(CHEMICAL_TEMPERATURES), particles=1.0).tolist())
        self._gas_sums = gas.kernels.GasSums(forces, gas.background)
        self._flux_sums = gas.kernels.FluxSums(gas.grid, gas.background)

    def measure(self, heating: float, sfr: float, processes: Sequence[Process]) -> Measurement:
        """All that follows from the gas, at this heating and star formation rate. Collective."""
        gas, densities = self._gas, (self._n_warm * heating, self._n_cold * heating)
        phases = Phases(*densities, self._keys.bound_density, self._warm_theta, self._thetas)
        sums = gas.sums_by_phase(self._gas_sums, phases)
        history, profiles = self._history(sums, sfr), self._means(sums)
        if self._by_temperature:
            phases = phases._replace(by_temperature=True)
            profiles = self._means(gas.sums_by_phase(self._gas_sums, phases))
            fluxes = gas.sums_by_phase(self._flux_sums, phases) / self._plane_cells
            profiles |= flux_profiles(fluxes, gas.slab.z, self._units)
        if ALL_GAS_HISTORY.keys() <= set(self._columns):
            history |= self._of_all_gas(profiles, history)
        for process in processes:
            measured = process.measure(phases)
            history |= measured.history
            profiles |= measured.profiles
        if self._by_temperature:
            history |= phase_history(profiles, gas.slab.z, gas.geometry.dx, self._units)
        field = np.sum(profiles.get("magnetic_energy", 0.0)) / self._units.pressure
        history["energy"] += float(field) * self._plane_cells * gas.budget.per_area("energy")
        return Measurement(history, np.stack([profiles[name] for name in self._profiles], axis=1))

    def _means(self, sums: np.ndarray) -> dict[str, np.ndarray]:
        means = sums[:, : len(PROFILES)] * self._to_profiles
        return dict(zip(PROFILES, means.swapaxes(0, 1), strict=True))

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
        gas, units, middle = self._gas, self._units, self._gas.slab.nz // 2
        sums, further = np.split(sums, [len(Sums._fields)], axis=1)
        warm_mass, warm_pressure, xx, yy, xy = further.sum(axis=(0, 2)).tolist()
        phases = [Sums._make(phase) for phase in sums.sum(axis=2).tolist()]
        diffuse, whole = Sums.total(phases[_DIFFUSE]), Sums.total(phases)
        midplane = Sums.total((sums[_DIFFUSE, :, middle - 1] + sums[_DIFFUSE, :, middle]).tolist())
        moments = (sums[:, _MASS] * gas.slab.z**2).sum(axis=1).tolist()
        masses = {name: phase.mass for name, phase in zip(PHASES, phases, strict=True)}
        surface_density = whole.mass * gas.budget.per_area("mass")
        f_gbc = masses.pop("bound") / whole.mass
        thermal, turbulent = diffuse.pressure, diffuse.ram_pressure
        warm_speed = _rms(warm_pressure, warm_mass)
        sfr_per_gyr = sfr * YEARS_PER_MYR * MYR_PER_GYR / PC_PER_KPC**2
        energy = whole.pressure / (gas.gamma - 1) + (xx + yy + whole.ram_pressure) / 2
        return {
            "mass": surface_density,
            "energy": energy * gas.budget.per_area("energy"),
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
                gas.geometry.shear.epicycle, _rms(whole.pressure + xx, whole.mass), surface_density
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
