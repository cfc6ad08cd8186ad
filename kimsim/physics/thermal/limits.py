"""The floors of density and temperature, the ceiling of temperature, and the Alfven limit."""

import math

import numpy as np

from kimsim.config.schema import HydroKeys
from kimsim.physics.gas import Gas
from kimsim.physics.process import Process, Saved, Step

#: Under any starlight, interstellar gas thinner than this n_H is warm, at about this many K.
_SURELY_WARM, _WARM = 1e-3, 8000.0
#: The Alfven limit may add this share of the gas at once, and this much more in each orbit. It is
#: shared among the planes as z^2, so only thin gas high up is raised, and none feeds a star.
_ALLOWANCE, _ALLOWANCE_PER_ORBIT = 0.005, 0.001


class Limits(Process):
    def __init__(
        self, keys: HydroKeys, gas: Gas, is_heated: bool, alfven_speed: float, orbit: float
    ) -> None:
        """`alfven_speed` is the highest, in km/s, and `orbit` is in Myr."""
        self._gas, self._orbit, theta_at = gas, orbit, gas.equation_of_state.pressure
        ceiling = keys.temperature_ceiling or math.inf
        warm = min(_WARM, ceiling) if is_heated and keys.density_floor <= _SURELY_WARM else 0.0
        self._density, self._theta = keys.density_floor, theta_at(keys.temperature_floor)
        self._alfven_speed, self._has_ceiling = alfven_speed, ceiling < math.inf
        self.kernel = gas.kernels.Limits(
            gas.grid,
            density_floor=self._density,
            floored_theta=theta_at(max(warm, keys.temperature_floor)),
            theta_floor=self._theta,
            theta_ceiling=theta_at(ceiling),
            alfven_speed=alfven_speed,
        )
        self._shares = gas.slab.own_z.ravel() ** 2 / np.mean(gas.slab.z**2)
        #: The box's at its first step, in M_sun/pc^2, which the allowance is a share of.
        self._surface_density: float | None = None

    def advance(self, step: Step) -> None:
        if self._alfven_speed == math.inf:
            return
        gas = self._gas
        if self._surface_density is None:
            self._surface_density = gas.surface_density()
        mean_density = self._surface_density / gas.units.density / gas.geometry.lz
        share = _ALLOWANCE + _ALLOWANCE_PER_ORBIT * step.start / self._orbit
        self.kernel.allowances[:] = share * mean_density * self._shares

    def may_act(self, thinnest: float, coldest: float, alfven_speed: float) -> bool:
        """On gas with these extremes of density, P/rho and Alfven speed, or close to them."""
        is_near = min(thinnest / self._density, coldest / self._theta) < 1.001
        return self._has_ceiling or is_near or 1.001 * alfven_speed > self._alfven_speed

    def counts(self) -> dict[str, int]:
        names = "density_floors", "temperature_floors", "temperature_ceilings"
        return {name: getattr(self.kernel, name) for name in names}

    def forget(self) -> None:
        self._surface_density = None

    def save(self) -> dict[str, np.ndarray]:
        known = self._surface_density
        return {} if known is None else {"first_surface_density": np.array(known)}

    def load(self, saved: Saved) -> None:
        stored = saved.arrays.get("first_surface_density")
        self._surface_density = None if stored is None else float(stored)
