"""Runs side by side on one machine, one core each."""

import signal
import textwrap
import time
from collections.abc import Sequence
from contextlib import ExitStack

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table

from kimsim.batch.plan import Task
from kimsim.batch.worker import Worker
from kimsim.running.console import progress_text
from kimsim.running.durations import format_duration

POLL_SECONDS, LOG_SECONDS = 0.2, 60.0


class Suite:
    """Keeps ``jobs`` runs going. The dearest go first, so that the cheap ones fill the gaps.

    It prints a line when a run starts or ends. A terminal also has bars, and a log a line a minute.
    """

    def __init__(self, tasks: Sequence[Task], jobs: int, console: Console) -> None:
        self._jobs, self._console = jobs, console
        #: By label: waiting, running, finished, stopped, failed, or elsewhere (in another job).
        self.states = {
            task.label: "finished" if task.is_finished() else "waiting" for task in tasks
        }
        #: By label, one line on why a run did not finish.
        self.reasons: dict[str, str] = {}
        #: The waiting runs, in the order in which they will start.
        self.queue = [task for task in tasks if self.states[task.label] == "waiting"]
        self.queue.sort(key=lambda task: -task.core_hours_left())
        self._workers: list[Worker] = []
        self._signals: set[int] = set()
        self._stopping = False
        self._began = self._last_line = time.monotonic()

    def run(self) -> None:
        """Until nothing is left, or a signal arrives."""
        with ExitStack() as stack:
            numbers = [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGTSTP]
            if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # As it is under nohup.
                numbers.append(signal.SIGHUP)
            for number in numbers:
                handler = signal.signal(number, lambda number, _: self._signals.add(number))
                stack.callback(signal.signal, number, handler)
            live = stack.enter_context(
                Live(console=self._console, auto_refresh=False, transient=True)
            )
            try:
                while self._advance():
                    self._show_progress(live)
                    time.sleep(POLL_SECONDS)
            finally:  # After an error here, such as a closed terminal, the runs still end cleanly.
                self._send(signal.SIGTERM)
                for worker in self._workers:
                    worker.close()

    def _advance(self) -> bool:
        """Act on signals, collect the runs that ended and start others. False when all is over."""
        while self._signals:
            self._obey(self._signals.pop())
        for worker in [each for each in self._workers if each.process.poll() is not None]:
            self._workers.remove(worker)
            output = worker.close()
            self._end(worker.task, *worker.outcome(output, self._stopping), output)
        while self.queue and len(self._workers) < self._jobs and not self._stopping:
            status = (task := self.queue.pop(0)).status()
            try:
                self._workers.append(Worker(task))
            except OSError as error:
                self._end(task, "failed", f"could not be started: {error}")
            else:
                self.states[task.label] = "running"
                self._say(
                    f"{task.label} {'resumed' if status and status.checkpoint_step else 'started'}"
                )
        return bool(self._workers)

    def _end(self, task: Task, state: str, reason: str, output: str = "") -> None:
        self.states[task.label], self.reasons[task.label] = state, reason
        self._say(f"{task.label} {state}{f': {reason}' if reason else ''}")
        if output not in ("", f"kimsim: {reason}"):
            self._console.print(textwrap.indent(output, "    "), soft_wrap=True)

    def _obey(self, number: int) -> None:
        if number == signal.SIGTSTP:
            self._send(signal.SIGSTOP)
            signal.raise_signal(signal.SIGSTOP)
            self._send(signal.SIGCONT)
        elif not self._stopping:
            self._stopping = True
            self._send(signal.SIGTERM)
            self._say("stopping each run at a checkpoint; Ctrl-C now kills them instead")
        elif number == signal.SIGINT:
            self._send(signal.SIGKILL)

    def _send(self, number: signal.Signals) -> None:
        for worker in self._workers:
            worker.process.send_signal(number)

    def _show_progress(self, live: Live) -> None:
        states, running = list(self.states.values()), [worker.task for worker in self._workers]
        overview = ", ".join(f"{states.count(state)} {state}" for state in sorted(set(states)))
        if self._console.is_interactive:
            bars = Table.grid(padding=(0, 2))
            for task in running:
                text = progress_text(status) if (status := task.status()) else "starting"
                bars.add_row(task.label, ProgressBar(1, task.progress(), width=12), text)
            live.update(Group("", overview, bars), refresh=True)
        elif time.monotonic() - self._last_line >= LOG_SECONDS:
            self._last_line = time.monotonic()
            self._say(f"{overview}: {', '.join(f'{t.label} {t.progress():.0%}' for t in running)}")

    def _say(self, message: str) -> None:
        elapsed = format_duration(time.monotonic() - self._began)
        self._console.print(f"[{elapsed}] {message}", soft_wrap=True)
