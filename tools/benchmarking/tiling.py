"""Wide boxes of developed gas, made by repeating a narrow run's."""

from pathlib import Path

import numpy as np
from mpi4py import MPI

from kimsim.io.checkpoint import read_checkpoint, read_config
from kimsim.physics.contents import evolved_fields
from kimsim.physics.mhd import faces
from kimsim.physics.process import Saved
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

    The grid takes the source's tilt, and each copy along x is rolled by its offset, so they join.
    """
    slab, grid, narrow = sim.slab, sim.config.grid, source.gas.geometry
    finer = round(narrow.dx / grid.dx)
    bottom = narrow.nz * finer // 2 + round(height / grid.dx) - slab.nz // 2
    rows = slice((bottom + slab.start) // finer, (bottom + slab.stop) // finer)
    offset = finer * int(narrow.offset)

    def tiled(part: np.ndarray, columns: int = slab.nx) -> np.ndarray:
        copy, x = np.divmod(np.arange(columns), finer * narrow.nx)
        y = np.arange(slab.ny)[:, np.newaxis] + copy * offset
        return part[:, y % (finer * narrow.ny), x]

    sim.time = time = source.time
    origin = narrow.origin - narrow.tilt * (grid.lx - narrow.lx) / 2
    shape = np.array([time, narrow.tilt, offset * round(grid.lx / narrow.lx), 0, origin])
    sim.gas.geometry.load(Saved(sim.config, time, 0.0, 0, {}, {"tilt": shape}, {}))
    cells = np.ones((finer,) * 3)
    own, names = source.gas.fields(rows), evolved_fields(source.config).keys() - _FIELD
    state = {name: tiled(np.kron(own[name], cells)) for name in names}
    sim.set_state(lambda *_: state)
    if source.field and sim.field:
        stored = source.field.distributed()
        levels = slice(rows.start, rows.stop + 1)
        parts = stored["bx"][rows], _closed(stored["by"][rows]), stored["bz"][levels]
        bx, by, bz = (
            source.config.units.magnetic * faces.regridded(part, axis, finer, 1)
            for part, axis in zip(parts, faces.AXES, strict=True)
        )
        sim.field.assign({"bx": tiled(bx, slab.nx + 1), "by": _closed(tiled(by)), "bz": tiled(bz)})
    return sim


def _closed(by: np.ndarray) -> np.ndarray:
    """With its last face, which is the first again."""
    return np.concatenate([by, by[:, :1]], axis=1)
