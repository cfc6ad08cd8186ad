"""Heating and cooling by a cooling function (KKO11 eqs. 16 and 19)."""

import math
from typing import Any

import numpy as np

from kimsim.config.schema import ThermalKeys
from kimsim.physics.gas import Gas
from kimsim.physics.process import Process, Step
from kimsim.physics.thermal.heating import Heating
from kimsim.theory.two_phase import Cooling, cooling_function


class Cooler(Process):
    """Cooling's part of the thermal sweep. `advance` prepares its `kernel`, a kernels' Cooler."""

    kernel: Any = None


class CurveCooler(Cooler):
    def __init__(
        self, keys: ThermalKeys, cooling: Cooling, floor: float, gas: Gas, heating: Heating
    ) -> None:
        """`floor` is the least temperature, in K."""
        #: d(P/rho)/dt in code units, when each H atom gains 1 erg/s.
        self._per_erg = (gas.gamma - 1) / gas.units.power_cgs
        self._solar_heating, self._heating = self._per_erg * keys.solar_heating, heating
        nodes = gas.equation_of_state.temperature(gas.kernels.table_nodes())
        ionisation = gas.equation_of_state.ionisation
        self.kernel = gas.kernels.CurveCooler(
            gas.grid,
            self._law(cooling, nodes, gas.units.temperature),
            simpson_limit=keys.max_temperature_change * (keys.integrator == "simpson"),
            theta_floor=gas.equation_of_state.pressure(floor),
            fading=ionisation.heated_share(nodes) if ionisation.rows else None,
        )

    def advance(self, step: Step) -> None:
        self.kernel.set_heating(self._heating.in_step * self._solar_heating)

    def counts(self) -> dict[str, int]:
        return {"temperature_floors": self.kernel.temperature_floors}

    def _law(self, cooling: Cooling, nodes: np.ndarray, kelvin: float) -> Any:
        """The cooling function as the kernels take it: -d(P/rho)/dt over rho, in code units."""
        if type(cooling) is not Cooling:
            return self._per_erg * cooling_function(nodes, cooling)
        return {
            "lyman": self._per_erg * cooling.lyman_coefficient,
            "lyman_theta": cooling.lyman_temperature / kelvin,
            "lyman_offset": cooling.lyman_offset / kelvin,
            "carbon": self._per_erg * cooling.carbon_coefficient * math.sqrt(kelvin),
            "carbon_theta": cooling.carbon_temperature / kelvin,
        }
