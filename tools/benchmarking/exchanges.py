"""Watching a step's exchanges of ghost planes: their sizes, and the work that each overlaps."""

from collections.abc import Callable
from statistics import median
from time import perf_counter
from typing import Any
from unittest import mock

import numpy as np

from benchmarking.projection import Exchange
from kimsim.parallel.ghosts import GhostExchange
from kimsim.simulation import Simulation

_STEPS = 3


def record_exchanges(make: Callable[[], Simulation]) -> list[Exchange]:
    """Those of a step without a supernova, in the order in which they end."""
    messages: dict[GhostExchange, tuple[int, int]] = {}
    started: dict[GhostExchange, float] = {}
    ended: list[tuple[GhostExchange, float]] = []
    create, start, finish = GhostExchange.__init__, GhostExchange.start, GhostExchange.finish

    def creating(
        self: GhostExchange, slab: Any, rows: np.ndarray, depth: int = 1, **options: bool
    ) -> None:
        create(self, slab, rows, depth, **options)
        each_way = 1 if rows.flags.c_contiguous else depth
        messages[self] = 2 * each_way, rows[:depth].nbytes // each_way

    def starting(self: GhostExchange) -> None:
        start(self)
        started[self] = perf_counter()

    def finishing(self: GhostExchange) -> None:
        ended.append((self, perf_counter() - started[self]))
        finish(self)

    with mock.patch.multiple(GhostExchange, __init__=creating, start=starting, finish=finishing):
        sim = make()
        steps = []
        for _ in range(_STEPS):
            ended.clear()
            sim.step()
            steps.append(list(ended))
    area, exchanges = sim.slab.nx * sim.slab.ny, []
    for repeats in zip(*steps, strict=True):
        count, size = messages[repeats[0][0]]
        exchanges.append(Exchange(count, size / area, median(work for _, work in repeats) / area))
    return exchanges
