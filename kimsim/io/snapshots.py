"""``NAME.out1.NNNNN.athdf``: the gas at one moment, in the HDF5 layout of Athena++.

The grid is one mesh block on any number of ranks. In 3D, x1, x2 and x3 are x, y and z. In 2D, as
in Athena++'s own shearing box, x2 is the vertical, so ``vel2`` is v_z and ``vel3`` is v_y.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kimsim.config import Config
from kimsim.errors import InputError
from kimsim.io.atomic import writing
from kimsim.io.blocks import field_blocks
from kimsim.io.collective import SharedDataset, write_hdf5
from kimsim.io.composition import composition, stored_units
from kimsim.io.folder import RunFolder
from kimsim.io.hdf5 import reading
from kimsim.io.particles import read_particles, write_particles
from kimsim.io.schedule import Schedule
from kimsim.io.xdmf import write_xdmf, xdmf_path
from kimsim.parallel.agreement import together
from kimsim.physics import cartesian
from kimsim.physics.contents import gas_fields
from kimsim.physics.process import Field
from kimsim.units import TIME_MYR, Units

if TYPE_CHECKING:
    from kimsim.physics.state import State

#: Version 2 added 3D, 3 further fields, particles and the sheared edge's shift, and 4 T.
FORMAT_VERSION = 4
#: Athena++'s names for the first variables of the dataset ``prim``, in their order.
VARIABLES = ("rho", "press", "vel1", "vel2", "vel3")


def _layout(config: Config) -> dict[str, dict[str, Field]]:
    """Each dataset's fields, in their order."""
    fields = gas_fields(config)
    by_variable = {field.variable: name for name, field in fields.items()}
    evolved_first = sorted(fields, key=lambda name: fields[name].is_derived)
    layout: dict[str, dict[str, Field]] = {}
    for name in (*(by_variable[variable] for variable in VARIABLES), *evolved_first):
        layout.setdefault(fields[name].dataset, {})[name] = fields[name]
    return layout


class Snapshots:
    """Writes the series, numbered without gaps. Every method is collective."""

    def __init__(self, folder: RunFolder, sim: State) -> None:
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

    def finish(self) -> None:
        """Write a run's last state. It is not counted, so it goes if the run is extended."""
        if self.schedule.period is not None and self.last_time != self.sim.time:
            write_snapshot(self.folder.snapshot(self.count), self.sim)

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


def write_snapshot(path: Path, sim: State) -> None:
    """Write a simulation's present state, and its XDMF file. Collective."""
    slab, config, layout = sim.slab, sim.config, _layout(sim.config)
    write_hdf5(
        path,
        slab,
        {name: _dataset(sim, fields) for name, fields in layout.items()},
        lambda file: _describe(file, sim),
        writer=config.output.writer,
        durable=False,
    )
    with together(slab.comm):
        if slab.rank == 0:
            write_xdmf(path, sim.time, layout, config.grid.shape, len(sim.star_particles.table))


def _dataset(sim: State, fields: Mapping[str, Field]) -> SharedDataset:
    cells = sim.config.grid.shape
    shape = (len(fields), 1, *_block_shape(cells))
    z_axis = len(shape) - len(cells)

    def in_code_units(rows: slice) -> np.ndarray:
        values = np.empty((len(fields), rows.stop - rows.start, *cells[1:]), dtype=np.float32)
        for place, block in field_blocks(sim, cartesian.fields, rows):
            for stored, (name, field) in zip(values, fields.items(), strict=True):
                stored[place] = block[name] if field.scale == 1 else block[name] / field.scale
        return values.reshape(*shape[:z_axis], *values.shape[1:])

    return SharedDataset(shape, np.float32, z_axis, in_code_units)


def _block_shape(cells: tuple[int, ...]) -> tuple[int, ...]:
    """Cells along x3, x2 and x1."""
    return (1, *cells)[-3:]


def _describe(file: Any, sim: State) -> None:
    """Everything but the fields. yt takes only byte strings of fixed length."""
    grid, units, layout = sim.config.grid, sim.config.units, _layout(sim.config)
    fields = {name: field for dataset in layout.values() for name, field in dataset.items()}
    cells = np.array(_block_shape(grid.shape)[::-1], dtype=np.int32)
    # yt takes a two-dimensional grid to be one unit of length thick.
    spacings = grid.dx, grid.dx, grid.dx if grid.is_3d else 1.0
    for axis, count, spacing in zip("123", cells, spacings, strict=True):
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
        DatasetNames=np.array(list(layout), dtype="S"),
        NumVariables=np.array([len(dataset) for dataset in layout.values()], dtype=np.int32),
        VariableNames=np.array([field.variable for field in fields.values()], dtype="S"),
        format_version=FORMAT_VERSION,
        field_names=np.array(list(fields), dtype="S"),
        field_scales=[field.scale for field in fields.values()],
        time_myr=sim.time,
        **composition(units),
    )
    if grid.is_3d:
        file.attrs["edge_shift"] = sim.gas.geometry.shift(sim.time) * grid.dx
    write_particles(file, sim.particles)


class _StoredField(NamedTuple):
    """Where a snapshot holds a field, and the factor that gives its public unit."""

    dataset: str
    position: int
    scale: float


@dataclass(frozen=True)
class Snapshot:
    """A snapshot on the disk. Its fields are read when they are asked for."""

    path: Path
    time: float
    step: int
    #: The cells' centres in pc, in the order of a field's axes: z, x, or z, y, x.
    axes: dict[str, np.ndarray]
    units: Units
    variables: dict[str, _StoredField]
    #: In pc. None in 2D, and before version 3.
    edge_shift: float | None

    @property
    def names(self) -> list[str]:
        """Those of its fields."""
        return list(self.variables | {"temperature": None})

    def read(self, name: str, cells: tuple[int | slice, ...] = ()) -> np.ndarray:
        """``field[cells]`` in public units, for one of `names`."""
        block = (0,) if "y" in self.axes else (0, 0)
        with reading(self.path, "snapshot", FORMAT_VERSION) as file:
            if file.attrs["time_myr"] != self.time:
                raise InputError(f"{self.path} has been replaced by the run; open the run again")

            def stored(name: str) -> np.ndarray:
                dataset, position, _ = self.variables[name]
                return np.asarray(file[dataset][(position, *block, *cells)], dtype=float)

            if name not in self.variables:  # The temperature, before version 4.
                return self.units.equation_of_state.temperature(stored("pressure"), stored("n"))
            scale = self.variables[name].scale
            return stored(name) if scale == 1 else scale * stored(name)


def open_snapshot(path: Path) -> Snapshot:
    """A snapshot's time and grid."""
    with reading(path, "snapshot", FORMAT_VERSION) as file:
        units = stored_units(file.attrs)
        is_3d = file["prim"].shape[2] > 1
        places = {"z": "x3v", "y": "x2v", "x": "x1v"} if is_3d else {"z": "x2v", "x": "x1v"}
        axes = {axis: file[name][0] for axis, name in places.items()}
        time, step = float(file.attrs["time_myr"]), int(file.attrs["NumCycles"])
        variables = _variables(file.attrs, is_3d, units)
        return Snapshot(path, time, step, axes, units, variables, file.attrs.get("edge_shift"))


def _variables(attributes: Any, is_3d: bool, units: Units) -> dict[str, _StoredField]:
    if "field_names" not in attributes:  # Versions 1 and 2.
        names = "n", "pressure", "vx", *(("vy", "vz") if is_3d else ("vz", "vy"))
        scales = {"pressure": units.pressure}
        return {name: _StoredField("prim", n, scales.get(name, 1)) for n, name in enumerate(names)}
    sizes = zip(attributes["DatasetNames"], attributes["NumVariables"], strict=True)
    places = [(dataset.decode(), n) for dataset, size in sizes for n in range(size)]
    described = zip(attributes["field_names"], places, attributes["field_scales"], strict=True)
    return {name.decode(): _StoredField(*place, scale) for name, place, scale in described}


def read_snapshot_particles(path: Path) -> dict[str, np.ndarray]:
    return read_particles(path, "snapshot", FORMAT_VERSION)


def read_snapshot_time(path: Path) -> float:
    """A snapshot's time in Myr, without reading its fields."""
    with reading(path, "snapshot", FORMAT_VERSION) as file:
        return float(file.attrs["time_myr"])
