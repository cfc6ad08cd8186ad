"""How far a run has come: in ``status.json``, and as a bar on a terminal or lines in a log."""

from __future__ import annotations

import sys
import time
from collections import deque
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from kimsim import estimates
from kimsim.io.atomic import WriteError
from kimsim.io.folder import RunFolder
from kimsim.io.status import Status, write_status
from kimsim.running.console import Console, silence, terminal_width
from kimsim.running.durations import format_duration

if TYPE_CHECKING:
    from kimsim.simulation import Simulation

STATUS_SECONDS = 2.0
FIRST_LINE_SECONDS, LINE_SECONDS = 5.0, 60.0
#: The pace is that of the last so many statuses, since steps shorten once supernovae begin.
PACE_SAMPLES = 150


class _Mark(NamedTuple):
    wall: float
    time: float
    steps: int


class Progress:
    def __init__(self, sim: Simulation, folder: RunFolder, console: Console) -> None:
        self.sfr = 0.0
        self.checkpoint_step: int | None = None
        self.warning: str | None = None
        self._sim, self._folder, self._console = sim, folder, console
        now = time.monotonic()
        self._marks = deque([_Mark(now, sim.time, sim.steps)], maxlen=PACE_SAMPLES)
        self._next_status, self._next_line = now, now + FIRST_LINE_SECONDS
        width = terminal_width() if console.speaks and not console.quiet else None
        self._bar = _Bar(width) if width else None
        if self._bar:
            console.make_way = self._bar.erase

    def update(self, now: float) -> None:
        """Called on rank 0, a few times a second."""
        status = self.status("running")
        if now >= self._next_status:
            self._next_status = now + STATUS_SECONDS
            self._marks.append(_Mark(now, status.time, status.steps))
            with suppress(WriteError):  # The next history row reports it, on all ranks.
                write_status(self._folder, status)
        if now >= self._next_line:
            self._next_line = now + LINE_SECONDS
            tell = self._console.log if self._bar else self._console.say
            tell(f"{self._fraction():4.0%}  step {status.steps}  {describe(status)}")
        if self._bar:
            self._bar.draw(self._fraction(), describe(status, with_speed=self._bar.is_wide))

    def status(self, state: str, reason: str | None = None) -> Status:
        sim, config, mark = self._sim, self._sim.config, self._marks[0]
        elapsed, steps = time.monotonic() - mark.wall, sim.steps - mark.steps
        speed = seconds_left = None
        if steps:
            speed = estimates.cells(config) * steps / elapsed
            steps_left = steps * (config.end_time - sim.time) / (sim.time - mark.time)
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

    def _fraction(self) -> float:
        sim, limit = self._sim, self._sim.config.run.max_steps
        return min(1.0, max(sim.time / sim.config.end_time, sim.steps / limit if limit else 0.0))


def describe(status: Status, *, with_speed: bool = True) -> str:
    text = f"orbit {status.orbit:.3f}/{status.orbits:g}  SFR {status.sfr:.2e}"
    if status.dt:
        text += f"  dt {status.dt:.2g} Myr{' (collapsed)' if status.warning else ''}"
    if status.cell_updates_per_second is not None and status.seconds_left is not None:
        if with_speed:
            text += f"  {status.cell_updates_per_second / 1e6:.1f}M cells/s"
        text += f"  {format_duration(status.seconds_left)} left"
    return text


class _Bar:
    """One line that redraws itself. It leaves the cursor alone, as mpirun may cut us off."""

    def __init__(self, width: int) -> None:
        from rich.console import Console as Screen

        self._screen = Screen(force_terminal=True, force_jupyter=False, width=width - 1)
        self.is_wide, self._drawn = width >= 100, False

    def draw(self, fraction: float, text: str) -> None:
        from rich.progress_bar import ProgressBar

        width = max(4, min(40, self._screen.width - len(text) - 7))
        with self._screen.capture() as bar:
            self._screen.print(ProgressBar(1.0, fraction, width), end="")
        self._write(bar.get() + f" {fraction:4.0%}  {text}"[: self._screen.width - width])
        self._drawn = True

    def erase(self) -> None:
        if self._drawn:
            self._write("")
            self._drawn = False

    @staticmethod
    def _write(line: str) -> None:
        try:
            sys.stdout.write(f"\r{line}\x1b[K")
            sys.stdout.flush()
        except OSError:
            silence(sys.stdout)
