"""All that a run writes as it goes, and how each file is taken up again after a checkpoint."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from kimsim.io.catalogue import CATALOGUE_TABLE
from kimsim.io.checkpoint import Checkpoint
from kimsim.io.folder import RunFolder
from kimsim.io.histograms import Histograms
from kimsim.io.history import history_table
from kimsim.io.profiles import Profiles
from kimsim.io.slices import Slices
from kimsim.io.snapshots import Snapshots
from kimsim.measurements.quantities import Quantity
from kimsim.parallel.agreement import together
from kimsim.physics.contents import history_columns

if TYPE_CHECKING:
    from kimsim.simulation import Simulation


class Recorder:
    """The history, catalogue, averages, snapshots and slices. Every method is collective.

    Checkpoints carry the history, so a resumed run rewrites it and trusts no text on the disk.
    """

    def __init__(self, folder: RunFolder, sim: Simulation) -> None:
        self._folder, self._sim = folder, sim
        added = dict.fromkeys(sim.plugins.columns, Quantity("", "From a plugin"))
        own = history_columns(sim.config).items()
        self._table = history_table({sim.plugins.free_name(n): column for n, column in own} | added)
        self._rows = bytearray()
        self._catalogued = 0
        #: Whether the last row is there only because the run ended between history times.
        self._has_closing_row = False
        self._snapshots, self._slices = Snapshots(folder, sim), Slices(folder, sim)
        self._profiles, self._histograms = Profiles(folder, sim), Histograms(folder, sim)
        self._outputs: dict[str, Snapshots | Slices | Profiles | Histograms] = {
            "snapshots": self._snapshots,
            "slices": self._slices,
            "profiles": self._profiles,
            "histograms": self._histograms,
        }

    @property
    def history(self) -> np.ndarray:
        return np.frombuffer(bytes(self._rows), self._table.dtype)

    @property
    def last_row(self) -> np.void:
        return np.frombuffer(self._rows[-self._table.dtype.itemsize :], self._table.dtype)[0]

    def begin(self) -> None:
        """Start every output at the simulation's present state."""
        self._rewrite_tables()
        self.sample()
        self.write_if_due()

    def inherit(self, checkpoint: Checkpoint, *, will_go_on: bool) -> None:
        """Take over a checkpoint's history. If the run goes on, a closing row is dropped."""
        stored = checkpoint.arrays["history"]
        self._has_closing_row = bool(checkpoint.arrays["has_closing_row"])
        if self._has_closing_row and will_go_on:
            stored, self._has_closing_row = stored[:-1], False
        rows = np.zeros(len(stored), self._table.dtype)
        for name in self._table.quantities:
            if name in (stored.dtype.names or ()):
                rows[name] = stored[name]
            elif rows[name].dtype.kind == "f":  # An earlier kimsim did not measure it.
                rows[name] = np.nan
        self._rows = bytearray(rows.tobytes())
        self._rewrite_tables()

    def cut_back(self, checkpoint: Checkpoint) -> None:
        """Return the other outputs to where they were at one of this run's own checkpoints."""
        for name, output in self._outputs.items():
            output.restore(checkpoint.group(name))

    def records(self) -> dict[str, np.ndarray]:
        """What a checkpoint must hold for inherit() and cut_back()."""
        records = {"history": self.history, "has_closing_row": np.array(int(self._has_closing_row))}
        for name, output in self._outputs.items():
            records |= {f"{name}/{key}": value for key, value in output.state().items()}
        return records

    def sample(self) -> None:
        """Measure the gas, for the history and for the profiles' and histograms' averages."""
        measurement = self._sim.measure()
        self._add_row(measurement.history)
        self._profiles.sample(measurement)
        self._histograms.sample(measurement)
        self._sim.clock.lap("output")

    def write_if_due(self) -> None:
        """Write a snapshot, and slices, if their time has come."""
        self._snapshots.write_if_due()
        self._slices.write_if_due()

    def finish(self) -> None:
        """Leave a snapshot and slices of a run's end, if that lies between their times."""
        self._snapshots.finish()
        self._slices.finish()

    def close_history(self) -> None:
        """End the history at this step. No average takes the row in, so it can be taken back."""
        if self.last_row["step"] != self._sim.steps:
            self._add_row(self._sim.measure().history)
            self._has_closing_row = True

    def flush(self) -> None:
        """Bring the files up to the present step."""
        self._append(np.empty(0, self._table.dtype))
        for output in self._outputs.values():
            output.flush()

    def _add_row(self, values: dict[str, float]) -> None:
        row = np.array([tuple(values[name] for name in self._table.quantities)], self._table.dtype)
        self._rows += row.tobytes()
        self._append(row)

    def _append(self, rows: np.ndarray) -> None:
        """Add rows to the history, and the supernovae since the last call to the catalogue."""
        with together(self._sim.slab.comm):
            if self._sim.slab.rank == 0:
                self._table.append(self._folder.history, rows)
                if len(self._sim.supernovae) > self._catalogued:
                    events = self._sim.supernovae.since(self._catalogued)
                    CATALOGUE_TABLE.append(self._folder.catalogue, events)
        self._catalogued = len(self._sim.supernovae)

    def _rewrite_tables(self) -> None:
        with together(self._sim.slab.comm):
            if self._sim.slab.rank == 0:
                self._table.write(self._folder.history, self.history)
                CATALOGUE_TABLE.write(self._folder.catalogue, self._sim.supernovae.events)
        self._catalogued = len(self._sim.supernovae)
