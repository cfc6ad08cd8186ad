"""The cells that a remnant of fixed radius takes, and how hard it pushes each.

The momentum density is p_max (r / radius)^2, outward. In 3D the remnant is a sphere. In 2D it is
the circle in which a sphere, centred a distance `y_offset` away, cuts the plane. Lengths are in
cells.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from kimsim.physics.geometry import Geometry
from kimsim.physics.neighbourhood import Cube

#: Points along a cell's side at which the remnant's height is taken, to find the share it covers.
_SAMPLES = 16
_OFFSETS_IN_A_MEAN = 256


class Stencil:
    def __init__(self, geometry: Geometry, radius: float, is_covered: bool) -> None:
        """`radius` is in pc. Cells count by the share that is covered, or else by their centres."""
        self._geometry, self._radius, self._is_covered = geometry, radius / geometry.dx, is_covered

    @property
    def can_push(self) -> bool:
        """Whether a remnant reaches past its own cell, without which it can carry no momentum."""
        if not self._geometry.is_3d:
            # On coarser cells, the few that reach a neighbour would carry all the momentum.
            return self._radius > 1
        return self._radius > 0.5 + 1 / _SAMPLES if self._is_covered else self._radius >= 1

    def around(
        self, centre: Sequence[float], y_offset: float
    ) -> tuple[Cube, np.ndarray, np.ndarray]:
        """The cube around a cell's centre, each cell's weight, and its push as [axis, k, j, i].

        The push is that of a radial momentum of 1, as a sum of densities. `y_offset` is in pc.
        """
        geometry = self._geometry
        cube = Cube(geometry, centre, self._radius + 0.5)
        x, y, z = cube.offsets
        # In a box of too few cells, none is reached twice.
        once = [abs(cube.steps) <= (n - 1) / 2 for n in (geometry.nx, geometry.ny, geometry.nz)]
        weights = once[0] * once[2].reshape(z.shape) * 1.0
        distance, offsets = np.sqrt(cube.squares()), np.array(np.broadcast_arrays(x, y, z))
        if not geometry.is_3d:
            weights = weights * self._in_plane(x, z, y_offset / geometry.dx)
            return cube, weights, weights * distance * offsets / (2 * self._vertical or 1)
        weights = weights * once[1][:, np.newaxis] * self._in_sphere(x, y, z)
        # Cells that lie askew must not give the remnant a net momentum.
        push = distance * offsets
        drift = (weights * push).sum(axis=(1, 2, 3), keepdims=True) / weights.sum()
        push = weights * (push - drift)
        radial = ((push * offsets).sum(axis=0) / np.where(distance > 0, distance, 1)).sum()
        return cube, weights, push / (radial or 1)

    @cached_property
    def _vertical(self) -> float:
        """What the mean remnant in 2D gives along z, both ways, with a push of r^2.

        The paper's gives half its momentum so. On a continuum, p_max is then 15 p_* / (32 r^3).
        """
        most = int(self._radius + 0.5)
        x, vertical = np.arange(-most, most + 1), 0.0
        offsets = self._radius * (np.arange(_OFFSETS_IN_A_MEAN) + 0.5) / _OFFSETS_IN_A_MEAN
        for z in x.tolist():
            distance = np.hypot(x, z)
            if self._is_covered:
                mean_weight = self._in_plane(x, z, offsets[:, np.newaxis]).mean(axis=0)
            else:
                mean_weight = np.sqrt(np.maximum(1 - (distance / self._radius) ** 2, 0))
            vertical += math.fsum(mean_weight * distance * abs(z))
        return vertical

    def _in_plane(self, x: np.ndarray, z: float | np.ndarray, y: float | np.ndarray) -> np.ndarray:
        squared = self._radius**2 - y**2
        if not self._is_covered:
            return 1.0 * (z**2 + x**2 <= squared)
        squares = np.expand_dims(squared, -1) - _samples(x) ** 2
        return _overlap(np.expand_dims(z, -1), squares).mean(axis=-1)

    def _in_sphere(self, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        if not self._is_covered:
            return 1.0 * (x**2 + y**2 + z**2 <= self._radius**2)
        across, along = _samples(x)[..., np.newaxis], _samples(y)[..., np.newaxis, :]
        along = along - self._geometry.tilt * _samples(np.zeros(1)).T
        squares = self._radius**2 - across**2 - along**2
        return np.array([_overlap(height, squares).mean(axis=(2, 3)) for height in z.ravel()])


def _samples(centres: np.ndarray) -> np.ndarray:
    """Evenly spread over each cell, along a new last axis."""
    return centres[..., np.newaxis] + (np.arange(_SAMPLES) + 0.5) / _SAMPLES - 0.5


def _overlap(z: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """How much of a cell's height, at z, lies within the root of `squares` of z = 0."""
    half = np.sqrt(np.maximum(squares, 0))
    return np.maximum(np.minimum(z + 0.5, half) - np.maximum(z - 0.5, -half), 0)
