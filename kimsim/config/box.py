"""Fitting a whole number of cells into the box."""

import math

#: The fewest cells along a side, and so the fewest rows that a rank can own.
MIN_CELLS = 4
MAX_CELLS = 2**24
SCALE_HEIGHTS_IN_BOX = 4
#: The least radius of an adaptive supernova remnant, in cells.
SMALLEST_REMNANT = 3

# One octave of row counts with no prime factor above 5. Doubling them keeps a default box the
# same height at 4, 2 and 1 pc, and divides it evenly among ranks.
_ROUND_COUNTS = (16, 18, 20, 24, 30, 32)


def default_height(scale_height: float, dx: float) -> float:
    """Four scale heights, rounded up to a round number of cells; all lengths in pc."""
    wanted = SCALE_HEIGHTS_IN_BOX * scale_height / dx
    octave = 2 ** max(0, math.floor(math.log2(wanted / _ROUND_COUNTS[0])))
    return dx * octave * min(count for count in _ROUND_COUNTS if count * octave >= wanted)


def misfit(key: str, length: float, dx: float) -> str | None:
    """If cells of `dx` pc do not fill a side of `length` pc, a message that names one they do."""
    cells, multiple = length / dx, 2 if key == "grid.lz" else 1
    nearest = max(MIN_CELLS, multiple * round(cells / multiple))
    start = f"{key} = {length:.12g} pc is {cells:.10g} cells of grid.dx = {dx:.12g} pc"
    if nearest > MAX_CELLS:
        return f"{start}; no memory holds such a grid, and the limit is {MAX_CELLS:,} cells a side"
    if math.isclose(cells, nearest, rel_tol=1e-9):
        return None
    kind = "an even whole number" if multiple == 2 else "a whole number"
    return f"{start}; it must be {kind}, at least {MIN_CELLS}, as with {key}={nearest * dx:.12g}"
