"""How far a run has come and at what cost: in its JSON files, and as a bar or lines in a log."""

from collections import deque
from contextlib import suppress
from statistics import fmean
from time import monotonic

from kimsim import estimates
from kimsim.io.atomic import WriteError
from kimsim.io.folder import RunFolder
from kimsim.io.status import RunState, Status
from kimsim.io.timing import AttemptCost, Timing
from kimsim.running.console import Console, progress_text
from kimsim.running.request import fraction_done
from kimsim.running.stored import if_sound
from kimsim.simulation import Simulation

STATUS_SECONDS = 2.0
FIRST_LINE_SECONDS, LINE_SECONDS = 5.0, 60.0
#: The pace is that of the last so many statuses, since steps shorten once supernovae begin.
PACE_SAMPLES = 150
#: The phases that are not computing, and so do not count towards a rank's load.
IDLE_PHASES = ("waiting", "output")


class Progress:
    def __init__(self, sim: Simulation, folder: RunFolder, console: Console, began: float) -> None:
        self.sfr = 0.0
        self.checkpoint_step: int | None = None
        self.warning: str | None = None
        self._sim, self._folder, self._console = sim, folder, console
        sim.clock.lap("output")
        self._began, self._loop_began = began, (now := monotonic())
        self._first_step, self._first_seconds = sim.steps, dict(sim.clock.seconds)
        # Without the record, only the cost is understated.
        found = if_sound(Timing.read, folder.timing) if sim.slab.rank == 0 else None
        #: Of every try so far; on rank 0 only.
        self.timing = self._earlier = found or Timing(tries=[])
        #: The wall time, the run's time and the step of each.
        self._samples = deque([(now, sim.time, sim.steps)], maxlen=PACE_SAMPLES)
        self._next_status, self._next_line = now, now + FIRST_LINE_SECONDS

    def update(self, now: float) -> None:
        """Called on rank 0, a few times a second."""
        sim, console, status = self._sim, self._console, self.status("running")
        done = fraction_done(sim.config, sim.time, sim.steps)
        if now >= self._next_status:
            self._next_status = now + STATUS_SECONDS
            self._samples.append((now, sim.time, sim.steps))
            with suppress(WriteError):  # The next history row reports it, on all ranks.
                status.write(self._folder.status, durable=False)
        if now >= self._next_line:
            self._next_line = now + LINE_SECONDS
            tell = console.log if console.bar_width else console.say
            tell(f"{done:4.0%}  step {sim.steps}  {progress_text(status)}")
        console.draw_bar(done, progress_text(status))

    def save_cost(self) -> None:
        """Bring ``timing`` and the file up to date. Collective."""
        sim = self._sim
        sim.clock.lap("output")
        own = {
            name: s - self._first_seconds.get(name, 0.0) for name, s in sim.clock.seconds.items()
        }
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
        self.timing = Timing(tries=[*self._earlier.tries, this])
        with suppress(WriteError):
            self.timing.write(self._folder.timing, durable=False)

    def status(self, state: RunState, reason: str | None = None) -> Status:
        sim, config = self._sim, self._sim.config
        since, first_time, first_step = self._samples[0]
        elapsed, steps = monotonic() - since, sim.steps - first_step
        speed = seconds_left = None
        if steps:
            speed = estimates.cells(config) * steps / elapsed
            steps_left = steps * (config.end_time - sim.time) / (sim.time - first_time)
            if config.physics.star_formation and not len(sim.supernovae):  # They shorten the steps.
                expected = estimates.steps(config) * (1 - sim.time / config.end_time)
                steps_left = max(steps_left, expected)
            if config.run.max_steps is not None:
                steps_left = min(steps_left, config.run.max_steps - sim.steps)
            seconds_left = max(0.0, elapsed * steps_left / steps)
        return Status(
            name=config.name,
            state=state,
            reason=reason,
            steps=sim.steps,
            time=sim.time,
            orbit=sim.time / config.orbital_period,
            orbits=config.run.orbits,
            sfr=self.sfr,
            cell_updates_per_second=speed,
            seconds_left=0.0 if state == "finished" else seconds_left,
            ranks=sim.slab.size,
            checkpoint_step=self.checkpoint_step,
            dt=sim.dt or None,
            warning=self.warning,
        )
