"""``profiles/``: the vertical structure of each phase, averaged over each plane and interval."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from kimsim.io.folder import RunFolder
from kimsim.io.intervals import IntervalMeans
from kimsim.measurements.quantities import POYNTING_FLUXES
from kimsim.physics.contents import profile_quantities
from kimsim.physics.scalars import scalar_fluxes
from kimsim.physics.survey import phase_names

if TYPE_CHECKING:
    from kimsim.physics.state import State
    from kimsim.physics.survey.measure import Measurement


class Profiles(IntervalMeans):
    """The means are indexed [phase, quantity, z]."""

    def __init__(self, folder: RunFolder, sim: State) -> None:
        names, quantities = phase_names(sim.config), profile_quantities(sim.config)
        axes = {
            "phase": np.array(names, dtype="S"),
            "quantity": np.array(list(quantities), dtype="S"),
            "z": sim.slab.z,
        }
        shape = (len(names), len(quantities), sim.slab.nz)
        super().__init__(folder.profiles, sim, sim.config.output.profile_every, shape, axes)

    def sample(self, measurement: Measurement) -> None:
        self.add(measurement.profiles)

    def shape_in_version_1(self) -> tuple[int, ...]:
        later = POYNTING_FLUXES | scalar_fluxes(self.sim.config)
        quantities = profile_quantities(self.sim.config).keys() - later.keys()
        return len(self.integral), len(quantities), self.sim.slab.nz
