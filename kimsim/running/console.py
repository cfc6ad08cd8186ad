"""What a run says, to the screen and to ``run.log``. A closed pipe never ends a run."""

import os
import sys
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TextIO

from kimsim.io.atomic import WriteError, writing
from kimsim.io.status import Status
from kimsim.parallel.launch import launch
from kimsim.running.durations import format_duration

_LAUNCHERS = ("mpirun", "mpiexec", "orterun", "prterun", "srun")
#: A notebook redraws a line as a terminal does.
_NOTEBOOK_WIDTH = 100


class Console:
    """Speaks only if ``speaks``, which is true of rank 0."""

    def __init__(self, speaks: bool) -> None:
        self.speaks = speaks
        self.quiet = False
        #: Set once the folder is this run's own.
        self.log_path: Path | None = None
        self._has_bar = False

    def say(self, text: str) -> None:
        self.log(text)
        if not self.quiet:
            self.show(text, sys.stdout)

    def warn(self, text: str) -> None:
        self.log(text)
        self.show(f"kimsim: {text}", sys.stderr)

    def log(self, text: str) -> None:
        if not self.speaks or self.log_path is None:
            return
        stamp = f"{datetime.now():%Y-%m-%d %H:%M:%S}"
        lines = "".join(f"{stamp}  {line}".rstrip() + "\n" for line in text.splitlines())
        # A full disk is reported by the files that matter.
        with suppress(WriteError), writing(self.log_path), self.log_path.open("ab") as file:
            file.write(lines.encode(errors="backslashreplace"))

    def show(self, text: str, stream: TextIO) -> None:
        """Print a line, in place of the bar if there is one."""
        if self._has_bar:
            self._has_bar = False
            _write("\r\x1b[K", sys.stdout)
        if self.speaks:
            _write(f"{text}\n", stream)

    @cached_property
    def bar_width(self) -> int | None:
        return None if self.quiet else _terminal_width()

    def draw_bar(self, fraction: float, text: str) -> None:
        """On a terminal, redraw one line. The cursor is left alone, as mpirun may cut us off."""
        if not (width := self.bar_width):
            return
        import rich.console
        import rich.progress_bar

        screen = rich.console.Console(force_terminal=True, force_jupyter=False, width=width)
        length = max(4, min(40, width - len(text) - 8))
        with screen.capture() as bar:
            screen.print(rich.progress_bar.ProgressBar(1.0, fraction, length), end="")
        figures = f" {fraction:4.0%}  {text}"[: width - 1 - length]
        _write(f"\r{bar.get()}{figures}\x1b[K", sys.stdout)
        self._has_bar = True


def progress_text(status: Status) -> str:
    """What follows a run's bar, alone or in a suite. A narrow terminal cuts off the end."""
    text = f"orbit {status.orbit:.3f}/{status.orbits:g}  SFR {status.sfr:.2e}"
    if status.dt:
        text += f"  dt {status.dt:.2g} Myr{' (collapsed)' if status.warning else ''}"
    if (speed := status.cell_updates_per_second) and status.seconds_left is not None:
        text += f"  {format_duration(status.seconds_left)} left  {speed / 1e6:.1f}M cells/s"
    return text


def _write(text: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError:  # Nobody reads it any more.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _terminal_width() -> int | None:
    """The columns of the terminal on which standard output ends up, or None if it does not.

    Open MPI gives each rank a terminal even when its own output goes to a file, and other
    launchers give a pipe even at a terminal. So under a launcher, ask about the launcher's.
    """
    if type(sys.stdout).__module__.startswith("ipykernel"):
        return _NOTEBOOK_WIDTH
    if os.environ.get("TERM", "dumb") == "dumb":
        return None
    try:
        if launch() is None:
            return os.get_terminal_size(sys.stdout.fileno()).columns or 80
        device = os.readlink(f"/proc/{_launcher_process()}/fd/1")
        if not device.startswith(("/dev/pts/", "/dev/tty")):
            return None
        with open(os.open(device, os.O_WRONLY | os.O_NOCTTY), "wb") as terminal:
            return os.get_terminal_size(terminal.fileno()).columns or 80
    except (OSError, ValueError):
        return None


def _launcher_process() -> int:
    """The nearest ancestor that is a launcher. OSError if there is none on this node."""
    process = os.getppid()
    while not Path(f"/proc/{process}/comm").read_text().startswith(_LAUNCHERS):
        process = int(Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[1])
    return process
