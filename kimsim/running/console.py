"""What a run says, to the screen and to ``run.log``. A closed pipe never ends a run."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TextIO

from kimsim.io.atomic import WriteError, writing
from kimsim.parallel.launch import launch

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
        #: Takes a progress bar off the screen, to make way for a line.
        self.make_way: Callable[[], None] = lambda: None

    def say(self, text: str) -> None:
        self.log(text)
        if not self.quiet:
            self._print(text, sys.stdout)

    def warn(self, text: str) -> None:
        self.log(text)
        self._print(f"kimsim: {text}", sys.stderr)

    def log(self, text: str) -> None:
        if not self.speaks or self.log_path is None:
            return
        stamp = f"{datetime.now():%Y-%m-%d %H:%M:%S}"
        lines = "".join(f"{stamp}  {line}".rstrip() + "\n" for line in text.splitlines())
        # A full disk is reported by the files that matter.
        with suppress(WriteError), writing(self.log_path), self.log_path.open("ab") as file:
            file.write(lines.encode(errors="backslashreplace"))

    def _print(self, text: str, stream: TextIO) -> None:
        if not self.speaks:
            return
        try:
            self.make_way()
            encoding = stream.encoding or "utf-8"
            stream.write(text.encode(encoding, "backslashreplace").decode(encoding) + "\n")
            stream.flush()
        except OSError:
            silence(stream)


def silence(stream: TextIO) -> None:
    """Discard what goes to a stream that nobody reads any more."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def terminal_width() -> int | None:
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
