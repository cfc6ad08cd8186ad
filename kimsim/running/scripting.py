"""``kimsim.run``: what the command does, from a script or a notebook."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kimsim.config.reader import Overrides
from kimsim.errors import EXIT_FAILED, EXIT_FINISHED, EXIT_STOPPED
from kimsim.io.folder import RunFolder
from kimsim.io.summary import read_summary
from kimsim.parallel.launch import start_mpi
from kimsim.running.arguments import Place, Source, make_request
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
        return read_summary(RunFolder(self.folder).summary) if self.finished else None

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
    options: dict[str, Any] = {"out": out, "resume": resume, "restart": restart, "quiet": quiet}
    options |= {"overwrite": overwrite, "walltime": walltime, "rescale_gas": rescale_gas}
    with StopSignals(ends_program=False) as signals:
        if comm is None and (comm := start_mpi()) is None:
            raise SystemExit(EXIT_FAILED)  # The launcher is of another MPI, as its first copy says.
        from kimsim.running.attempt import Attempt  # It needs MPI.

        attempt = Attempt(comm, signals)
        stop = attempt.carry_out(partial(make_request, config, overrides, **options))
    # A signal that came too late to stop this run still holds for the script.
    if StopRequest.SIGNAL in comm.allgather(signals.request):
        interrupted = any(comm.allgather(signals.interrupted))
        raise KeyboardInterrupt if interrupted else SystemExit(EXIT_STOPPED)
    return RunResult(attempt.request.out.absolute(), finished=not stop)
