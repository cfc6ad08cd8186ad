"""Passive scalars: mass fractions that move with the gas, and never act on it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kimsim.config.scalar_keys import WEIGHTED, ScalarKeys
from kimsim.physics.contents import PassiveField
from kimsim.physics.gas import DENSITY, Gas
from kimsim.physics.process import FieldStore, Measured, Phases, Saved, Step
from kimsim.physics.scalars.transport import Transport
from kimsim.physics.survey.thermal_phases import mass_flux_unit, out_and_in


class Scalars(FieldStore):
    """They are kept as fractions, so mass that a floor or a plugin adds has its cell's."""

    def __init__(self, keys: Mapping[str, ScalarKeys], gas: Gas) -> None:
        self._gas, self.keys = gas, keys
        self._transport = Transport(gas, len(keys)) if keys else None
        #: [scalar, this rank's cells], in the order of `keys`: a view to write to.
        self.values = self._transport.values if self._transport else np.empty((0, *gas.slab.shape))
        self.by_name = dict(zip(keys, self.values, strict=True))
        #: The user's. They come first.
        self.passive = {n: own for n, own in keys.items() if isinstance(gas.table[n], PassiveField)}
        self.assign({})
        gas.stores.append(self)

    def advance(self, step: Step) -> None:
        """Follow the step that the gas dynamics has just taken."""
        if self._transport:
            self._transport.advance()

    def fields(self, cells: tuple[Any, ...]) -> dict[str, np.ndarray]:
        return {name: own[cells].astype(float) for name, own in self.by_name.items()}

    def assign(self, given: Mapping[str, np.ndarray]) -> None:
        """One that is left out gets its `initial` value."""
        for name, own in self.by_name.items():
            own[...] = given.get(name, self.keys[name].initial)

    def distributed(self) -> dict[str, np.ndarray]:
        return {_path(name): own for name, own in self.by_name.items()}

    def load(self, saved: Saved) -> None:
        """One that the stored run lacks gets its `initial` value."""
        slab = self._gas.slab
        coarser = saved.config.grid.nz // slab.nz
        for name, own in self.by_name.items():
            if (stored := saved.distributed.get(_path(name))) is None:
                own[...] = self.keys[name].initial
            elif coarser <= 1:
                stored.read_into(own)
            else:
                for row, z in enumerate(range(slab.start, slab.stop)):
                    fine = slice(coarser * z, coarser * (z + 1))
                    density = saved.distributed["state"].whole[DENSITY, fine]
                    own[row] = _coarsened(stored.whole[fine], density)

    def measure(self, phases: Phases) -> Measured:
        if not self._transport:
            return Measured({}, {})
        slab = self._gas.slab
        sums = self._gas.sums_by_phase(self._transport.sums, phases).swapaxes(0, 1)
        means = sums.reshape(len(self.keys), 4, -1, slab.nz) / (slab.nx * slab.ny)
        profiles: dict[str, np.ndarray] = {}
        for name, own in zip(self.keys, means, strict=True):
            fluxes = out_and_in(mass_flux_unit(self._gas.units) * own[2:], slab.z)
            profiles |= {name: own[0], WEIGHTED + name: own[1]}
            if phases.by_temperature:
                profiles |= {f"{name}_mass_{way}": flux for way, flux in fluxes.items()}
        return Measured({}, profiles)


def _path(name: str) -> str:
    return f"scalars.{name}"


def _coarsened(values: np.ndarray, density: np.ndarray) -> np.ndarray:
    """Means by mass over cubes of cells, as many a side as these arrays have rows."""
    factor = len(values)
    nested = [count for side in values.shape for count in (side // factor, factor)]
    inside = tuple(range(1, len(nested), 2))
    values, density = (array.astype(float).reshape(nested) for array in (values, density))
    mean = (density * values).sum(inside) / density.sum(inside)
    return np.clip(mean, values.min(inside), values.max(inside))[0]
