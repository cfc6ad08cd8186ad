"""The light on the cells, and when it is traced afresh."""

import math

import numpy as np

from kimsim.config import Config
from kimsim.physics.chemistry.abundances import Abundances
from kimsim.physics.gas import Gas
from kimsim.physics.particles.clusters import Clusters
from kimsim.physics.process import Measured, Phases, Process, Saved, Step
from kimsim.physics.radiation import DISK_HEIGHT, HISTORY, LIGHT, bands
from kimsim.physics.radiation.layer import Layer
from kimsim.physics.radiation.sources import Sources, shining
from kimsim.physics.radiation.trace import Effort, Trace
from kimsim.physics.thermal.heating import Heating
from kimsim.units import MYR_S, PARSEC_CM, TIME_MYR

#: Tells these random numbers apart from others of the same seed and step.
_STREAM = 2023
#: The disk reaches at least this far beyond its highest cluster, in pc.
_CLEARANCE = 50.0
#: The running means span so many traces, and one in so many goes through the halo.
TRACES_IN_MEAN = 8
#: Of such a trace, in a mean that spans the same time.
_HALO_WEIGHT = 1 - 1 / math.e
#: The far ultraviolet needs fewer rays: they go further, and the gas gets their running mean.
_FUV_SHARE = 0.25
#: A smaller disk gets the rays of one with so many cells.
_FEWEST_CELLS = 40_000


class Starlight(Process):
    step_advice = "radiation.interval sets it. Raise that, or lower hydro.min_timestep"

    def __init__(
        self, config: Config, gas: Gas, abundances: Abundances, stars: Clusters, heating: Heating
    ) -> None:
        self._config, self._keys, self._gas = config, config.radiation, gas
        self._stars, self._heating, slab = stars, heating, gas.slab
        shape = len(LIGHT), *slab.shape[:-1], gas.grid.width
        aligned = gas.kernels.aligned
        memory = aligned(shape) if self._keys.rays else np.broadcast_to(aligned(shape[-1]), shape)
        #: [field, this rank's cells]. Without rays they are all 0, and take no memory.
        self.values = memory[..., : slab.nx]
        path = gas.geometry.dx * PARSEC_CM
        #: Those of one cell at n = 1.
        self.opacities = {
            "atom": path * bands.ATOM_SECTION,
            "dust": path * bands.DUST_SECTION * config.dust,
            "molecule": path / bands.SHIELDING_COLUMN,
        }
        absorber = gas.kernels.Absorber(gas.grid, abundances.kernel, self.values, self.opacities)
        self._layer, self._interval = Layer(slab, absorber), self._keys.interval * gas.geometry.dx
        #: The budget of the last trace through the disk, and through the halo, as in HISTORY.
        self._budgets = np.zeros((2, len(HISTORY)))
        #: The Myr of the last trace. It is NaN if that was of other gas or stars.
        self._traced = math.nan

    def background(self, time: float) -> float:
        """The far-ultraviolet field that no ray carries, in Draine's units."""
        least, f_rad = self._keys.background, self._config.feedback.f_rad
        traced = f_rad * self._stars.light(time) if self._keys.rays else 0.0
        return max(least, self._heating.field(least, time) - traced)

    def advance(self, step: Step) -> None:
        if self._keys.rays and (math.isnan(self._traced) or step.passes(self._interval)):
            f_rad = max(self._config.feedback.f_rad, 1e-30)
            sources = Sources.of(self._stars.table, self._gas.geometry, f_rad)
            if len(sources.places):
                self._trace(sources, step)
            elif self._budgets.any():
                self.values[...] = self._budgets[...] = 0
            self._traced = step.end
            self._gas.slab.clock.lap("rays")

    def longest_step(self) -> float:
        """An ionisation front moves at most a cell for each trace."""
        is_lit = self._keys.rays and shining(self._stars.table).any()
        return self._interval / TIME_MYR if is_lit else math.inf

    def forget(self) -> None:
        self._traced = math.nan

    def measure(self, phases: Phases) -> Measured:
        history = dict(zip(HISTORY, self._budgets.sum(axis=0).tolist(), strict=True))
        return Measured(history if self._keys.rays else {}, {})

    def save(self) -> dict[str, np.ndarray]:
        return {"light/traced": np.array(self._traced), "light/budgets": self._budgets}

    def distributed(self) -> dict[str, np.ndarray]:
        return {"starlight": self.values} if self._keys.rays else {}

    def load(self, saved: Saved) -> None:
        """The light of a run with other cells, dust or rays is traced afresh."""
        if not self._keys.rays:
            return
        old, new = ((c.grid, c.dust, c.radiation, c.feedback) for c in (saved.config, self._config))
        if "starlight" in saved.distributed and old == new:
            saved.distributed["starlight"].read_into(self.values)
            self._traced = float(saved.arrays["light/traced"])
            self._budgets[...] = saved.arrays["light/budgets"]

    def _trace(self, sources: Sources, step: Step) -> None:
        """With no earlier trace to take a mean with, it has the rays of several."""
        gas, keys = self._gas, self._keys
        memory, elapsed = TRACES_IN_MEAN * self._interval, step.end - self._traced
        is_first = not 0 < elapsed < 2 * (self._interval + step.duration)  # The time may be set.
        cells = gas.slab.nx * gas.slab.ny * len(self._planes_within(DISK_HEIGHT))
        rays = keys.rays_per_cell * max(cells, _FEWEST_CELLS)
        effort = Effort(
            ionising_rays=math.ceil(rays),
            fuv_rays=math.ceil(_FUV_SHARE * rays),
            rounds=TRACES_IN_MEAN if is_first else 1,
            weight=1.0 if is_first else min(1.0, elapsed / memory),
            seconds=keys.pressure * MYR_S * (step.duration if is_first else elapsed),
        )
        random = np.random.default_rng([self._config.run.seed, _STREAM, step.number])
        trace = Trace(gas, self._layer, sources, effort, random)
        highest = gas.geometry.dx * abs(sources.places[:, 2] - gas.slab.nz / 2).max()
        disk = self._planes_within(max(DISK_HEIGHT, highest + _CLEARANCE))
        self._budgets[0] = trace.through_disk(disk)
        if is_first or step.passes(memory) or len(disk) == gas.slab.nz:
            self._budgets[1] = trace.through_halo(1.0 if is_first else _HALO_WEIGHT)
            self._budgets[1] += trace.light_halo(self.values, self.opacities["dust"])

    def _planes_within(self, height: float) -> range:
        middle, half = self._gas.slab.nz // 2, math.ceil(height / self._gas.geometry.dx)
        return range(max(0, middle - half), min(2 * middle, middle + half))
