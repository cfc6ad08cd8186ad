"""The reasons to pause a run: a signal, the stop file, its job's request and the clock.

Any rank may notice one. Its request travels in the step's own reduction, where the largest wins, so
all ranks act on it after the same step at no extra cost.
"""

import math
import os
import signal
import threading
import time
from contextlib import suppress
from enum import IntEnum
from pathlib import Path
from types import FrameType
from typing import Any


class StopRequest(IntEnum):
    """A user's stop outranks the clock's, so that a job script does not requeue it."""

    GO_ON = 0
    CHECKPOINT = 1
    WALLTIME = 2
    SIGNAL = 3
    STOP_FILE = 4


#: In words, by the `reason` of a stopped run's status.
STOP_CAUSES = {"walltime": "a time limit", "signal": "a signal", "stop_file": "its stop file"}

# SIGUSR1 is how a scheduler warns that the time is nearly up.
_SIGNALS = {
    signal.SIGUSR1: StopRequest.WALLTIME,
    signal.SIGTERM: StopRequest.SIGNAL,
    signal.SIGINT: StopRequest.SIGNAL,
}

#: Of the wall time, this share is kept for stopping, but no more than these seconds...
RESERVE_SHARE, RESERVE_SECONDS = 0.05, 30.0
#: ...unless this many of the slowest checkpoint so far take longer.
RESERVE_CHECKPOINTS = 3


class StopSignals:
    """Within this context a signal only sets ``request``. A second Ctrl-C interrupts at once."""

    def __init__(self, *, ends_program: bool) -> None:
        self._ends_program = ends_program
        self.request = StopRequest.GO_ON
        self.interrupted = False
        #: The start of the program, from which the wall time counts.
        self.began = time.monotonic()
        self._previous: dict[signal.Signals, Any] = {}

    def __enter__(self) -> "StopSignals":
        is_main = threading.current_thread() is threading.main_thread()  # Others get no signals.
        for number in _SIGNALS if is_main else ():
            self._previous[number] = signal.signal(number, self._receive)
            signal.siginterrupt(number, False)  # MPI's and HDF5's system calls carry on.
        return self

    def __exit__(self, *exception: object) -> None:
        # A scheduler and a launcher may each pass on the same signal. The second must not spoil
        # the exit status of a run that has already stopped.
        is_deaf = self.request and self._ends_program
        for number, previous in self._previous.items():
            signal.signal(number, signal.SIG_IGN if is_deaf else previous or signal.SIG_DFL)

    def _receive(self, number: int, frame: FrameType | None) -> None:
        if number == signal.SIGINT:
            if self.interrupted:
                raise KeyboardInterrupt
            self.interrupted = True
        self.request = max(self.request, _SIGNALS[signal.Signals(number)])


def job_request_file(folder: Path, job: str) -> Path:
    """Where a SLURM job writes the name of a StopRequest. Other jobs' runs ignore it."""
    return folder / f".stop-job{job}"


class StopWatcher:
    """Rank 0's watch on the folder and the clock. Times are those of time.monotonic()."""

    def __init__(
        self, stop_file: Path, began: float, walltime: float | None, checkpoint_every: float
    ) -> None:
        self._stop_file = stop_file
        job = os.environ.get("SLURM_JOB_ID")
        self._request_file = job_request_file(stop_file.parent, job) if job else None
        self._limit = math.inf if walltime is None else began + walltime
        self._reserve = min(RESERVE_SHARE * (walltime or 0.0), RESERVE_SECONDS)
        self._checkpoint_every = checkpoint_every
        self._next_checkpoint = time.monotonic() + checkpoint_every

    def request(self, now: float) -> StopRequest:
        if os.path.exists(self._stop_file):
            return StopRequest.STOP_FILE
        if self._request_file:
            with suppress(OSError, KeyError):
                return StopRequest[self._request_file.read_text(encoding="ascii", errors="replace")]
        if now >= self._limit - self._reserve:
            return StopRequest.WALLTIME
        return StopRequest.CHECKPOINT if now >= self._next_checkpoint else StopRequest.GO_ON

    def next_alarm(self) -> float:
        """When the clock alone will next change the request."""
        return min(self._limit - self._reserve, self._next_checkpoint)

    def checkpoint_written(self, started: float, now: float) -> None:
        self._reserve = max(self._reserve, RESERVE_CHECKPOINTS * (now - started))
        self._next_checkpoint = now + self._checkpoint_every
