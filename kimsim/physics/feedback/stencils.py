"""The cells that a supernova remnant takes, and how hard it pushes each.

The momentum density is p_max (r / radius)^2, outward. In 3D the remnant is a sphere. In 2D it is
the circle in which a sphere, centred a distance `y_offset` away, cuts the plane.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from kimsim.config import Config
from kimsim.physics.stars.formation import slice_thickness

#: Points along a cell's side at which the remnant's height is taken, to find the share it covers.
_SAMPLES = 16
_OFFSETS_IN_A_MEAN = 256


class Stencil(NamedTuple):
    """One entry for each cell."""

    #: Cells from the centre's, along x, y and z. Beyond the sheared edge, y includes its shift.
    steps: np.ndarray
    #: The share of the cell that the remnant takes.
    weights: np.ndarray
    #: The momentum density that it gains along x, y and z, in code units.
    push: np.ndarray


def is_covered(config: Config) -> bool:
    """Whether cells count by the share that is covered, rather than by their centres."""
    return config.feedback.stencil == "covered"


def can_push(config: Config) -> bool:
    """Whether a remnant reaches past its own cell, without which it can carry no momentum."""
    if config.grid.is_3d:
        return _whole_sphere(config)[1] > 0
    # On coarser cells, the few remnants that reach a neighbour would carry the momentum of all.
    return config.grid.dx < config.feedback.radius


def circle(config: Config, momentum: float, y_offset: float) -> Stencil:
    """The remnant in 2D, of a supernova with this radial momentum in M_sun km/s."""
    grid, radius = config.grid, config.feedback.radius
    up, across = np.meshgrid(*(_steps(config, n) for n in (grid.nz, grid.nx)), indexing="ij")
    weights = _weights_in_plane(config, across, up, y_offset)
    taken = (weights > 0) | ((up == 0) & (across == 0))
    up, across, weights = up[taken], across[taken], weights[taken]
    x, z, none = across * grid.dx, up * grid.dx, np.zeros_like(up)
    push = weights * peak_momentum_density(config, momentum) * np.hypot(x, z) / radius**2
    return Stencil(np.array([across, none, up]), weights, np.array([push * x, none, push * z]))


def peak_momentum_density(config: Config, momentum: float) -> float:
    """p_max in 2D, in code units, such that remnants give p_*/2 along z on this very grid.

    On a continuum this is the paper's 15 p_* / (32 r^3).
    """
    return momentum and momentum / config.units.density / (2 * _vertical_momentum(config))


@cache
def _vertical_momentum(config: Config) -> float:
    """What the mean remnant in 2D gives along z, both ways, for a p_max of 1."""
    radius, dx = config.feedback.radius, config.grid.dx
    steps = _steps(config, math.inf)
    x = steps * dx / radius
    offsets = radius * (np.arange(_OFFSETS_IN_A_MEAN) + 0.5) / _OFFSETS_IN_A_MEAN
    vertical = 0.0
    for up, z in zip(steps, x, strict=True):
        distance = np.hypot(x, z)
        if is_covered(config):
            mean_weight = _weights_in_plane(config, steps, up, offsets[:, np.newaxis]).mean(axis=0)
        else:
            mean_weight = np.sqrt(np.maximum(1 - distance**2, 0))
        vertical += math.fsum(mean_weight * distance * abs(z)) * dx**2 * slice_thickness(config)
    return vertical


def sphere(config: Config, momentum: float, x_index: int, shift: float) -> Stencil:
    """The remnant in 3D, centred at `x_index`, when the edge has slid `shift` cells."""
    grid = config.grid
    wraps = (x_index + _steps(config, grid.nx)) // grid.nx
    shape, radial = _sheared_sphere(config, wraps * shift) if wraps.any() else _whole_sphere(config)
    wanted = momentum / config.units.density / grid.dx**3
    return shape._replace(push=shape.push * (wanted / radial if radial else 0.0))


@cache
def _whole_sphere(config: Config) -> tuple[Stencil, float]:
    return _sheared_sphere(config, np.zeros(len(_steps(config, config.grid.nx))))


def _sheared_sphere(config: Config, slides: np.ndarray) -> tuple[Stencil, float]:
    """A stencil whose push has any scale, and the sum of that push's radial part.

    At each step along x, the sphere's centre lies `slides` cells further along the stored y.
    """
    grid, radius = config.grid, config.feedback.radius / config.grid.dx
    up, along, across = np.meshgrid(
        _steps(config, grid.nz),
        _steps(config, grid.ny, spare=1),
        _steps(config, grid.nx),
        indexing="ij",
    )
    along = along + np.rint(slides).astype(int)
    places = np.array([across, along - slides, up])
    if is_covered(config):
        x, y = (_samples(place[0]) for place in places[:2])
        squares = radius**2 - x[..., np.newaxis] ** 2 - y[..., np.newaxis, :] ** 2
        weights = np.array([_overlap(z, squares).mean(axis=(2, 3)) for z in up[:, 0, 0]])
    else:
        weights = 1.0 * ((places**2).sum(axis=0) <= radius**2)
    taken = weights > 0
    places, weights = places[:, taken], weights[taken]
    distance = np.sqrt((places**2).sum(axis=0))
    push = distance * places
    # Beyond the sheared edge the cells lie askew, which must not give the remnant a net momentum.
    push = weights * (push - np.array([[math.fsum(weights * p)] for p in push]) / weights.sum())
    radial = math.fsum((push * places).sum(axis=0) / np.where(distance > 0, distance, 1))
    return Stencil(np.array([across, along, up])[:, taken], weights, push), radial


def _steps(config: Config, cells: float, spare: int = 0) -> np.ndarray:
    """Those that a remnant may reach. In a box of too few `cells`, none is reached twice."""
    reach = config.feedback.radius / config.grid.dx + 0.5 * is_covered(config) + spare
    most = int(min(reach, (cells - 1) / 2))
    return np.arange(-most, most + 1)


def _weights_in_plane(
    config: Config, across: np.ndarray, up: np.ndarray, y_offset: float | np.ndarray
) -> np.ndarray:
    dx, squared = config.grid.dx, config.feedback.radius**2 - y_offset**2
    if not is_covered(config):
        return 1.0 * ((up**2 + across**2) * dx**2 <= squared)
    squares = np.expand_dims(squared / dx**2, -1) - _samples(across) ** 2
    return _overlap(np.expand_dims(up, -1), squares).mean(axis=-1)


def _samples(centres: np.ndarray) -> np.ndarray:
    """Evenly spread over each cell, along a new last axis."""
    return centres[..., np.newaxis] + (np.arange(_SAMPLES) + 0.5) / _SAMPLES - 0.5


def _overlap(z: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """How much of a cell's height, at z, lies within the root of `squares` of z = 0."""
    half = np.sqrt(np.maximum(squares, 0))
    return np.maximum(np.minimum(z + 0.5, half) - np.maximum(z - 0.5, -half), 0)
