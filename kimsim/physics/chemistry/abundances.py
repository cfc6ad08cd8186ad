"""The abundances that the gas carries, and those that it gets where none are given."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kimsim.errors import InputError
from kimsim.physics.chemistry.collisional import by_collisions
from kimsim.physics.gas import Gas, Primitives
from kimsim.physics.scalars.scalars import Scalars

#: What rounding in single precision may add to the sum of the shares.
_ROUNDING = 1e-6


class Abundances:
    """x_hii and x_h2 are two of the passive scalars."""

    def __init__(self, gas: Gas, scalars: Scalars) -> None:
        self._gas, self._atomic = gas, gas.units.particles_per_hydrogen
        self.ions, self.molecules = scalars.by_name["x_hii"], scalars.by_name["x_h2"]
        self.kernel = gas.kernels.Abundances(self.ions, self.molecules, self._atomic)

    def particles(self, fields: Mapping[str, Any]) -> Any:
        """As the `EquationOfState` takes them."""
        return 1 + (fields["x_hii"] - fields["x_h2"]) / self._atomic

    def bounded(self, fields: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Both. Each is carried alone, so they may add up to more than all the hydrogen."""
        ions = fields["x_hii"].clip(0, 1)
        return {"x_hii": ions, "x_h2": fields["x_h2"].clip(0, (1 - ions) / 2)}

    def completed(self, given: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Both, for a whole state. Left out, there is no H2, and collisions alone make the ions."""
        state, molecules = self._gas.equation_of_state, given.get("x_h2", np.zeros(()))
        if "x_hii" in given:
            return _possible(given["x_hii"], molecules)
        if "pressure" in given:
            kelvin = state.temperature(given["pressure"] / self._gas.units.pressure, given["n"])
        else:
            kelvin = given["temperature"]
        ions = np.minimum(self._by_collisions(kelvin), np.maximum(1 - 2 * molecules, 0))
        return _possible(ions, molecules)

    def checked(self, given: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Both, of which one that is left out stays as it is."""
        both = self.bounded({"x_hii": self.ions, "x_h2": self.molecules})
        return _possible(*(given.get(name, own) for name, own in both.items()))

    def start(self) -> None:
        """Give them to gas that had none. It keeps its pressure and its temperature."""
        gas, self.molecules[...] = self._gas, 0
        for k, ions in enumerate(self.ions):
            rho, *_, pressure = Primitives.of(gas.conserved[:, k], gas.background, gas.gamma)
            ions[...] = self._by_collisions(gas.equation_of_state.temperature(pressure, rho))

    def _by_collisions(self, kelvin: np.ndarray) -> np.ndarray:
        return by_collisions(kelvin, self._atomic)["x_hii"]


def _possible(ions: np.ndarray, molecules: np.ndarray) -> dict[str, np.ndarray]:
    """Both by name, unless they are refused."""
    if min(ions.min(), molecules.min()) < 0 or (ions + 2 * molecules).max() > 1 + _ROUNDING:
        raise InputError("x_hii and x_h2 cannot be negative, and x_hii + 2 x_h2 is at most 1")
    return {"x_hii": ions, "x_h2": molecules}
