"""Sharing the drawing among processes, since matplotlib keeps one core busy at most."""

import multiprocessing
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

Jobs = Sequence[Callable[[], Any]]

#: In a worker. It inherits them, so they need not be pickled.
_jobs: list[Callable[[], Any]] = []


@contextmanager
def in_processes(jobs: Jobs, workers: int) -> Iterator[Jobs]:
    """For each job, a function that returns its result or raises its error."""
    if (workers := min(workers, len(jobs))) < 2:
        yield jobs
        return
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _begin, (jobs,))
    try:
        yield [pool.submit(_do, number).result for number in range(len(jobs))]
    finally:
        pool.shutdown(cancel_futures=True)


def _begin(jobs: Jobs) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers Ctrl-C.
    _jobs[:] = jobs


def _do(number: int) -> Any:
    return _jobs[number]()
