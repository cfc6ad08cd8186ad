"""Ending all ranks when one fails alone. The others would wait for it for ever."""

from __future__ import annotations

import sys
import time
import traceback
from collections.abc import Callable
from functools import cache
from types import TracebackType
from typing import TYPE_CHECKING, TypeVar

from kimsim.errors import EXIT_FAILED

if TYPE_CHECKING:
    from mpi4py import MPI

T = TypeVar("T")

#: How long a rank that has failed waits to learn whether all have. Each waits a little longer
#: than the one before, so that of several that fail alike the first alone is heard.
PATIENCE_SECONDS, SECONDS_PER_RANK = 3.0, 0.1


class Rendezvous:
    """Where failed ranks meet. It has a communicator to itself, free of half-finished calls."""

    def __init__(self, comm: MPI.Intracomm) -> None:
        # One copy serves all who ask: a library has only so many communicators to give.
        if comm.Get_attr(_copy_key()) is None:
            comm.Set_attr(_copy_key(), comm.Dup())
        self.comm: MPI.Intracomm = comm.Get_attr(_copy_key())  # type: ignore[assignment]

    def meet(self, failure: T) -> list[T] | None:
        """Every rank's failure; or None if some rank has not failed, and may wait for ever."""
        everyone = self.comm.Ibarrier()
        deadline = time.monotonic() + PATIENCE_SECONDS + SECONDS_PER_RANK * self.comm.rank
        while not everyone.Test():
            if time.monotonic() > deadline:
                return None
            time.sleep(0.001)
        return self.comm.allgather(failure)


class Guard:
    """For a user's script. Every rank makes one.

    From then on, an exception that nobody catches ends all ranks. Inside ``with guard:`` so does
    any exception, caught or not, unless every rank meets one.
    """

    def __init__(self, comm: MPI.Intracomm) -> None:
        self._rendezvous = Rendezvous(comm) if comm.size > 1 else None
        if self._rendezvous:
            sys.excepthook = _ExceptHook(self._rendezvous)

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if error is not None and self._rendezvous and self._rendezvous.meet(None) is None:
            _abort(self._rendezvous.comm, error)


class _ExceptHook:
    """Stands in for ``sys.excepthook``. What all ranks have met alike is printed once."""

    def __init__(self, rendezvous: Rendezvous) -> None:
        self._rendezvous, hook = rendezvous, sys.excepthook
        self._print: Callable[..., object] = hook._print if isinstance(hook, _ExceptHook) else hook

    def __call__(
        self, kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        from mpi4py import MPI

        comm = self._rendezvous.comm
        if MPI.Is_finalized() or not comm:
            self._print(kind, error, trace)
            return
        errors = self._rendezvous.meet(repr(error))
        if errors is None:
            _abort(comm, error)
        elif errors.index(repr(error)) == comm.rank:
            self._print(kind, error, trace)
            sys.stderr.flush()
        comm.Barrier()  # A launcher kills the rest as soon as one has left.


def _abort(comm: MPI.Intracomm, error: BaseException) -> None:
    try:
        sys.stdout.flush()
        report = "".join(traceback.format_exception(error))
        sys.stderr.write(f"kimsim: rank {comm.rank} of {comm.size} failed alone:\n{report}")
        sys.stderr.flush()
    finally:
        comm.Abort(EXIT_FAILED)


@cache
def _copy_key() -> int:
    from mpi4py import MPI

    return MPI.Comm.Create_keyval(delete_fn=lambda comm, key, copy: copy.Free())
