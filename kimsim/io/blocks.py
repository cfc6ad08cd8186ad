"""Going through a slab a few rows at a time, so that output needs little memory of its own."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from kimsim.simulation import Simulation

#: Few enough that a block's fields stay in the processor's cache.
_CELLS = 8192


def field_blocks(sim: Simulation) -> Iterator[tuple[slice, dict[str, np.ndarray]]]:
    """Each block of this rank's rows, and its fields in public units."""
    height = max(1, _CELLS // sim.slab.nx)
    for first in range(0, sim.slab.rows, height):
        rows = slice(first, min(first + height, sim.slab.rows))
        yield rows, sim.gas.fields(rows)
