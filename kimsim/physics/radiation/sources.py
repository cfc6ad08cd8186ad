"""The clusters that shine in one trace, and the sharing of rays among them."""

from typing import NamedTuple

import numpy as np

from kimsim.physics.geometry import Geometry
from kimsim.physics.particles import yields
from kimsim.physics.particles.table import CLUSTER


def shining(table: np.ndarray) -> np.ndarray:
    """Whether each of these star particles does."""
    return (table["kind"] <= CLUSTER) & (table["age"] < yields.LIFETIME) & (table["mass"] > 0)


class Sources(NamedTuple):
    #: [cluster, axis], in cells from the grid's corner.
    places: np.ndarray
    #: Ionising photons a second, and L_sun in the two softer bands and in Lyman-Werner alone.
    photons: np.ndarray
    fuv: np.ndarray
    lyman_werner: np.ndarray

    @classmethod
    def of(cls, table: np.ndarray, geometry: Geometry, f_rad: float) -> "Sources":
        """From the star particles. `f_rad` multiplies their far-ultraviolet light."""
        stars = table[shining(table)]
        y = geometry.wrapped(stars["y"] + geometry.slides(stars["x"]))
        cells = np.array([geometry.nx, geometry.ny, geometry.nz])
        places = np.column_stack([stars["x"], y, stars["z"]]) / geometry.dx + cells / 2
        photons, harder, softer = stars["mass"] * yields.light_in_bands(stars["age"])
        inside = places.clip(0, cells - 1e-9)
        return cls(inside, photons, f_rad * (harder + softer), f_rad * harder)

    def lattices(self, is_fuv: bool, random: np.random.Generator) -> np.ndarray:
        """The rows that the kernels' `emit_rays` takes. Each lattice is turned at random."""
        count = len(self.places)
        share = self.lyman_werner / self.fuv if is_fuv else np.zeros(count)
        first, second = random.normal(size=(2, count, 3))
        axes = [first, across := np.cross(first, second), np.cross(first, across)]
        turn = [axis / np.sqrt((axis**2).sum(axis=1, keepdims=True)) for axis in axes]
        return np.column_stack([self.places, share, random.random((count, 3)), *turn])


def shared_out(rays: int, light: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Each source's number of rays. It is rounded at random, so a faint one is right on average."""
    so_far = np.cumsum(light)
    return np.diff(np.floor(rays * (so_far / so_far[-1]) + random.random()), prepend=0).astype(int)
