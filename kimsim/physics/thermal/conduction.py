"""Thermal conduction (KKO11 eq. 16)."""

from kimsim.config.schema import ThermalKeys
from kimsim.physics.gas import Gas
from kimsim.physics.process import Process


class Conduction(Process):
    step_advice = "conduction sets it. Lower thermal.conductivity or hydro.min_timestep"

    def __init__(self, keys: ThermalKeys, gas: Gas) -> None:
        self._gas, self._half_density = gas, keys.conduction_density
        conductivity, state = keys.conductivity / gas.units.conductivity_cgs, gas.equation_of_state
        particles = state.ionisation.particles(state.temperature(gas.kernels.table_nodes()))
        neutral_share = 1 / particles if state.ionisation.rows else None
        self.kernel = gas.kernels.Conduction(
            gas.grid, conductivity, self._half_density, neutral_share
        )
        # Each face conducts up to twice as well as the cell itself.
        faces, diffusivity = 2 * len(gas.geometry.shape), (gas.gamma - 1) * conductivity
        self._rate_at_unit_density = 2 * faces * diffusivity / gas.geometry.dx**2

    def longest_step(self) -> float:
        """The diffusivity goes as 1 / (n + conduction_density)."""
        thinnest = self._half_density
        if not thinnest:
            thinnest = -self._gas.slab.largest(-float(self._gas.density.min()))[0]
        return thinnest / self._rate_at_unit_density
