"""The cost of this try at a run, added to that of the earlier ones."""

from __future__ import annotations

from contextlib import suppress
from statistics import fmean
from time import monotonic
from typing import TYPE_CHECKING

from kimsim.errors import InputError
from kimsim.io.atomic import WriteError
from kimsim.io.folder import RunFolder
from kimsim.io.timing import AttemptCost, read_timing, write_timing

if TYPE_CHECKING:
    from kimsim.simulation import Simulation

#: The phases that are not computing, and so do not count towards a rank's load.
IDLE_PHASES = ("waiting", "output")


class Stopwatch:
    def __init__(self, sim: Simulation, folder: RunFolder, began: float) -> None:
        self._sim, self._path, self._began = sim, folder.timing, began
        sim.clock.lap("output")
        self._loop_began, self._first_step = monotonic(), sim.steps
        self._before = dict(sim.clock.seconds)
        self._earlier: list[AttemptCost] = []
        if sim.slab.rank == 0:
            with suppress(InputError):  # Without the record, only the cost is understated.
                self._earlier = read_timing(self._path)
        #: Every try so far; on rank 0 only.
        self.tries = self._earlier

    def save(self) -> None:
        """Bring ``tries`` and the file up to date. Collective."""
        sim = self._sim
        sim.clock.lap("output")
        own = {name: s - self._before.get(name, 0.0) for name, s in sim.clock.seconds.items()}
        ranks = sim.slab.comm.gather(own)
        if ranks is None or sim.steps == self._first_step:
            return
        work = [sum(s for name, s in rank.items() if name not in IDLE_PHASES) for rank in ranks]
        this = AttemptCost(
            ranks=len(ranks),
            steps=sim.steps - self._first_step,
            wall_seconds=monotonic() - self._began,
            loop_seconds=monotonic() - self._loop_began,
            phase_seconds={name: fmean(rank.get(name, 0.0) for rank in ranks) for name in own},
            mean_work_seconds=fmean(work),
            most_work_seconds=max(work),
        )
        self.tries = [*self._earlier, this]
        with suppress(WriteError):
            write_timing(self._path, self.tries)
