"""Ending all ranks when one fails alone. The others would wait for it for ever."""

from __future__ import annotations

import sys
import time
import traceback
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

from kimsim.errors import EXIT_FAILED, complain

if TYPE_CHECKING:
    from mpi4py import MPI

T = TypeVar("T")

#: How long a rank that has failed waits to learn whether all have. Each waits a little longer
#: than the one before, so that of several that fail alike the first alone is heard.
PATIENCE_SECONDS, SECONDS_PER_RANK = 3.0, 0.1


class Guard:
    """Every rank makes one.

    From then on, an exception that nobody catches ends all ranks. Inside ``with guard:`` so does
    any exception, caught or not, unless every rank meets one.
    """

    def __init__(self, comm: MPI.Intracomm) -> None:
        # Failed ranks meet on a communicator of their own, free of half-finished calls. One copy
        # serves all who ask: a library has only so many to give.
        if comm.Get_attr(_copy_key()) is None:
            comm.Set_attr(_copy_key(), comm.Dup())
        self._comm: Any = comm.Get_attr(_copy_key())
        if comm.size > 1:
            hook = sys.excepthook
            self._print: Any = hook._print if isinstance(hook, Guard) else hook
            sys.excepthook = self

    def meet(self, failure: T) -> list[T] | None:
        """Every rank's failure; or None if some rank has not failed, and may wait for ever."""
        everyone = self._comm.Ibarrier()
        deadline = time.monotonic() + PATIENCE_SECONDS + SECONDS_PER_RANK * self._comm.rank
        while not everyone.Test():
            if time.monotonic() > deadline:
                return None
            time.sleep(0.001)
        return self._comm.allgather(failure)

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if error is not None and self.meet(None) is None:
            self._abort(error)

    def __call__(self, kind: object, error: BaseException, trace: object) -> None:
        """As ``sys.excepthook``. What all ranks have met alike is printed once."""
        from mpi4py import MPI

        if MPI.Is_finalized() or not self._comm:
            self._print(kind, error, trace)
            return
        if (errors := self.meet(repr(error))) is None:
            self._abort(error)
        elif errors.index(repr(error)) == self._comm.rank:
            self._print(kind, error, trace)
            sys.stderr.flush()
        self._comm.Barrier()  # A launcher kills the rest as soon as one has left.

    def _abort(self, error: BaseException) -> None:
        try:
            sys.stdout.flush()
            report = "".join(traceback.format_exception(error))
            complain(f"rank {self._comm.rank} of {self._comm.size} failed alone:\n{report}")
        finally:
            self._comm.Abort(EXIT_FAILED)


@cache
def _copy_key() -> int:
    from mpi4py import MPI

    return MPI.Comm.Create_keyval(delete_fn=lambda comm, key, copy: copy.Free())
