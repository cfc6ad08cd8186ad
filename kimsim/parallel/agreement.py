"""Keeping the ranks in step, so that one rank's failure does not leave the others waiting."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

from kimsim.errors import KimsimError

if TYPE_CHECKING:
    from mpi4py import MPI

T = TypeVar("T")


@contextmanager
def together(comm: MPI.Comm) -> Iterator[None]:
    """Run a block that does not communicate. A KimsimError on any rank is raised on all."""
    failure = None
    try:
        yield
    except KimsimError as error:
        failure = error
    for error_of_rank in comm.allgather(failure):
        if error_of_rank is not None:
            raise error_of_rank from failure


def on_root(comm: MPI.Comm, action: Callable[[], T]) -> T:
    """Call ``action`` on rank 0 alone. Every rank gets its result, or its KimsimError."""
    result = None
    with together(comm):
        if comm.rank == 0:
            result = action()
    return comm.bcast(result)
