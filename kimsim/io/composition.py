"""The attributes by which a snapshot or a slice says what its gas is made of."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kimsim.equation_of_state import Ionisation
from kimsim.units import Units


def composition(units: Units) -> dict[str, Any]:
    """With these, a file's densities and pressures give its temperatures."""
    attributes: dict[str, Any] = {
        "mass_per_hydrogen": units.mass_per_hydrogen,
        "particles_per_hydrogen": units.particles_per_hydrogen,
    }
    if units.ionisation.rows:
        attributes["ionisation"] = np.array(units.ionisation.rows)
    return attributes


def stored_units(attributes: Mapping[str, Any]) -> Units:
    """The inverse of `composition`."""
    rows = tuple((float(t), float(ratio)) for t, ratio in attributes.get("ionisation", ()))
    neutral = attributes["mass_per_hydrogen"], attributes["particles_per_hydrogen"]
    return Units(*neutral, Ionisation(rows))
