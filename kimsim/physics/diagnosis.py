"""Finding the cell at fault, once a step has failed."""

import numpy as np

from kimsim.physics.gas import Gas

_UNITS = {"n": "cm^-3", "vx": "km/s", "vy": "km/s", "vz": "km/s", "temperature": "K"}


def worst_cell(gas: Gas) -> str:
    """Describe the first cell that is not finite, or else the fastest. Collective."""
    slab, config = gas.slab, gas.config
    with np.errstate(all="ignore"):
        fields = gas.fields()
        sound = np.sqrt(config.gas.gamma * abs(fields["temperature"]) / config.units.temperature)
        speed = np.maximum(abs(fields["vx"]), abs(fields["vz"])) + sound
    speed[~np.isfinite(speed)] = np.inf
    # Gravity spreads a bad value's effect on velocities over the box, but not that on density.
    empty = ~(np.isfinite(fields["n"]) & (fields["n"] > 0))
    j, i = np.unravel_index((empty if empty.any() else speed).argmax(), speed.shape)
    values = ", ".join(f"{name} = {fields[name][j, i]:.4g} {unit}" for name, unit in _UNITS.items())
    row = slab.start + j
    text = f"cell ({i}, {row}) at x = {slab.x[i]:g} pc, z = {slab.z[row]:g} pc has {values}"
    candidates = slab.comm.allgather((bool(empty.any()), float(speed[j, i]), -slab.rank, text))
    return max(candidates)[-1]
