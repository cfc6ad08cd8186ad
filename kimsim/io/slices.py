"""``slices/``: a 3D run's gas seen face-on and edge-on, cheap enough to write often.

Each view has the fields in a plane through the middle of the box, and the surface density along
the line of sight.
"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kimsim.io.atomic import replacing, writing
from kimsim.io.collective import open_to_write
from kimsim.io.composition import composition, stored_units
from kimsim.io.folder import RunFolder
from kimsim.io.hdf5 import reading
from kimsim.io.particles import read_particles, write_particles
from kimsim.io.schedule import Schedule
from kimsim.parallel.agreement import together
from kimsim.physics import cartesian
from kimsim.physics.contents import gas_fields

if TYPE_CHECKING:
    from kimsim.physics.state import State

#: Version 2 added further fields, particles and the sheared edge's shift, and 3 the temperature.
FORMAT_VERSION = 3
#: The axes of each view's arrays, and its line of sight.
VIEWS = {"face_on": (("y", "x"), "z"), "edge_on": (("z", "x"), "y")}
_KIND = "file of slices"

Views = dict[str, dict[str, np.ndarray]]


class Slices:
    """Writes the series, each file named by its step. Every method is collective."""

    def __init__(self, folder: RunFolder, sim: State) -> None:
        self.folder, self.sim = folder, sim
        orbits = sim.config.output.slice_every if sim.config.grid.is_3d else None
        self.schedule = Schedule.every(orbits, sim.config.orbital_period)
        self._last_time: float | None = None

    def write_if_due(self) -> None:
        """Write a run's first state, and then the first to reach each scheduled time."""
        if self.schedule.period is None:
            return
        if self._last_time is None or self.schedule.is_due(self._last_time, self.sim.time):
            self._write()

    def finish(self) -> None:
        """Write a run's last state. It goes if the run is extended."""
        if self.schedule.period is not None and self._last_time != self.sim.time:
            write_slices(self.folder.slice(self.sim.steps), self.sim)

    def flush(self) -> None:
        """Nothing is ever pending: a file is whole once it has its name."""

    def state(self) -> dict[str, np.ndarray]:
        """How far the series has come, for a checkpoint. Nothing, if it has not begun."""
        return {} if self._last_time is None else {"last_time": np.array([self._last_time])}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        """Go back to a checkpoint's `state`, and remove the files written after it."""
        sim = self.sim
        self._last_time = state["last_time"].item() if state else None
        last_step = sim.steps if self._last_time == sim.time else sim.steps - 1
        with together(sim.slab.comm), writing(self.folder.slice_directory):
            if sim.slab.rank == 0:
                for path in reversed(self.folder.slices()):
                    if int(path.stem) > last_step:
                        path.unlink()

    def _write(self) -> None:
        write_slices(self.folder.slice(self.sim.steps), self.sim)
        self._last_time = self.sim.time
        self.sim.clock.lap("output")


def middle(cells: int) -> int:
    """The cell that holds the middle of an axis, or else the one just beyond it."""
    return cells // 2


def take_views(sim: State) -> Views | None:
    """On rank 0, each view's arrays in single precision. Elsewhere None. Collective."""
    config, slab, gas = sim.config, sim.slab, sim.gas
    per_cell = config.units.density * config.grid.dx
    across = cartesian.fields_across(gas, middle(config.grid.ny))
    across["surface_density"] = per_cell * np.array([p.sum(0, dtype=float) for p in gas.density])
    edge_on = {
        name: slab.gather_planes(across[name].astype(np.float32))
        for name in (*gas_fields(config), "surface_density")
    }
    midplane, columns = _midplane(sim), _sum_over_z(sim)
    if slab.rank > 0:
        return None
    return {
        "face_on": midplane | {"surface_density": (per_cell * columns).astype(np.float32)},
        "edge_on": {name: whole for name, whole in edge_on.items() if whole is not None},
    }


def _midplane(sim: State) -> dict[str, np.ndarray]:
    """On rank 0, the fields of the middle plane, from the rank that has it."""
    slab, own = sim.slab, {}
    if 0 <= (row := middle(slab.nz) - slab.start) < slab.planes:
        fields = cartesian.fields(sim.gas, slice(row, row + 1))
        own = {name: fields[name][0].astype(np.float32) for name in gas_fields(sim.config)}
    return next(filter(None, slab.comm.gather(own) or ()), {})


def _sum_over_z(sim: State) -> np.ndarray:
    """On rank 0, the sum of the density in each column, to the same bits on any number of ranks.

    It is counted in whole parts of the densest cell at its x. Sums of whole numbers below 2^53 are
    exact in any order.
    """
    from mpi4py import MPI  # Not at the top: reading slices must not start MPI.

    comm, density = sim.slab.comm, sim.gas.density
    densest = density.max(axis=(0, 1)).astype(float)
    comm.Allreduce(MPI.IN_PLACE, densest, MPI.MAX)
    parts_per_density = 2.0**52 / sim.slab.nz / densest
    own, parts = np.zeros((2, *density.shape[1:]))
    for plane in (cartesian.density(sim.gas, k) for k in range(len(density))):
        own += np.rint(np.multiply(plane, parts_per_density, out=parts), out=parts)
    comm.Reduce(own, parts)
    return parts / parts_per_density


def write_slices(path: Path, sim: State) -> None:
    """Write the views of a 3D simulation's present state. Collective."""
    views, slab, units = take_views(sim), sim.slab, sim.config.units
    with together(slab.comm):
        if views is None:
            return
        with replacing(path, durable=False) as partial:
            path.parent.mkdir(exist_ok=True)
            with open_to_write(partial) as file:
                file.attrs.update(
                    format_version=FORMAT_VERSION,
                    time=sim.time,
                    step=sim.steps,
                    edge_shift=sim.gas.geometry.shift(sim.time) * sim.config.grid.dx,
                    **composition(units),
                )
                arrays = {"x": slab.x, "y": slab.y, "z": slab.z}
                for view, fields in views.items():
                    arrays |= {f"{view}/{name}": values for name, values in fields.items()}
                for name, values in arrays.items():
                    file.create_dataset(name, data=values, track_times=False)
                write_particles(file, sim.particles)


class View(NamedTuple):
    """One view of one moment, in public units."""

    time: float
    step: int
    #: The centres of all the box's cells along z, y and x, in pc.
    axes: dict[str, np.ndarray]
    fields: dict[str, np.ndarray]
    #: In pc. None in 2D, and before version 2.
    edge_shift: float | None


def read_view(path: Path, view: str) -> View:
    """One of `VIEWS` from a file of slices."""
    with reading(path, _KIND, FORMAT_VERSION) as file:
        units = stored_units(file.attrs)
        fields = {name: values[()].astype(float) for name, values in file[view].items()}
        axes = {axis: file[axis][()] for axis in "zyx"}
        time, step = float(file.attrs["time"]), int(file.attrs["step"])
        if "temperature" not in fields:
            theta = fields["pressure"] / units.pressure / fields["n"]
            fields["temperature"] = units.equation_of_state.temperature(theta)
        return View(time, step, axes, fields, file.attrs.get("edge_shift"))


def read_slice_particles(path: Path) -> dict[str, np.ndarray]:
    return read_particles(path, _KIND, FORMAT_VERSION)


def read_slice_time(path: Path) -> float:
    """The time of a file of slices in Myr, without reading its arrays."""
    with reading(path, _KIND, FORMAT_VERSION) as file:
        return float(file.attrs["time"])
