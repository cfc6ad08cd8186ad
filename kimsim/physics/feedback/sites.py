"""Where a supernova goes off, and what a user may ask of one."""

from typing import NamedTuple

import numpy as np

from kimsim.arguments import number_in
from kimsim.config import Config
from kimsim.config.text import excerpt
from kimsim.errors import InputError
from kimsim.physics.feedback import stencils
from kimsim.physics.stars.formation import Star, slice_thickness

#: In M_sun km/s, as for the key feedback.momentum.
_LARGEST_MOMENTUM = 1e10


class Site(NamedTuple):
    """A cell of the whole box. Sites sort in the order of their cells."""

    z_index: int
    y_index: int
    x_index: int
    #: In 2D, the distance of the remnant's centre from the plane, in pc.
    y_offset: float


class PlacedSupernova(NamedTuple):
    """One that a user asks for, as opposed to a star's."""

    site: Site
    #: In M_sun km/s.
    momentum: float
    #: Whether it counts towards the SFR and the heating.
    counted: bool
    #: Of an adaptive remnant: its very centre in pc, and whether the gas decides its momentum.
    place: tuple[float, ...] = ()
    adapts: bool = False


def placed_supernova(
    config: Config, x: float, y: float, z: float, momentum: float | None, counted: bool
) -> PlacedSupernova:
    """Check the arguments of `explode`."""
    is_given = momentum is not None
    if momentum is None:
        momentum = config.feedback.momentum
    x, y, z = (number_in(n, at, "pc", finite=False) for n, at in zip("xyz", (x, y, z), strict=True))
    if not isinstance(momentum, str):
        momentum = number_in("a supernova's momentum", momentum, "Msun*km/s", finite=False)
    if isinstance(momentum, str) or not 0 <= momentum <= _LARGEST_MOMENTUM:
        raise InputError(
            f"a supernova's momentum must be from 0 to {_LARGEST_MOMENTUM:g} M_sun km/s, "
            f"not {excerpt(momentum)}"
        )
    if counted not in (True, False):
        raise InputError(f"counted must be True or False, not {excerpt(counted)}")
    if config.feedback.remnant == "adaptive":
        site = site_at(config, x, y, z)
        return PlacedSupernova(site, momentum, bool(counted), (x, y, z), not is_given)
    if momentum:
        check_remnants_can_push(config)
    return PlacedSupernova(site_at(config, x, y, z), momentum, bool(counted))


def check_remnants_can_push(config: Config) -> None:
    if config.feedback.remnant == "momentum" and not stencils.can_push(config):
        grid, radius = config.grid, config.feedback.radius
        raise InputError(
            f"grid.dx = {grid.dx:g} pc is too coarse for a supernova remnant of feedback.radius = "
            f"{radius:g} pc, which would move no gas. Use grid.dx of at most {radius / 2:g}, or a "
            "larger radius"
        )


def site_at(config: Config, x: float, y: float, z: float) -> Site:
    """The site of a point, in pc from the middle of the box."""
    grid = config.grid
    x_index = _cell_holding("x", x, grid.lx, grid.nx)
    y_index = _cell_holding("y", y, grid.ly or slice_thickness(config), grid.ny)
    z_index = _cell_holding("z", z, grid.lz, grid.nz)
    return Site(z_index, y_index, x_index, 0.0 if grid.is_3d else float(y))


def site_of(config: Config, star: Star) -> Site:
    """In 2D, a star lies anywhere within the slice's thickness."""
    grid = config.grid
    z_index, y_index, x_index = map(int, np.unravel_index(star.cell, (grid.nz, grid.ny, grid.nx)))
    y_offset = 0.0 if grid.is_3d else (2 * star.lot - 1) * config.feedback.radius
    return Site(z_index, y_index, x_index, y_offset)


def _cell_holding(axis: str, place: float, length: float, cells: int) -> int:
    if not abs(place) <= length / 2:
        raise InputError(
            f"{axis} = {place} pc is outside the box, which ends at +-{length / 2:g} pc"
        )
    return min(int((place / length + 0.5) * cells), cells - 1)
