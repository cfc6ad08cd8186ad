"""``kimsim.run``: what the command does, from a script or a notebook."""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kimsim.config.reader import Overrides
from kimsim.errors import EXIT_FAILED, EXIT_FINISHED, EXIT_STOPPED
from kimsim.io.folder import RunFolder
from kimsim.io.summary import read_summary
from kimsim.parallel.aborting import Guard
from kimsim.parallel.agreement import on_root
from kimsim.parallel.launch import start_mpi
from kimsim.running.arguments import Place, Source, make_request
from kimsim.running.attempt import Attempt
from kimsim.running.durations import parse_duration
from kimsim.running.request import RunRequest
from kimsim.running.stopping import StopRequest, StopSignals

if TYPE_CHECKING:
    from mpi4py import MPI


@dataclass(frozen=True)
class RunResult:
    """How a call of `run` ended. It serves as the folder's path, as in ``open_run(result)``."""

    folder: Path
    #: False if the wall time or the stop file ended it early, with a checkpoint.
    finished: bool

    @property
    def exit_status(self) -> int:
        """What the command would return: 0, or 75 if the run has stopped early."""
        return EXIT_FINISHED if self.finished else EXIT_STOPPED

    @property
    def summary(self) -> dict[str, Any] | None:
        """The content of summary.json, or None if the run has not finished."""
        return read_summary(RunFolder(self.folder, name="").summary) if self.finished else None

    def __fspath__(self) -> str:
        return str(self.folder)


def run(
    config: Source,
    overrides: Overrides | None = None,
    *,
    out: Place | None = None,
    resume: bool = False,
    restart: Place | None = None,
    rescale_gas: bool = False,
    overwrite: bool = False,
    walltime: str | float | None = None,
    quiet: bool = False,
    comm: MPI.Intracomm | None = None,
) -> RunResult:
    """Run a model, with all the files, checkpoints and checks of the ``kimsim`` command.

    `config` is a shipped model's name, a YAML file, a run's folder, a nested dict or a `Config`.
    `overrides` are {"grid.dx": 4} or ["grid.dx=4"]. The other arguments are the command's
    options; `walltime` is "HH:MM:SS" or a number of seconds. Under mpirun every rank of `comm`,
    by default all, makes the call, and rank 0's arguments count.

    Bad input raises InputError, and a failed run its own error. Ctrl-C and SIGTERM write a
    checkpoint first, and then raise KeyboardInterrupt and SystemExit(75), so that a loop over
    models ends too.
    """
    began = time.monotonic()

    def read_request() -> RunRequest:
        seconds = parse_duration(walltime) if isinstance(walltime, str) else walltime
        return make_request(
            config,
            overrides,
            out=out,
            resume=resume,
            restart=restart,
            rescale_gas=rescale_gas,
            overwrite=overwrite,
            walltime=None if seconds is None else float(seconds),
            quiet=quiet,
        )

    with _borrowed_signals() as signals:
        if comm is None and (comm := start_mpi()) is None:
            raise SystemExit(EXIT_FAILED)  # The launcher is of another MPI, as its first copy says.
        with Guard(comm):
            request = on_root(comm, read_request)
        stop = Attempt(comm, signals, began).carry_out(request)
    # A signal that came too late to stop this run still holds for the script.
    if StopRequest.SIGNAL in comm.allgather(signals.request):
        interrupted = any(comm.allgather(signals.interrupted))
        raise KeyboardInterrupt if interrupted else SystemExit(EXIT_STOPPED)
    return RunResult(request.out.absolute(), finished=not stop)


@contextmanager
def _borrowed_signals() -> Iterator[StopSignals]:
    """The caller gets its handlers back, even after a stop. Only the main thread has any."""
    if threading.current_thread() is not threading.main_thread():
        yield StopSignals()
        return
    before = {number: signal.getsignal(number) for number in signal.valid_signals()}
    try:
        with StopSignals() as signals:
            yield signals
    finally:
        for number, handler in before.items():
            if signal.getsignal(number) != handler and handler is not None:
                signal.signal(number, handler)
