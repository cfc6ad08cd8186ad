"""``histograms/``: the shares of mass and of volume at each density and pressure."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kimsim.io.blocks import field_blocks
from kimsim.io.folder import RunFolder
from kimsim.io.intervals import IntervalMeans
from kimsim.io.schedule import Schedule
from kimsim.physics.gas import Gas

if TYPE_CHECKING:
    from kimsim.physics.state import State
    from kimsim.physics.survey.measure import Measurement

WEIGHTS = ("mass", "volume")
BINS_PER_DECADE = 20
#: Orbits between samples. Binning costs a fair part of a step, and the gas changes more slowly.
SAMPLE_EVERY = 0.01
#: Mass is counted in whole parts, this many to the box. Sums of whole numbers below 2^53 are
#: exact in any order, so the histogram has the same bits on any number of ranks.
_MASS_PARTS = 2.0**48


class LogBins(NamedTuple):
    """Bins from 10^low to 10^high. The outermost also hold whatever lies beyond them."""

    low: int
    high: int

    @property
    def size(self) -> int:
        return (self.high - self.low) * BINS_PER_DECADE

    @property
    def edges(self) -> np.ndarray:
        return np.logspace(self.low, self.high, self.size + 1)

    def locate(self, values: np.ndarray) -> np.ndarray:
        position = np.log(values, dtype=np.float32, casting="same_kind")
        position *= BINS_PER_DECADE / math.log(10)
        position -= BINS_PER_DECADE * self.low
        return position.clip(0, self.size - 1, out=position).astype(np.int32)


DENSITY_BINS = LogBins(-6, 5)
PRESSURE_BINS = LogBins(-2, 8)


class Histograms(IntervalMeans):
    """The means are indexed [weight, pressure, n], and add up to 1 for each weight."""

    def __init__(self, folder: RunFolder, sim: State) -> None:
        axes = {
            "weight": np.array(WEIGHTS, dtype="S"),
            "pressure_edges": PRESSURE_BINS.edges,
            "n_edges": DENSITY_BINS.edges,
        }
        shape = (len(WEIGHTS), PRESSURE_BINS.size, DENSITY_BINS.size)
        super().__init__(folder.histograms, sim, sim.config.output.histogram_every, shape, axes)
        self.sampling = Schedule.every(SAMPLE_EVERY, sim.config.orbital_period)

    def sample(self, measurement: Measurement) -> None:
        span = self.end, self.sim.time
        if self.sampling.is_due(*span) or self.schedule.is_due(*span):
            self.add(self._shares(measurement.history["mass"]))

    def _shares(self, surface_density: float) -> np.ndarray:
        units, grid = self.sim.config.units, self.sim.config.grid
        total_n = surface_density / units.density / grid.dx * (grid.nx * grid.ny)
        counts = np.zeros_like(self.integral)
        mass, volume = counts.reshape(len(WEIGHTS), -1)
        for _, fields in field_blocks(self.sim, Gas.fields):
            n, pressure = fields["n"].ravel(), fields["pressure"].ravel()
            bins = PRESSURE_BINS.locate(pressure) * DENSITY_BINS.size + DENSITY_BINS.locate(n)
            np.add.at(mass, bins, np.rint(n * (_MASS_PARTS / total_n)))
            np.add.at(volume, bins, 1.0)
        totals = np.empty_like(counts)
        self.sim.slab.comm.Allreduce(counts, totals)
        totals /= totals.sum(axis=(1, 2), keepdims=True)
        return totals
