"""Wide boxes of developed gas, made by repeating a narrow run's."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from mpi4py import MPI

from kimsim.io.checkpoint import read_checkpoint, read_config
from kimsim.physics.mhd import faces
from kimsim.simulation import Simulation

_FIELD = ("bx", "by", "bz")


def restored(checkpoint: Path) -> Simulation:
    """The whole box, on this process alone."""
    sim = Simulation(read_config(checkpoint), MPI.COMM_SELF)
    read_checkpoint(checkpoint, sim).restore(sim)
    return sim


def steps_per_myr(checkpoint: Path, source: Simulation, start: float, end: float) -> float:
    """The mean between two times, in the run that `source` was restored from."""
    history = read_checkpoint(checkpoint, source).arrays["history"]
    first, last = np.interp([start, end], history["time"], history["step"])
    return float(last - first) / (end - start)


def fill(sim: Simulation, source: Simulation, height: float = 0.0) -> Simulation:
    """Give `sim` the source's gas around this height, in pc, repeated and perhaps refined.

    Each copy along x is moved along y as the sheared edge has, so that the copies join.
    """
    slab, grid = sim.slab, sim.config.grid
    finer = round(source.config.grid.dx / grid.dx)
    bottom = source.slab.nz * finer // 2 + round(height / grid.dx) - slab.nz // 2
    rows = slice((bottom + slab.start) // finer, (bottom + slab.stop) // finer)
    shift = finer * source.gas.geometry.shift(source.time)

    def tiled(part: np.ndarray, columns: int = slab.nx) -> np.ndarray:
        copy, x = np.divmod(np.arange(columns), finer * source.slab.nx)
        y = np.arange(slab.ny)[:, np.newaxis] + np.rint(copy * shift).astype(int)
        return part[:, y % (finer * source.slab.ny), x]

    cells = np.ones((finer,) * 3)
    own = source.gas.fields(rows).items()
    state = {name: tiled(np.kron(part, cells)) for name, part in own if name not in _FIELD}
    if source.field:
        stored = source.field.distributed()
        levels = slice(rows.start, rows.stop + 1)
        parts = stored["bx"][rows], _closed(stored["by"][rows]), stored["bz"][levels]
        bx, by, bz = (
            source.config.units.magnetic * faces.regridded(part, axis, finer, 1)
            for part, axis in zip(parts, faces.AXES, strict=True)
        )
        field = tiled(bx, slab.nx + 1), _closed(tiled(by)), tiled(bz)
        _remove_divergence(field)
        state |= zip(_FIELD, field, strict=True)
    sim.time = source.time
    sim.set_state(lambda *_: state)
    return sim


def _closed(by: np.ndarray) -> np.ndarray:
    """With its last face, which is the first again."""
    return np.concatenate([by, by[:, :1]], axis=1)


def _remove_divergence(field: Sequence[np.ndarray]) -> None:
    """B_y makes up for the step of B_x between two copies.

    What is left, the mean along y, is only the source's rounding. B_z takes that.
    """
    _, by, bz = field
    excess = faces.outflow(field)
    mean = excess.mean(axis=1, keepdims=True)
    along_y = np.cumsum(excess - mean, axis=1)
    by -= _closed(np.roll(along_y, 1, axis=1)) - along_y.mean(axis=1, keepdims=True)
    bz[1:] -= np.cumsum(mean, axis=0)
