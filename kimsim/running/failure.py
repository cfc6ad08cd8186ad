"""Ending a run that has failed, with one message and without leaving any rank waiting."""

from __future__ import annotations

import time
import traceback
from typing import TYPE_CHECKING, NamedTuple

from kimsim.errors import EXIT_FAILED, KimsimError, NumericalError

if TYPE_CHECKING:
    from mpi4py import MPI

#: How long a rank that has failed waits to learn whether all have. Each waits a little longer
#: than the one before, so that of several that fail alike the first alone is heard.
PATIENCE_SECONDS, SECONDS_PER_RANK = 3.0, 0.1


class Failure(NamedTuple):
    """An exception, in a form that can travel between ranks."""

    message: str
    exit_status: int = EXIT_FAILED
    is_numerical: bool = False
    #: The traceback of an exception that nobody foresaw.
    trace: str = ""

    @classmethod
    def of(cls, error: BaseException) -> Failure:
        if isinstance(error, KimsimError):
            return cls(str(error), error.exit_status, isinstance(error, NumericalError))
        if isinstance(error, KeyboardInterrupt):
            return cls("interrupted before a checkpoint could be written.")
        if isinstance(error, MemoryError):
            return cls("out of memory. Use more nodes; 'kimsim check' estimates the need.")
        if isinstance(error, PermissionError):
            return cls(f"{error.filename}: {error.strerror}. Fix its permissions.")
        summary = "".join(traceback.format_exception_only(error)).strip()
        return cls(f"unexpected {summary}", trace="".join(traceback.format_exception(error)))


class Rendezvous:
    """Where failed ranks meet. It has a communicator to itself, free of half-finished calls."""

    def __init__(self, comm: MPI.Intracomm) -> None:
        self._comm = comm.Dup()

    def meet(self, failure: Failure) -> list[Failure] | None:
        """Every rank's failure; or None if some rank has not failed, and may wait for ever."""
        everyone = self._comm.Ibarrier()
        deadline = time.monotonic() + PATIENCE_SECONDS + SECONDS_PER_RANK * self._comm.rank
        while not everyone.Test():
            if time.monotonic() > deadline:
                return None
            time.sleep(0.001)
        return self._comm.allgather(failure)
