"""Runs side by side on one machine, one core each."""

import heapq
import re
import signal
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from statistics import fmean
from typing import Protocol

from kimsim.batch.plan import Task
from kimsim.batch.worker import Worker
from kimsim.errors import EXIT_FAILED, EXIT_FINISHED, EXIT_STOPPED
from kimsim.io.status import Status

POLL_SECONDS = 0.2
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGHUP)


@dataclass
class SuiteRun:
    """What the suite knows of one task."""

    task: Task
    status: Status | None
    #: waiting, running, finished, stopped, failed, or elsewhere if another job has its folder.
    state: str = "waiting"
    #: One line on why it did not finish.
    reason: str = ""
    #: What the run printed.
    output: str = ""

    @property
    def progress(self) -> float:
        return 1.0 if self.state == "finished" else self.task.progress(self.status)

    @property
    def cost_left(self) -> float:
        return self.task.cost * (1 - self.progress)

    @property
    def live_status(self) -> Status | None:
        """The status, unless it is left over from an earlier try."""
        return self.status if self.status and self.status.state == "running" else None


class SuiteObserver(Protocol):
    def started(self, entry: SuiteRun) -> None: ...
    def ended(self, entry: SuiteRun) -> None: ...
    def stopping(self) -> None: ...
    def refresh(self) -> None: ...


class Suite:
    """Keeps ``jobs`` runs going. The dearest go first, so that the cheap ones fill the gaps."""

    def __init__(self, tasks: Sequence[Task], jobs: int) -> None:
        self.jobs = jobs
        self.entries = [
            SuiteRun(task, task.status(), "finished" if task.is_finished() else "waiting")
            for task in tasks
        ]
        self._running: list[tuple[SuiteRun, Worker]] = []
        self._signals: set[int] = set()
        self._stopping = False

    def in_state(self, *states: str) -> list[SuiteRun]:
        return [entry for entry in self.entries if entry.state in states]

    def queue(self) -> list[SuiteRun]:
        """The waiting runs, in the order in which they will start."""
        return sorted(self.in_state("waiting"), key=lambda entry: -entry.cost_left)

    def run(self, observer: SuiteObserver) -> int:
        """Run until nothing is left or a signal arrives, and return the exit status."""
        with self._handling_signals():
            try:
                while self._advance(observer):
                    observer.refresh()
                    time.sleep(POLL_SECONDS)
            finally:  # After an error here, such as a closed terminal, the runs still end cleanly.
                self._send(signal.SIGTERM)
                for _, worker in self._running:
                    worker.close()
        if self.in_state("failed"):
            return EXIT_FAILED
        return EXIT_FINISHED if self.in_state("finished") == self.entries else EXIT_STOPPED

    def progress(self) -> float:
        """The fraction of the estimated cost that has been paid."""
        total = sum(entry.task.cost for entry in self.entries)
        return 1 - sum(entry.cost_left for entry in self.entries) / total if total else 1.0

    def seconds_left(self) -> float | None:
        """Until the last run ends, if those waiting go as fast as those running."""
        live = [status for entry, _ in self._running if (status := entry.live_status)]
        speeds = [s.cell_updates_per_second for s in live if s.cell_updates_per_second]
        ends = [status.seconds_left for status in live if status.seconds_left is not None]
        if not speeds or len(ends) < len(self._running):
            return None
        heapq.heapify(ends)
        for entry in self.queue():
            heapq.heapreplace(ends, ends[0] + entry.cost_left / fmean(speeds))
        return max(ends)

    def _advance(self, observer: SuiteObserver) -> bool:
        """Act on signals, collect the runs that ended and start others. False when all is over."""
        arrived, self._signals = self._signals, set()
        for number in arrived:
            self._obey(number, observer)
        for entry, worker in list(self._running):
            exit_status = worker.exit_status()
            entry.status = entry.task.status()
            if exit_status is not None:
                self._running.remove((entry, worker))
                entry.output = worker.close()
                entry.state, entry.reason = self._outcome(entry, exit_status)
                observer.ended(entry)
        if not self._stopping:
            for entry in self.queue()[: self.jobs - len(self._running)]:
                self._start(entry, observer)
        return bool(self._running or (self.queue() and not self._stopping))

    def _start(self, entry: SuiteRun, observer: SuiteObserver) -> None:
        try:
            self._running.append((entry, Worker(entry.task)))
        except OSError as error:
            entry.state, entry.reason = "failed", f"could not be started: {error}"
            observer.ended(entry)
        else:
            entry.state = "running"
            observer.started(entry)

    def _outcome(self, entry: SuiteRun, exit_status: int) -> tuple[str, str]:
        """The state of a run that has exited, and the reason for it."""
        if exit_status == EXIT_FINISHED:
            return "finished", ""
        if exit_status == EXIT_STOPPED:
            stop_file = entry.task.folder.stop_file
            return "stopped", f"remove {stop_file} to go on" if stop_file.exists() else ""
        if exit_status < 0:
            if self._stopping and -exit_status in (signal.SIGTERM, signal.SIGKILL):
                return "stopped", ""  # It had not begun, or the user would not wait.
            return "failed", f"killed by signal {-exit_status} ({signal.strsignal(-exit_status)})"
        if entry.task.is_in_use():
            return "elsewhere", "another job is running it"
        complaints = re.findall(r"^kimsim: (.*)", entry.output, re.MULTILINE)
        return "failed", complaints[-1] if complaints else f"exit status {exit_status}"

    def _obey(self, number: int, observer: SuiteObserver) -> None:
        if number == signal.SIGTSTP:
            self._send(signal.SIGSTOP)
            signal.raise_signal(signal.SIGSTOP)
            self._send(signal.SIGCONT)
        elif not self._stopping:
            self._stopping = True
            self._send(signal.SIGTERM)
            observer.stopping()
        elif number == signal.SIGINT:
            self._send(signal.SIGKILL)

    def _send(self, number: signal.Signals) -> None:
        for _, worker in self._running:
            worker.send(number)

    @contextmanager
    def _handling_signals(self) -> Iterator[None]:
        numbers = [*STOP_SIGNALS, signal.SIGTSTP]
        if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:  # Under nohup.
            numbers.remove(signal.SIGHUP)
        before = {
            number: signal.signal(number, lambda number, _: self._signals.add(number))
            for number in numbers
        }
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)
