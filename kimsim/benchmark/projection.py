"""A projection to many ranks, from measured compute time and an assumed network."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kimsim.config import Config
from kimsim.config.estimates import max_ranks

#: The slabs whose cost is measured.
SLAB_WIDTHS, SLAB_ROWS = (512, 1024), (4, 8, 16, 32, 64, 128)
#: The efficiency down to which ranks count as well used.
WELL_USED = 0.7
#: Lines of nx values in a step's exchanges: state, potential, half step, failures and conduction.
EXCHANGED_LINES = (5, 1, 10, 1, 5)
_BYTES = 8


def slab_case(nx: int, rows: int) -> str:
    return f"slab {nx} x {rows}"


@dataclass(frozen=True)
class Network:
    """Seconds and bytes. The bandwidth is a rank's: shared memory, or a fifth of 200 Gb/s."""

    latency: float = 2e-6
    per_message: float = 1e-6
    bandwidth: float = 5e9

    def send(self, messages: int, size: float) -> float:
        """The time for a rank to send so many messages at once."""
        return self.latency + messages * (self.per_message + size / self.bandwidth)


class Step(NamedTuple):
    """One step's seconds on the busiest rank."""

    compute: float
    neighbours: float
    transposes: float
    reduction: float


@dataclass(frozen=True)
class Projection:
    #: Measured seconds per cell and step, of the whole box ("developed") and of each `slab_case`.
    costs: Mapping[str, float]
    network: Network = Network()

    def step(self, config: Config, ranks: int) -> Step:
        nx, rows, send = config.grid.nx, math.ceil(config.grid.nz / ranks), self.network.send
        if ranks == 1:
            return Step(self.costs["developed"] * nx * rows, 0, 0, 0)
        cost = np.interp(rows, SLAB_ROWS, [self.costs[slab_case(nx, n)] for n in SLAB_ROWS])
        modes = math.ceil((nx // 2 + 1) / ranks)
        return Step(
            compute=float(cost) * nx * rows,
            neighbours=sum(send(2, lines * nx * _BYTES) for lines in EXCHANGED_LINES),
            transposes=2 * send(ranks - 1, rows * modes * 2 * _BYTES),
            reduction=math.ceil(math.log2(ranks)) * send(1, 3 * _BYTES),
        )

    def efficiency(self, config: Config, ranks: int) -> float:
        return sum(self.step(config, 1)) / (ranks * sum(self.step(config, ranks)))

    def ranks_well_used(self, config: Config) -> int:
        """The largest power of two that fits and keeps WELL_USED."""
        counts = (2**power for power in range(max_ranks(config).bit_length()))
        return max(ranks for ranks in counts if self.efficiency(config, ranks) >= WELL_USED)
