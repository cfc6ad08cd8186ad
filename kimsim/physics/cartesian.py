"""The gas on Cartesian cells, for output: each column of the sheared grid slides along y.

Mass, momentum, heat, scalars and the field's flux are conserved, and no new extreme appears.
"""

import numpy as np

from kimsim.physics.gas import Gas


def fields(gas: Gas, rows: slice = slice(None)) -> dict[str, np.ndarray]:
    """As `Gas.fields`, on some of this rank's planes."""
    return _slid(gas, gas.fields(rows), _slides(gas))


def fields_across(gas: Gas, j: int) -> dict[str, np.ndarray]:
    """[z, x] at one index along y. Only the four cells around it are read in each column."""
    whole, part = np.divmod(_slides(gas), 1)
    around = (j + whole.astype(int) + np.arange(-1, 3)[:, np.newaxis]) % gas.slab.ny
    slid = _slid(gas, gas.fields(y=around), part)
    return {name: values[:, 1] for name, values in slid.items()}


def density(gas: Gas, k: int) -> np.ndarray:
    """[y, x] on one of this rank's planes."""
    return gas.kernels.slide_columns(gas.density[k : k + 1], _slides(gas))[0]


def _slides(gas: Gas) -> np.ndarray:
    return gas.geometry.slides(gas.slab.x) / gas.geometry.dx


def _slid(gas: Gas, old: dict[str, np.ndarray], slides: np.ndarray) -> dict[str, np.ndarray]:
    """The pressure slides, not the energy: at Mach 100, what motion leaves of that may be < 0."""
    if not slides.any():
        return old
    new = dict(old)
    for name in old.keys() - {"temperature"}:
        by_mass = None if gas.table[name].is_per_volume else old["n"]
        new[name] = gas.kernels.slide_columns(old[name], slides, by_mass)
    if gas.chemistry:
        new |= gas.chemistry.abundances.bounded(new)
    pressure = new["pressure"] / gas.units.pressure
    new["temperature"] = gas.equation_of_state.temperature(pressure, new["n"], gas.particles(new))
    return new
