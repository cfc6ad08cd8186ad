"""Arithmetic on a vector that is kept as its normal parts on the cells' faces.

Each array is [z, y, x], with one more value along its own direction than there are cells.
"""

from collections.abc import Sequence

import numpy as np

#: The arrays' axes for x, y and z.
AXES = (2, 1, 0)


def curl(potential: Sequence[np.ndarray], dx: float) -> list[np.ndarray]:
    """On the faces, of a vector along the edges."""
    cyclic = [((n + 1) % 3, (n + 2) % 3) for n in range(3)]
    return [
        (np.diff(potential[b], axis=AXES[a]) - np.diff(potential[a], axis=AXES[b])) / dx
        for a, b in cyclic
    ]


def outflow(vector: Sequence[np.ndarray]) -> np.ndarray:
    """The divergence times dx, on the cells."""
    x, y, z = (np.diff(part, axis=axis) for part, axis in zip(vector, AXES, strict=True))
    return x + y + z


def energy(vector: Sequence[np.ndarray]) -> np.ndarray:
    """Half its square at the cells' centres."""
    x, y, z = vector
    twice = x[..., 1:] + x[..., :-1], y[:, 1:] + y[:, :-1], z[1:] + z[:-1]
    return (twice[0] ** 2 + twice[1] ** 2 + twice[2] ** 2) / 8


def untilted(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A plane's parts along x and the periodic y, on the same cells with a tilt that is less by 1.

    A new face along x is the upper half of one old face and the lower half of the next. Each cell
    keeps its divergence.
    """
    lower = x / 2 - (np.roll(x, -1, axis=0) - np.roll(x, 1, axis=0)) / 16
    upper_before = np.roll(x - lower, 1, axis=0)
    return upper_before + lower, y - lower[:, 1:] - upper_before[:, :-1]


def regridded(part: np.ndarray, normal: int, finer: int, coarser: int) -> np.ndarray:
    """The part along the axis `normal`, on cells that are finer or coarser by a whole factor.

    Within a cell it varies linearly along its own direction, and not at all across it. Such a
    vector has the cell's own divergence everywhere, and the new faces take its exact means.
    """
    for axis in AXES:
        lines = np.moveaxis(part, axis, -1).astype(float)
        if axis == normal:
            lines, share = lines[..., ::coarser], np.arange(finer) / finer
            within = (1 - share) * lines[..., :-1, None] + share * lines[..., 1:, None]
            lines = np.concatenate([within.reshape(*lines.shape[:-1], -1), lines[..., -1:]], -1)
        else:
            lines = lines.reshape(*lines.shape[:-1], -1, coarser).mean(-1).repeat(finer, -1)
        part = np.moveaxis(lines, -1, axis)
    return part
