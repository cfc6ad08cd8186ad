"""The run loop."""

import math
from time import monotonic

from kimsim.io.atomic import FolderLost, check_still_ours, discard
from kimsim.io.checkpoint import write_checkpoint
from kimsim.io.schedule import Schedule
from kimsim.parallel.agreement import on_root
from kimsim.physics.feedback.remnant import EJECTA_SPEED
from kimsim.running.console import Console
from kimsim.running.progress import Progress
from kimsim.running.recorder import Recorder
from kimsim.running.request import RunRequest, has_ended
from kimsim.running.start import Start
from kimsim.running.stopping import StopRequest, StopSignals, StopWatcher
from kimsim.running.timestep_watcher import TimestepWatcher
from kimsim.simulation import Simulation

#: How often rank 0 looks up from its work, at the stop file, the clock and the screen.
LOOK_SECONDS = 0.25


class Loop:
    """Steps a simulation and records it. An ordinary step adds a few comparisons, and no MPI."""

    def __init__(
        self, request: RunRequest, sim: Simulation, console: Console, signals: StopSignals
    ) -> None:
        self.sim, self.folder, self.console, self.signals = sim, request.folder, console, signals
        output = sim.config.output
        self.recorder = Recorder(self.folder, sim)
        self.progress = Progress(sim, self.folder, console, signals.began)
        self.watcher = StopWatcher(
            self.folder.stop_file, signals.began, request.walltime, 60 * output.checkpoint_minutes
        )
        self.timesteps = TimestepWatcher(sim, self.recorder, console)
        self.history_time = _Alarm(output.history_every, sim)
        self.checkpoint_time = _Alarm(output.checkpoint_every, sim)
        self._next_look = 0.0 if sim.slab.rank == 0 else math.inf
        self._seen = StopRequest.GO_ON
        self._weakened_told = 0

    def run(self, start: Start) -> StopRequest:
        """Step to the end, and return GO_ON; or to a stop, and return its reason."""
        sim, poll = self.sim, self.sim.slab.poll
        self.begin_output(start)
        # A stop file holds a run where it is. Any other stop lets it take one step first.
        is_held = on_root(sim.slab.comm, self.folder.stop_file.exists)
        stop: int = StopRequest.STOP_FILE if is_held else StopRequest.GO_ON
        while stop <= StopRequest.CHECKPOINT and not self.has_ended():
            if stop or self.checkpoint_time.has_come():
                self.checkpoint()
            if monotonic() >= self._next_look:
                self.look_up()
            poll.own = self.signals.request or self._seen
            sim.step(self.observe)
            self.recorder.write_if_due()
            if sim.steps >= self.timesteps.due:
                self.progress.warning = self.timesteps.check()
            stop = poll.largest
        return self.wind_up(StopRequest(stop))

    def begin_output(self, start: Start) -> None:
        # A branch with other physics starts a history of its own, so that no average mixes them.
        if start.checkpoint and not (start.parent and start.parent.changes):
            self.recorder.inherit(start.checkpoint, will_go_on=not self.has_ended())
        else:
            self.recorder.begin()
        if start.parent:
            self.recorder.write_if_due()
            self.checkpoint()  # From here on, --resume needs nothing of the parent.
        elif start.checkpoint:
            self.progress.checkpoint_step = start.checkpoint.steps
            self.recorder.cut_back(start.checkpoint)

    def has_ended(self) -> bool:
        return has_ended(self.sim.config, self.sim.time, self.sim.steps)

    def observe(self) -> None:
        """Called inside each step, before its supernovae go off."""
        if self.history_time.has_come():
            self.recorder.sample()
        elif self.has_ended():
            self.recorder.close_history()

    def look_up(self) -> None:
        now = monotonic()
        self._seen = max(self.watcher.request(now), self.signals.request)
        try:
            check_still_ours(self.folder.path)
        except FolderLost:  # The checkpoint will fail, and so tell all ranks.
            self._seen = StopRequest.CHECKPOINT
        self._next_look = min(now + LOOK_SECONDS, self.watcher.next_alarm())
        self.progress.sfr = float(self.recorder.last_row["sfr"])
        self.progress.update(now)
        if not self._weakened_told:
            self.tell_of_weakened()
        self.sim.clock.lap("output")

    def checkpoint(self) -> None:
        """Write a checkpoint, and only then drop the oldest."""
        sim, started = self.sim, monotonic()
        self.checkpoint_time.has_come()  # One checkpoint serves both of its clocks.
        path = self.folder.checkpoint(sim.steps)
        write_checkpoint(path, sim, self.recorder.records())
        self.progress.checkpoint_step = sim.steps
        if sim.slab.rank == 0:
            for old in self.folder.checkpoints()[: -sim.config.output.keep_checkpoints]:
                discard(old)
            self._next_look = 0.0
        orbit = sim.time / sim.config.orbital_period
        self.console.log(f"checkpoint {path.name}, orbit {orbit:.3f}")
        self.watcher.checkpoint_written(started, monotonic())
        self.progress.save_cost()

    def wind_up(self, stop: StopRequest) -> StopRequest:
        if self.has_ended():
            self.recorder.close_history()
            stop = StopRequest.GO_ON
        self.progress.sfr = float(self.recorder.last_row["sfr"])
        if self.progress.checkpoint_step != self.sim.steps:
            self.checkpoint()
        self.recorder.flush()
        if self.has_ended():
            self.recorder.finish()
        self.progress.save_cost()
        self.tell_of_weakened()
        return stop

    def tell_of_weakened(self) -> None:
        """It is said at the first such supernova, and at the end if there have been more."""
        supernovae = self.sim.supernovae
        if supernovae.weakened > self._weakened_told:
            self._weakened_told = supernovae.weakened
            is_adaptive = self.sim.config.feedback.remnant == "adaptive"
            bound = ", or to give no more than feedback.energy" if is_adaptive else ""
            self.console.warn(
                f"{supernovae.weakened:,} of {len(supernovae):,} supernovae so far were weakened, "
                f"to launch no gas faster than {EJECTA_SPEED:,.0f} km/s{bound}. "
                f"{self.folder.catalogue.name} has the momentum that each was given."
            )


class _Alarm:
    """Rings once at the first step that reaches each multiple of so many orbits."""

    def __init__(self, orbits: float | None, sim: Simulation) -> None:
        self._sim = sim
        self._schedule = Schedule.every(orbits, sim.config.orbital_period)
        self._index = self._schedule.index(sim.time)

    def has_come(self) -> bool:
        before, self._index = self._index, self._schedule.index(self._sim.time)
        return self._index != before
