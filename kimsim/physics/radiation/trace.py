"""One trace of all the clusters' rays: through the disk, and if asked, through the halo."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from kimsim.physics.gas import Gas
from kimsim.physics.radiation import HISTORY, IN_DISK, IN_HALO, bands, halo
from kimsim.physics.radiation.layer import Layer
from kimsim.physics.radiation.sources import Sources, shared_out
from kimsim.units import KM_S_CM_S, PARSEC_CM, PC_PER_KPC, SOLAR_LUMINOSITY_ERG_S

#: What all of a band's light deposits in a path of one cell. No cell can get four times as much.
_WHOLE = 2.0**29
#: A part of the halo has this many times the disk's planes, and takes less memory than those.
_HALO_PART = 5


class Effort(NamedTuple):
    #: Those of each round.
    ionising_rays: int
    fuv_rays: int
    rounds: int
    #: Of this trace, in the running means of the disk's light.
    weight: float
    #: The time for which it pushes the gas, in s.
    seconds: float


class Trace:
    """Its methods are collective, and return parts of the light's budget, as in HISTORY."""

    def __init__(
        self, gas: Gas, layer: Layer, sources: Sources, effort: Effort, random: np.random.Generator
    ) -> None:
        self._gas, self._layer, self._sources = gas, layer, sources
        self._effort, self._random = effort, random
        self._photons, self._fuv = float(sources.photons.sum()), float(sources.fuv.sum())
        self._power = self._fuv + bands.PHOTON_LUMINOSITY * self._photons
        self._face = (gas.geometry.dx * PARSEC_CM) ** 2
        #: The history's units, for all of a band's light.
        self._all_photons = self._photons * PC_PER_KPC**2 / gas.geometry.area
        self._all_fuv = self._fuv / gas.geometry.area

    def through_disk(self, planes: range) -> np.ndarray:
        self._disk, effort = planes, self._effort
        self._layer.open(planes, IN_DISK)
        fuv = self._emit(self._sources.fuv, effort.fuv_rays, is_fuv=True)
        self._leaving_fuv = self._binned(fuv) / (effort.fuv_rays * effort.rounds)
        ionising = self._emit(self._sources.photons, effort.ionising_rays, is_fuv=False)
        self._leaving_ionising = list(ionising)
        emitted = _budget(photons_emitted=self._all_photons, fuv_emitted=self._all_fuv)
        return emitted + self._close(effort.weight)

    def through_halo(self, weight: float) -> np.ndarray:
        """Of the ionising rays that left the disk. `weight` is as an `Effort`'s."""
        gas, disk, budget = self._gas, self._disk, _budget()
        part, nz = _HALO_PART * len(disk), gas.slab.nz
        below = [range(max(0, stop - part), stop) for stop in range(disk.start, 0, -part)]
        above = [range(start, min(nz, start + part)) for start in range(disk.stop, nz, part)]
        count, escaped = self._effort.ionising_rays * self._effort.rounds, 0.0
        for parts, way in ((below, -1), (above, 1)):
            leaving = self._leaving_ionising
            rounds = [rays[way * gas.kernels.ray_headings(rays)[0] > 0] for rays in leaving]
            for planes in parts:
                self._layer.open(planes, IN_HALO)
                rounds = [self._follow(rays, count, 0.0, is_fuv=False) for rays in rounds]
                budget += self._close(weight)
            escaped += self._binned(rounds).sum()
        return budget + _budget(photons_escaped=self._all_photons * escaped / count)

    def light_halo(self, light: np.ndarray, opacity: float) -> np.ndarray:
        """Fill the far-ultraviolet fields of [field, z, y, x]. `opacity` is a cell's at n = 1."""
        gas, slab, disk = self._gas, self._gas.slab, self._disk
        depths = opacity * np.outer([1, 2], gas.plane_sums()) / (slab.nx * slab.ny)
        flux, escaped = self._all_fuv / PARSEC_CM**2, 0.0
        sides = np.arange(disk.start)[::-1], np.arange(disk.stop, slab.nz)
        for planes, entering in zip(sides, self._leaving_fuv, strict=True):
            (softer, harder), left = halo.attenuated(entering, depths[:, planes])
            fuv, harder = (softer + harder) / bands.DRAINE_FUV, harder / bands.DRAINE_LW
            own = (planes >= slab.start) & (planes < slab.stop)
            values = flux * np.array([fuv, harder, harder])[:, own, np.newaxis, np.newaxis]
            light[: len(values), planes[own] - slab.start] = values
            escaped += left
        absorbed = self._leaving_fuv.sum() - escaped
        return _budget(fuv_dust=self._all_fuv * absorbed, fuv_escaped=self._all_fuv * escaped)

    def _emit(self, light: np.ndarray, count: int, *, is_fuv: bool) -> Iterator[np.ndarray]:
        """Trace this rank's share of `count` rays in each round. Yields those that leave."""
        gas, slab, rounds = self._gas, self._gas.slab, self._effort.rounds
        share = self._fuv / self._power if is_fuv else 1 - self._fuv / self._power
        lattices = self._sources.lattices(is_fuv, self._random)
        counts, every = shared_out(count * rounds, light, self._random), slab.size * rounds
        emit = partial(gas.kernels.emit_rays, lattices, counts, gas.geometry.tilt)
        for first in range(slab.rank, every, slab.size):
            yield self._follow(emit(first, every), count * rounds, share, is_fuv=is_fuv)

    def _follow(self, rays: np.ndarray, count: int, share: float, *, is_fuv: bool) -> np.ndarray:
        """Some of a band's `count` rays, which has this share of all the light."""
        gas, layer, unit = self._gas, self._layer, _WHOLE / count
        cells = layer.opacities, layer.deposits, layer.planes.start
        return gas.kernels.trace_rays(
            gas.grid, rays, *cells, is_fuv=is_fuv, unit=unit, push_unit=share * unit
        )

    def _binned(self, rounds: Iterable[np.ndarray]) -> np.ndarray:
        headings = map(self._gas.kernels.ray_headings, rounds)
        sums = np.sum([halo.binned(*each) for each in headings], axis=0)
        self._gas.slab.comm.Allreduce(MPI.IN_PLACE, sums)
        return sums

    def _close(self, weight: float) -> np.ndarray:
        gas, per_face, seconds = self._gas, 1 / (_WHOLE * self._face), self._effort.seconds
        force = self._power * SOLAR_LUMINOSITY_ERG_S / bands.LIGHT_SPEED
        column = gas.units.density_cgs * gas.geometry.dx * PARSEC_CM
        scales = {
            "fuv": per_face * self._fuv / bands.DRAINE_FUV,
            "lyman_werner": per_face * self._fuv / bands.DRAINE_LW,
            "ionising": per_face * self._photons * bands.ATOM_SECTION,
            "lyc_power": 1 - self._fuv / self._power,
            "fuv_power": self._fuv / self._power,
            "push": per_face * force * seconds / (column * KM_S_CM_S),
            "seconds": seconds,
            "weight": weight,
        }
        by_gas, by_dust, fuv = self._layer.close(scales) / _WHOLE
        photons = self._all_photons
        return _budget(
            photons_gas=photons * by_gas,
            photons_dust=photons * by_dust,
            fuv_dust=self._all_fuv * fuv,
        )


def _budget(**parts: float) -> np.ndarray:
    return np.array([parts.get(name, 0.0) for name in HISTORY])
