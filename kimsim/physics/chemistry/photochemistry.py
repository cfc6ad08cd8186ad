"""Chemistry, heating and cooling, after J.-G. Kim, Gong, C.-G. Kim & Ostriker (2023)."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from kimsim.config import Config
from kimsim.physics.chemistry.abundances import Abundances
from kimsim.physics.chemistry.cosmic_rays import CosmicRays
from kimsim.physics.gas import Gas
from kimsim.physics.process import Measured, Phases, Saved, Step
from kimsim.physics.radiation.starlight import Starlight
from kimsim.physics.thermal.cooling import Cooler
from kimsim.physics.thermal.heating import Heating
from kimsim.theory.feedback import SOLAR_SFR
from kimsim.theory.photochemistry import rate_table

#: Myr between the cosmic rays' looks at the gas's surface density.
_WEIGH_EVERY = 0.1


class Photochemistry(Cooler):
    def __init__(
        self, config: Config, gas: Gas, abundances: Abundances, light: Starlight, heating: Heating
    ) -> None:
        self._gas, self.abundances, self._light, self._heating = gas, abundances, light, heating
        self._fixed_rate, self._driving = config.cosmic_rays.ionisation_rate, config.driving
        self.kernel = gas.kernels.ChemicalCooler(
            gas.grid,
            abundances.kernel,
            light.values,
            rate_table(gas.kernels),
            opacities=light.opacities,
            metals=config.thermal.metallicity,
            dust=config.dust,
            kelvin=gas.units.pressure,
            theta_floor=gas.equation_of_state.pressure(config.hydro.temperature_floor),
            heats=config.physics.cooling,
        )
        self._surface_density, self._is_weighed = config.disk.surface_density, False
        self._surround(light.background(0.0), *self._cosmic_rays(0.0))
        gas.chemistry = self

    def advance(self, step: Step) -> None:
        if not self._is_weighed or step.passes(_WEIGH_EVERY):
            self._surface_density, self._is_weighed = self._gas.surface_density(), True
        self._surround(self._light.background(step.end), *self._cosmic_rays(step.end))

    def derived(self, fields: Mapping[str, np.ndarray], cells: tuple[Any, ...]) -> dict[str, Any]:
        """The abundances and the light, on the `cells` that have these other `fields`."""
        n, light = fields["n"], self._light.values[:, *cells]
        abundances = self.abundances.bounded(fields)
        parcel = n, fields["pressure"] / n, *abundances.values()
        fuv, *_, ionising = light
        return abundances | {
            "x_e": self.kernel.electrons(light[:-1], *parcel),
            "fuv": fuv.astype(float) + self._surroundings[0],
            "photoionisation": ionising.astype(float),
        }

    def forget(self) -> None:
        self._is_weighed = False

    def counts(self) -> dict[str, int]:
        return {"temperature_floors": self.kernel.temperature_floors}

    def measure(self, phases: Phases) -> Measured:
        own = []
        planes = self._gas.density, self.abundances.ions, self.abundances.molecules
        for n, ions, molecules in zip(*planes, strict=True):
            shares = 1.0, ions, 2 * molecules, molecules > 0.25
            own.append([(n * share).astype(float).sum() for share in shares])
        whole, *parts = map(math.fsum, self._gas.slab.all_planes(np.array(own)).T)
        names = "f_hii", "f_h2", "f_molecular"
        history = {name: part / whole for name, part in zip(names, parts, strict=True)}
        _, rate, column = self._surroundings
        return Measured(history | {"cosmic_ray_rate": rate / (1 + column)}, {})

    def save(self) -> dict[str, np.ndarray]:
        state = self._is_weighed, self._surface_density, *self._surroundings
        return {"photochemistry": np.array(state)}

    def load(self, saved: Saved) -> None:
        if (state := saved.arrays.get("photochemistry")) is None:
            self.abundances.start()
        else:
            self._is_weighed, self._surface_density, *surroundings = state.tolist()
            self._surround(*surroundings)

    def _surround(self, *surroundings: float) -> None:
        """The unshielded field, and the cosmic rays."""
        self._surroundings = surroundings
        self.kernel.set_surroundings(*surroundings)

    def _cosmic_rays(self, time: float) -> CosmicRays:
        """While the driving stands in for starlight, it stands in for cosmic rays too."""
        if self._fixed_rate is not None:
            return CosmicRays(self._fixed_rate)
        sfr = self._driving.heated(self._heating.sfr(time), SOLAR_SFR, time)
        return CosmicRays.of_disk(sfr, self._surface_density)
