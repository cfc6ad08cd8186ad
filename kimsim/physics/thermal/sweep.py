"""Heating, cooling and conduction (KKO11 eqs. 16 and 19)."""

import math
from typing import Any

import numpy as np

from kimsim.config import Config
from kimsim.parallel.ghosts import GhostExchange
from kimsim.physics.gas import Gas
from kimsim.physics.process import Process
from kimsim.theory.two_phase import Cooling, cooling_function


def cooling_law(config: Config, kernels: Any) -> dict[str, float] | np.ndarray:
    """The cooling function as the kernels take it: -d(P/rho)/dt over rho, in code units."""
    cooling, units, rate = Cooling.from_config(config), config.units, _rate_per_erg(config)
    if config.thermal.cooling_table is not None or units.ionisation.rows:
        return rate * cooling_function(units.temperature_of(kernels.table_nodes()), cooling)
    return {
        "lyman": rate * cooling.lyman_coefficient,
        "lyman_theta": cooling.lyman_temperature / units.temperature,
        "lyman_offset": cooling.lyman_offset / units.temperature,
        "carbon": rate * cooling.carbon_coefficient * math.sqrt(units.temperature),
        "carbon_theta": cooling.carbon_temperature / units.temperature,
    }


def _ionisation_tables(config: Config, kernels: Any) -> dict[str, np.ndarray]:
    """How the heating fades and the particles multiply, at the nodes of the kernels' tables."""
    ionisation = config.units.ionisation
    if not ionisation.rows:
        return {}
    temperature = config.units.temperature_of(kernels.table_nodes())
    return {
        "fading": ionisation.heated_share(temperature),
        "neutral_share": 1 / ionisation.particles(temperature),
    }


def _rate_per_erg(config: Config) -> float:
    """d(P/rho)/dt in code units, when each H atom gains 1 erg/s."""
    return (config.gas.gamma - 1) / config.units.power_cgs


class Thermal(Process):
    def __init__(self, config: Config, gas: Gas) -> None:
        thermal, physics = config.thermal, config.physics
        self._gas, self._solar_heating = gas, _rate_per_erg(config) * thermal.solar_heating
        conductivity = physics.conduction * thermal.conductivity / config.units.conductivity_cgs
        ceiling = config.hydro.temperature_ceiling
        self._acts = physics.cooling or conductivity > 0 or ceiling is not None
        self._theta_floor = config.units.theta_at(config.hydro.temperature_floor)
        is_3d = config.grid.is_3d
        self._kernel = (gas.kernels.PlaneThermal if is_3d else gas.kernels.RowThermal)(
            gas.grid,
            law=cooling_law(config, gas.kernels) if physics.cooling else None,
            simpson_limit=thermal.max_temperature_change * (thermal.integrator == "simpson"),
            conductivity=conductivity,
            conduction_density=thermal.conduction_density,
            theta_floor=self._theta_floor,
            theta_ceiling=config.units.theta_at(ceiling or math.inf),
            **_ionisation_tables(config, gas.kernels),
        )
        self._conduction_density = thermal.conduction_density
        self._share_edges = GhostExchange(gas.slab, self._kernel.edges) if is_3d else None
        # Each face conducts up to twice as well as the cell itself.
        faces, diffusivity = 6 if is_3d else 4, (config.gas.gamma - 1) * conductivity
        self._rate_at_unit_density = 2 * faces * diffusivity / config.grid.dx**2

    def longest_step(self) -> float:
        """The limit of explicit conduction. Collective."""
        if not self._rate_at_unit_density:
            return math.inf
        # The diffusivity goes as 1 / (n + conduction_density).
        thinnest = self._conduction_density
        if not thinnest:
            thinnest = -self._gas.slab.largest(-float(self._gas.density.min()))[0]
        return thinnest / self._rate_at_unit_density

    def advance(self, dt: float, heating: float, time: float = 0.0) -> float:
        """One step that ends at `time` Myr, at `heating` times Gamma_0.

        Returns this rank's fastest signal afterwards.
        """
        gas, heating = self._gas, heating * self._solar_heating
        if not self._acts:
            fastest, coldest = gas.kernels.survey(gas.grid)
            if coldest < self._theta_floor:
                fastest = self._kernel.sweep_cells(dt, heating)
        elif not self._rate_at_unit_density:
            fastest = self._kernel.sweep_cells(dt, heating)
        elif self._share_edges:
            fastest = self._sweep_planes(self._share_edges, dt, heating, time)
        else:
            gas.fill_ghosts()
            fastest = self._kernel.sweep(dt, heating)
        gas.slab.clock.lap("thermal")
        return fastest

    def counts(self) -> dict[str, int]:
        """This rank's interventions so far."""
        names = "temperature_floors", "temperature_ceilings"
        return {name: getattr(self._kernel, name) for name in names}

    def _sweep_planes(self, ghosts: GhostExchange, dt: float, heating: float, time: float) -> float:
        lap = self._gas.slab.clock.lap
        self._kernel.begin(dt, heating, self._gas.edge.shift(time))
        lap("thermal")
        ghosts.start()
        ghosts.nudge()
        self._kernel.sweep_within()
        lap("thermal")
        ghosts.finish()
        return self._kernel.sweep_ends()
