"""The magnetic field: how it is kept, set, saved and measured. dynamics.py advances it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kimsim.config.schema import MagneticKeys
from kimsim.errors import InputError
from kimsim.physics.gas import ENERGY, Gas, Primitives
from kimsim.physics.mhd import faces
from kimsim.physics.process import FieldStore, Measured, Phases, Saved

_PARTS, _POTENTIALS = ("bx", "by", "bz"), ("ax", "ay", "az")
#: A field that misses a constraint by more than this share of its strength is refused.
_TOLERANCE = 1e-5
_USE_A_POTENTIAL = "give its vector potential instead, as 'ax', 'ay' and 'az' in microgauss pc"


class MagneticField(FieldStore):
    """The field's normal part on every face of this rank's cells, in code units."""

    inputs = {"ax": "yz", "ay": "xz", "az": "xy"}  # noqa: RUF012

    def __init__(self, keys: MagneticKeys, gas: Gas, kernels: Any) -> None:
        """`kernels` are those of mhd.pyx."""
        self._keys, self._gas, self._slab, slab = keys, gas, gas.slab, gas.slab
        #: The gas's own grid, as those kernels see it.
        self.kernels, self.grid = kernels, gas.grid_for(kernels)
        self.planes = kernels.new_field(self.grid)
        gas.grid.keep_field(self.planes.memory)
        self._sums = gas.kernels.FieldSums(gas.grid)
        lines = np.moveaxis(self.planes.memory[1:, : slab.ny, :, self.grid.margin :], 2, 0)
        self._left, self._behind = lines[0, :-1, :, : slab.nx + 1], lines[1, :-1, :, : slab.nx]
        self._below, self._above = lines[2, :, :, : slab.nx], lines[3, :-1, :, : slab.nx]
        gas.stores.append(self)

    def start(self) -> None:
        """Lay the config's field along y, by the gas's mean pressure at each height. Collective."""
        gas, slab, settings = self._gas, self._slab, self._keys
        planes = (gas.conserved[:, k] for k in range(slab.rows))
        own = [Primitives.of(plane, 0.0, gas.gamma).pressure.mean() for plane in planes]
        pressure = slab.all_rows(np.array(own))
        if settings.profile == "uniform":
            pressure[:] = pressure[slab.nz // 2 - 1 : slab.nz // 2 + 1].mean()
        self.planes.memory[...] = 0
        strength = np.sqrt(2 * np.maximum(pressure[slab.start : slab.stop], 0) / settings.beta)
        self._behind[...] = strength[:, np.newaxis, np.newaxis]

    def fields(self, rows: slice, y: int | None) -> dict[str, np.ndarray]:
        """In microgauss, at the cells' centres."""
        along_y = slice(None) if y is None else y
        ahead = (np.arange(self._slab.ny)[along_y] + 1) % self._slab.ny
        left = self._left[rows, along_y]
        sides = [
            (left[..., :-1], left[..., 1:]),
            (self._behind[rows, along_y], self._behind[rows, ahead]),
            (self._below[:-1][rows, along_y], self._above[rows, along_y]),
        ]
        scale = self._gas.units.magnetic / 2
        return {
            name: scale * (lower.astype(float) + upper)
            for name, (lower, upper) in zip(_PARTS, sides, strict=True)
        }

    def check(self, given: Mapping[str, np.ndarray]) -> None:
        """Refuse a divergence, within the box or across its sides."""
        bx, by, bz = field = self._on_faces(given)
        limit = _TOLERANCE * np.max([abs(b).max((1, 2)) for b in (bx, by, bz[:-1], bz[1:])], axis=0)
        # A vector potential's own rounding, where it is large and its field is not.
        limit += (
            1e-13
            * sum(abs(given[a]).max() for a in _POTENTIALS if a in given)
            / self._gas.geometry.dx
        )
        if (abs(faces.outflow(field)).max(axis=(1, 2)) > limit).any():
            raise InputError(f"the magnetic field has a divergence; {_USE_A_POTENTIAL}")
        shift = self._gas.geometry.shift(self._gas.geometry.time)
        jumps = {"y": abs(by[:, -1] - by[:, 0]), "x": _sheared_jump(bx, shift)}
        for axis, jump in jumps.items():
            if (jump.max(axis=1) > limit).any():
                raise InputError(_unequal_ends(axis))

    def check_whole(self, given: Mapping[str, np.ndarray]) -> None:
        field = self._on_faces(given)
        if not self._is_periodic_in_z(field):
            raise InputError(_unequal_ends("z"))

    def assign(self, given: Mapping[str, np.ndarray]) -> None:
        """A part that is left out is zero. A field and a potential add up."""
        self._set(slice(None), [b / self._gas.units.magnetic for b in self._on_faces(given)])

    def rescale(self, factor: float) -> None:
        self.planes.memory[...] *= math.sqrt(factor)

    def distributed(self) -> dict[str, np.ndarray]:
        self._below[-1] = self._above[-1]
        return dict(zip(_PARTS, (self._left, self._behind, self._below), strict=True))

    def load(self, saved: Saved) -> None:
        """A run that had no field gets the config's."""
        if "bx" not in saved.distributed:
            self.start()
            return
        slab, stored = self._slab, saved.config.grid.nz
        finer, coarser = max(slab.nz // stored, 1), max(stored // slab.nz, 1)
        scale = saved.config.units.magnetic / self._gas.units.magnetic
        for k in range(slab.rows):
            cell, within = divmod((slab.start + k) * coarser, finer)
            bx, by, bz = (
                saved.distributed[name].whole[cell : cell + coarser + (name == "bz")]
                for name in _PARTS
            )
            old = [scale * b.astype(float) for b in (bx, np.hstack([by, by[:, :1]]), bz)]
            new = [
                faces.regridded(part, axis, finer, coarser)[within:]
                for part, axis in zip(old, faces.AXES, strict=True)
            ]
            self._set(slice(k, k + 1), [new[0][:1], new[1][:1], new[2][:2]])
            if coarser > 1:
                self._gas.conserved[ENERGY, k] += _heat_of_coarsening(old, new)
        was_open = saved.config.grid.z_boundary == "outflow"
        if was_open and not self._is_periodic_in_z(list(self.distributed().values())):
            raise InputError(f"{_unequal_ends('z')}; keep grid.z_boundary=outflow")

    def measure(self, phases: Phases) -> Measured:
        """The mean field is the average over a plane (Kim & Ostriker 2015, section 2)."""
        slab, units = self._slab, self._gas.units
        self._sums.divergence = 0
        by_phase = self._gas.sums_by_phase(self._sums, phases).swapaxes(0, 1) / (slab.nx * slab.ny)
        rho, bx, by, bz, level, upright, stress = by_phase.sum(axis=1)
        mean_level, middle = bx**2 + by**2, slice(slab.nz // 2 - 1, slab.nz // 2 + 1)
        mean_square, square = (mean_level + bz**2).mean(), (level + upright).mean()
        mean_support = (mean_level - bz**2)[middle].mean() / 2
        (divergence,) = slab.largest(self._sums.divergence)
        history = {
            "pmag_turb": units.pressure * ((level - upright)[middle].mean() / 2 - mean_support),
            "pmag_mean": units.pressure * mean_support,
            "va_turb": math.sqrt(max(square - mean_square, 0) / rho.mean()),
            "va_mean": math.sqrt(mean_square / rho.mean()),
            "maxwell_stress": -units.pressure * stress.mean(),
            "div_b": divergence / math.sqrt(square) if square else 0.0,
        }
        _, *parts, level, upright, _ = by_phase
        profiles = {name: units.magnetic * b for name, b in zip(_PARTS, parts, strict=True)}
        profiles["pmag"] = units.pressure * (level - upright) / 2
        profiles["magnetic_energy"] = units.pressure * (level + upright) / 2
        return Measured(history, profiles)

    def _on_faces(self, given: Mapping[str, np.ndarray]) -> list[np.ndarray]:
        def values(name: str, axes: str) -> np.ndarray:
            return np.broadcast_to(given.get(name, 0.0), self._slab.shape_on(axes))

        curl = faces.curl([values(a, self.inputs[a]) for a in _POTENTIALS], self._gas.geometry.dx)
        return [values(b, b[1]) + part for b, part in zip(_PARTS, curl, strict=True)]

    def _set(self, rows: slice, field: Sequence[np.ndarray]) -> None:
        bx, by, bz = field
        self._left[rows], self._behind[rows] = bx, by[:, :-1]
        self._below[:-1][rows], self._above[rows] = bz[:-1], bz[1:]

    def _is_periodic_in_z(self, field: Sequence[np.ndarray]) -> bool:
        """Or need not be. Collective."""
        if not self._gas.geometry.is_periodic_in_z:
            return True
        comm = self._slab.comm
        bottom, top = comm.bcast(field[2][0], 0), comm.bcast(field[2][-1], comm.size - 1)
        (strength,) = self._slab.largest(max(float(abs(part).max()) for part in field))
        return bool(abs(top - bottom).max() <= _TOLERANCE * strength)


def _heat_of_coarsening(fine: Sequence[np.ndarray], coarse: Sequence[np.ndarray]) -> np.ndarray:
    """The energy density that one coarse plane's field has lost. No cell pays for a gain alone."""
    before, (after,) = faces.energy(fine), faces.energy(coarse)
    factor, (ny, nx) = len(before), after.shape
    lost = before.reshape(factor, ny, factor, nx, factor).mean(axis=(0, 2, 4)) - after
    heat = np.maximum(lost, 0)
    return heat * max(lost.sum(), 0) / (heat.sum() or 1)


def _sheared_jump(bx: np.ndarray, shift: float) -> np.ndarray:
    """[z, y]: how far B_x on the right edge is from any that the left may have at that place."""
    whole, part = divmod(shift, 1)
    left = [np.roll(bx[..., 0], -int(whole) - n, axis=1) for n in (-1, 0, 1, 2)]
    # Between two cells, it is known only as well as it varies around them.
    variation = abs(np.diff(left, axis=0)).max(axis=0)
    between = (1 - part) * left[1] + part * left[2]
    return abs(bx[..., -1] - between) - variation * (1e-9 < part < 1 - 1e-9)


def _unequal_ends(axis: str) -> str:
    return (
        f"the magnetic field has a divergence: the box is periodic along {axis}, "
        f"but b{axis} differs between its two ends"
    )
