"""Going through a slab a few rows at a time, so that output needs little memory of its own."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from kimsim.physics.gas import Gas
    from kimsim.physics.state import State

Fields = dict[str, np.ndarray]

#: Few enough that a block's fields stay in the processor's cache.
_CELLS = 8192


def field_blocks(
    sim: State, fields: Callable[[Gas, slice], Fields], rows: slice = slice(None)
) -> Iterator[tuple[slice, Fields]]:
    """Some of this rank's rows, or all, in blocks: each one's place among them, and its fields."""
    height = max(1, _CELLS // math.prod(sim.config.grid.shape[1:]))
    start, stop, _ = rows.indices(sim.slab.planes)
    for first in range(start, stop, height):
        last = min(first + height, stop)
        yield slice(first - start, last - start), fields(sim.gas, slice(first, last))
