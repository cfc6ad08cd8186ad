"""Heating, cooling and conduction (KKO11 eq:energy and eq:cool)."""

import math

from kimsim.config import Config
from kimsim.physics.gas import DENSITY, Gas


def cooling_law(config: Config) -> dict[str, float]:
    """The kernels' coefficients at Gamma_0: those of d(P/rho)/dt, in code units."""
    thermal, units = config.thermal, config.units
    rate = (config.gas.gamma - 1) / units.power_cgs
    return {
        "heating": rate * thermal.solar_heating,
        "lyman": rate * thermal.lyman_coefficient,
        "lyman_theta": thermal.lyman_temperature / units.temperature,
        "lyman_offset": thermal.lyman_offset / units.temperature,
        "carbon": rate * thermal.carbon_coefficient * math.sqrt(units.temperature),
        "carbon_theta": thermal.carbon_temperature / units.temperature,
    }


class Thermal:
    def __init__(self, config: Config, gas: Gas) -> None:
        thermal, physics, law = config.thermal, config.physics, cooling_law(config)
        self._gas, self._solar_heating = gas, law["heating"]
        conductivity = physics.conduction * thermal.conductivity / config.units.conductivity_cgs
        self._acts = physics.cooling or conductivity > 0
        self._kernel = gas.kernels.Thermal(
            gas.grid,
            law=law if physics.cooling else None,
            simpson_limit=thermal.max_temperature_change * (thermal.integrator == "simpson"),
            conductivity=conductivity,
            conduction_density=thermal.conduction_density,
            theta_floor=config.hydro.temperature_floor / config.units.temperature,
        )
        self._conduction_density = thermal.conduction_density
        # Four faces, each with up to twice the cell's own conductivity.
        self._rate_at_unit_density = 8 * (config.gas.gamma - 1) * conductivity / config.grid.dx**2

    def longest_step(self) -> float:
        """The limit of explicit conduction. Collective."""
        if not self._rate_at_unit_density:
            return math.inf
        # The diffusivity goes as 1 / (n + conduction_density).
        thinnest = self._conduction_density
        if not thinnest:
            thinnest = -self._gas.slab.largest(-float(self._gas.conserved[DENSITY].min()))[0]
        return thinnest / self._rate_at_unit_density

    def advance(self, dt: float, heating: float) -> float:
        """One step at `heating` times Gamma_0. Returns this rank's fastest signal afterwards."""
        gas = self._gas
        if self._acts:
            gas.fill_ghosts()
            fastest = self._kernel.sweep(dt, heating * self._solar_heating)
        else:
            fastest = gas.kernels.fastest_signal(gas.grid)
        gas.slab.clock.lap("thermal")
        return fastest

    def counts(self) -> dict[str, int]:
        """This rank's interventions so far."""
        return {"temperature_floors": self._kernel.temperature_floors}
