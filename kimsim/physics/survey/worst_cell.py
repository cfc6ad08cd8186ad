"""Finding the cell at fault, once a step has failed."""

import numpy as np

from kimsim.physics.gas import Gas

_UNITS = {"n": "cm^-3", "vx": "km/s", "vy": "km/s", "vz": "km/s", "temperature": "K"}


def worst_cell(gas: Gas) -> str:
    """Describe the first cell that is not finite, or else the fastest. Collective."""
    rows = (_worst_of_plane(gas, k) for k in range(gas.slab.planes))
    return max(gas.slab.comm.allgather(max(rows)))[-1]


def _worst_of_plane(gas: Gas, k: int) -> tuple[bool, float, int, str]:
    """How bad a plane's worst cell is, in a form that sorts, and then its description."""
    slab, geometry = gas.slab, gas.geometry
    with np.errstate(all="ignore"):
        fields = {name: values[0] for name, values in gas.fields(slice(k, k + 1)).items()}
        sound = np.sqrt(gas.gamma * abs(fields["pressure"] / fields["n"]) / gas.units.pressure)
        moving = ("vx", "vy", "vz") if geometry.is_3d else ("vx", "vz")
        strength = np.sqrt(sum(fields.get(name, 0.0) ** 2 for name in ("bx", "by", "bz")))
        alfven = strength / gas.units.magnetic / np.sqrt(abs(fields["n"]))
        speed = np.max([abs(fields[name]) for name in moving], axis=0) + np.hypot(sound, alfven)
    speed[~np.isfinite(speed)] = np.inf
    # Gravity spreads a bad value's effect on velocities over the box, but not that on density.
    empty = ~(np.isfinite(fields["n"]) & (fields["n"] > 0))
    cell = np.unravel_index((empty if empty.any() else speed).argmax(), speed.shape)
    values = ", ".join(f"{name} = {fields[name][cell]:.4g} {unit}" for name, unit in _UNITS.items())
    if "bx" in fields:
        values += f", B = {strength[cell]:.4g} microgauss, Alfven speed = {alfven[cell]:.4g} km/s"
    axes = "xyz" if geometry.is_3d else "xz"
    indices = dict(zip(axes, (*reversed(cell), slab.start + k), strict=True))
    centre = geometry.centre(indices["z"], indices.get("y", 0), indices["x"])
    place = ", ".join(f"{axis} = {centre['xyz'.index(axis)]:g} pc" for axis in axes)
    text = f"cell ({', '.join(map(str, indices.values()))}) at {place} has {values}"
    return bool(empty.any()), float(speed[cell]), -indices["z"], text
