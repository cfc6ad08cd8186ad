"""``NAME.out1.NNNNN.athdf``: the gas at one moment, in the HDF5 layout of Athena++.

The grid is one mesh block on any number of ranks. As in Athena++'s own two-dimensional shearing
box, x2 is the vertical, so ``vel2`` is v_z and ``vel3`` is v_y.
"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kimsim.io.atomic import writing
from kimsim.io.blocks import field_blocks
from kimsim.io.collective import write_hdf5
from kimsim.io.folder import RunFolder
from kimsim.io.hdf5 import reading
from kimsim.io.schedule import Schedule
from kimsim.io.xdmf import write_xdmf, xdmf_path
from kimsim.parallel.agreement import together
from kimsim.units import TIME_MYR, Units

if TYPE_CHECKING:
    from kimsim.simulation import Simulation

FORMAT_VERSION = 1
#: Athena++'s name for each field, in the order of the dataset ``prim``.
VARIABLES = {"rho": "n", "press": "pressure", "vel1": "vx", "vel2": "vz", "vel3": "vy"}


class Snapshots:
    """Writes the series, numbered without gaps. Every method is collective."""

    def __init__(self, folder: RunFolder, sim: Simulation) -> None:
        self.folder, self.sim = folder, sim
        self.schedule = Schedule.every(sim.config.output.snapshot_every, sim.config.orbital_period)
        self.count = 0
        self.last_time = 0.0

    def write_if_due(self) -> None:
        """Write a run's first state, and then the first to reach each scheduled time."""
        if self.schedule.period is None:
            return
        if self.count == 0 or self.schedule.is_due(self.last_time, self.sim.time):
            write_snapshot(self.folder.snapshot(self.count), self.sim)
            self.count += 1
            self.last_time = self.sim.time
            self.sim.clock.lap("output")

    def flush(self) -> None:
        """Nothing is ever pending: a snapshot is whole once it has its name."""

    def state(self) -> dict[str, np.ndarray]:
        """How far the series has come, for a checkpoint."""
        return {
            "count": np.array([self.count], dtype=np.int64),
            "last_time": np.array([self.last_time]),
        }

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        """Go back to a checkpoint's `state`, and remove the snapshots written after it."""
        self.count, self.last_time = state["count"].item(), state["last_time"].item()
        with together(self.sim.slab.comm), writing(self.folder.path):
            if self.sim.slab.rank == 0:
                for path in reversed(self.folder.snapshots()):
                    if int(path.suffixes[-2][1:]) >= self.count:
                        xdmf_path(path).unlink(missing_ok=True)
                        path.unlink()


def write_snapshot(path: Path, sim: Simulation) -> None:
    """Write a simulation's present state, and its XDMF file. Collective."""
    slab = sim.slab
    prim = np.empty((len(VARIABLES), 1, 1, slab.rows, slab.nx), dtype=np.float32)
    for rows, fields in field_blocks(sim):
        fields["pressure"] /= sim.config.units.pressure
        for stored, name in zip(prim[:, 0, 0], VARIABLES.values(), strict=True):
            stored[rows] = fields[name]
    write_hdf5(path, slab, {"prim": prim}, lambda file: _describe(file, sim), durable=False)
    with together(slab.comm):
        if slab.rank == 0:
            write_xdmf(path, sim.time, list(VARIABLES), slab.nz, slab.nx)


def _describe(file: Any, sim: Simulation) -> None:
    """Everything but the fields. yt takes only byte strings of fixed length."""
    grid, units = sim.config.grid, sim.config.units
    cells = np.array([grid.nx, grid.nz, 1], dtype=np.int32)
    # yt takes a two-dimensional grid to be one unit of length thick.
    for axis, count, spacing in zip("123", cells, (grid.dx, grid.dx, 1.0), strict=True):
        faces = (np.arange(count + 1) - count / 2) * spacing
        file[f"x{axis}f"] = faces[np.newaxis]
        file[f"x{axis}v"] = (faces[np.newaxis, 1:] + faces[np.newaxis, :-1]) / 2
        file.attrs[f"RootGridX{axis}"] = (faces[0], faces[-1], 1.0)
    file["Levels"] = np.zeros(1, dtype=np.int32)
    file["LogicalLocations"] = np.zeros((1, 3), dtype=np.int64)
    file.attrs.update(
        Coordinates=np.bytes_("cartesian"),
        Time=sim.time / TIME_MYR,
        NumCycles=sim.steps,
        RootGridSize=cells,
        MeshBlockSize=cells,
        NumMeshBlocks=np.int32(1),
        MaxLevel=np.int32(0),
        DatasetNames=np.array(["prim"], dtype="S"),
        NumVariables=np.array([len(VARIABLES)], dtype=np.int32),
        VariableNames=np.array(list(VARIABLES), dtype="S"),
        format_version=FORMAT_VERSION,
        time_myr=sim.time,
        mass_per_hydrogen=units.mass_per_hydrogen,
        particles_per_hydrogen=units.particles_per_hydrogen,
    )


class Snapshot(NamedTuple):
    """A snapshot in public units. Each of `fields` is indexed [z, x]."""

    time: float
    step: int
    x: np.ndarray
    z: np.ndarray
    fields: dict[str, np.ndarray]


def read_snapshot(path: Path) -> Snapshot:
    """A snapshot's density, pressure, velocities and temperature."""
    with reading(path, "snapshot", FORMAT_VERSION) as file:
        units = Units(file.attrs["mass_per_hydrogen"], file.attrs["particles_per_hydrogen"])
        fields = dict(zip(VARIABLES.values(), file["prim"][:, 0, 0].astype(float), strict=True))
        fields["temperature"] = units.temperature * fields["pressure"] / fields["n"]
        fields["pressure"] *= units.pressure
        time, step = float(file.attrs["time_myr"]), int(file.attrs["NumCycles"])
        return Snapshot(time, step, file["x1v"][0], file["x2v"][0], fields)


def read_snapshot_time(path: Path) -> float:
    """A snapshot's time in Myr, without reading its fields."""
    with reading(path, "snapshot", FORMAT_VERSION) as file:
        return float(file.attrs["time_myr"])
