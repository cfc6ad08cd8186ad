"""Where a supernova goes off."""

from typing import NamedTuple

from kimsim.config import Config
from kimsim.errors import InputError
from kimsim.physics.star_formation import slice_thickness


class Site(NamedTuple):
    """A cell of the whole box, along z, y and x. Sites sort in the order of their cells."""

    row: int
    lane: int
    column: int
    #: In 2D, the distance of the remnant's centre from the plane, in pc.
    y_offset: float


def site_at(config: Config, x: float, y: float, z: float) -> Site:
    """The site of a point, in pc from the middle of the box."""
    grid = config.grid
    column = _cell_holding("x", x, grid.lx, grid.nx)
    lane = _cell_holding("y", y, grid.ly or slice_thickness(config), grid.ny)
    row = _cell_holding("z", z, grid.lz, grid.nz)
    return Site(row, lane, column, 0.0 if grid.is_3d else float(y))


def _cell_holding(axis: str, place: float, length: float, cells: int) -> int:
    if not abs(place) <= length / 2:
        raise InputError(
            f"{axis} = {place} pc is outside the box, which ends at +-{length / 2:g} pc"
        )
    return min(int((place / length + 0.5) * cells), cells - 1)
