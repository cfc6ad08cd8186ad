"""How the 3D gas dynamics divides a slab. It changes the speed, and never the result."""

from kimsim.config.box import MIN_CELLS

#: The cells along x in one row of every plane of a block. A few such rows must fit in the cache.
BLOCK_CELLS = 1024
_MOST_PLANES = 16
#: The bands of rows in which the half step travels, if each has at least so many cells.
BANDS, BAND_CELLS = 4, 1024


def block_height(nx: int) -> int:
    return min(max(MIN_CELLS, BLOCK_CELLS // nx), _MOST_PLANES)


def band_count(nx: int, ny: int) -> int:
    return max(1, min(BANDS, ny, nx * ny // BAND_CELLS))
