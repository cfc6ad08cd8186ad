"""The magnetic field: how it is kept, set, saved and measured. dynamics.py advances it."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from kimsim.config.schema import MagneticKeys
from kimsim.errors import InputError
from kimsim.physics.gas import ENERGY, Gas, Primitives
from kimsim.physics.geometry import Geometry
from kimsim.physics.mhd import faces
from kimsim.physics.process import FieldStore, Measured, Phases, Roll, Sampler, Saved

_PARTS = ("bx", "by", "bz")
#: Each lies on the edges between these faces.
_POTENTIALS = {"ax": "yz", "ay": "xz", "az": "xy"}
#: A field that misses a constraint by more than this share of its strength is refused.
_TOLERANCE = 1e-5
_USE_A_POTENTIAL = "give its vector potential instead, as 'ax', 'ay' and 'az' in microgauss pc"


class MagneticField(FieldStore):
    """The field's normal part on every face of this rank's cells, in code units.

    The faces along y are tilted, and hold their flux: B_y + tilt B_x.
    """

    inputs = _POTENTIALS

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
        planes = (gas.conserved[:, k] for k in range(slab.planes))
        own = [Primitives.of(plane, 0.0, gas.gamma).pressure.mean() for plane in planes]
        pressure = slab.all_planes(np.array(own))
        if settings.profile == "uniform":
            pressure[:] = pressure[slab.nz // 2 - 1 : slab.nz // 2 + 1].mean()
        self.planes.memory[...] = 0
        strength = np.sqrt(2 * np.maximum(pressure[slab.start : slab.stop], 0) / settings.beta)
        self._behind[...] = strength[:, np.newaxis, np.newaxis]

    def fields(self, cells: tuple[Any, ...]) -> dict[str, np.ndarray]:
        """In microgauss, at the cells' centres."""
        k, j, *i = cells
        ahead = k, (np.arange(self._slab.ny)[j] + 1) % self._slab.ny, *i
        sides = [
            (self._left[..., :-1][cells], self._left[..., 1:][cells]),
            (self._behind[cells], self._behind[ahead]),
            (self._below[:-1][cells], self._above[cells]),
        ]
        scale = self._gas.units.magnetic / 2
        bx, by, bz = (scale * (lower.astype(float) + upper) for lower, upper in sides)
        return {"bx": bx, "by": by - self._gas.geometry.tilt * bx, "bz": bz}

    def sample(self, names: Collection[str], take: Sampler) -> dict[str, np.ndarray]:
        """A field and a potential add up. A divergence is refused, within the box or at a side."""
        geometry = self._gas.geometry
        potential = [self._potential(take, name, edges) for name, edges in _POTENTIALS.items()]
        field = [take(name, name[1]) for name in _PARTS]
        if geometry.tilt:
            potential[0] = potential[0] - geometry.tilt * self._potential(take, "ay", "yz")
            field[1] = field[1] + geometry.tilt * take("bx", "y")
        bx, by, bz = field = list(map(np.add, field, faces.curl(potential, geometry.dx)))
        limit = _TOLERANCE * np.max([abs(b).max((1, 2)) for b in (bx, by, bz[:-1], bz[1:])], axis=0)
        # A vector potential's own rounding, where it is large and its field is not.
        limit += 1e-13 * sum(abs(part).max() for part in potential) / geometry.dx
        if (abs(faces.outflow(field)).max(axis=(1, 2)) > limit).any():
            raise InputError(f"the magnetic field has a divergence; {_USE_A_POTENTIAL}")
        jumps = {"y": by[:, -1] - by[:, 0], "x": bx[..., -1] - self._left_edge(bx)}
        for axis, jump in jumps.items():
            if (abs(jump).max(axis=1) > limit).any():
                raise InputError(_unequal_ends(axis))
        bx[..., -1] = self._left_edge(bx)
        return dict(zip(_PARTS, field, strict=True))

    def check_whole(self, given: Mapping[str, np.ndarray]) -> None:
        if not self._is_periodic_in_z([given[name] for name in _PARTS]):
            raise InputError(_unequal_ends("z"))

    def assign(self, given: Mapping[str, np.ndarray]) -> None:
        self._set(slice(None), [given[name] / self._gas.units.magnetic for name in _PARTS])

    def reindex(self, roll: Roll) -> None:
        for left, behind in zip(self._left, self._behind, strict=True):
            left[...], behind[...] = faces.untilted(left.astype(float), behind)
        for part in (self._left, self._behind, self._below, self._above):
            roll(part)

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
        for k in range(slab.planes):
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
        skew = self._gas.geometry.tilt - Geometry.of(saved).tilt
        if skew or "tilt" not in saved.arrays:
            self._join_edges(skew)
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

    def _potential(self, take: Sampler, name: str, edges: str) -> np.ndarray:
        """Continued along each column past the box's side, where that of a net flux jumps."""
        geometry = self._gas.geometry
        laps, side = geometry.laps(self._gas.places(edges, wraps=False)[1]), geometry.ly / 2
        jump = take(name, edges, side) - take(name, edges, -side) if laps.any() else 0.0
        return take(name, edges) + laps * jump

    def _left_edge(self, bx: np.ndarray) -> np.ndarray:
        """[z, y]: the left edge's faces, in the rows of the right edge's that they are."""
        return np.roll(bx[..., 0], -int(self._gas.geometry.offset), axis=1)

    def _join_edges(self, skew: float) -> None:
        """After the tilt has gained `skew` to make the offset whole, the two edges differ.

        Each gets the mean, and B_y takes up the divergence that this leaves in their cells.
        """
        bx, offset = self._left, int(self._gas.geometry.offset)
        excess = (bx[..., -1].astype(float) - self._left_edge(bx)) / 2
        excess -= excess.mean(axis=1, keepdims=True)  # Only rounding: both have the same flux.
        for i, change in (0, np.roll(excess, offset, axis=1)), (-1, excess):
            flux = np.cumsum(change, axis=1) - change
            self._behind[..., i] += flux - flux.mean(axis=1, keepdims=True)
        bx[..., 0] += np.roll(excess, offset, axis=1)
        bx[..., -1] = self._left_edge(bx)
        for left, behind in zip(bx, self._behind, strict=True):
            behind += skew * left[:, 1:].astype(float).mean()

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


def _unequal_ends(axis: str) -> str:
    return (
        f"the magnetic field has a divergence: the box is periodic along {axis}, "
        f"but b{axis} differs between its two ends"
    )
