"""A projection to many ranks, from measured compute time and an assumed network."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from kimsim.config import Config
from kimsim.config.box import MIN_CELLS
from kimsim.config.schema import Grid
from kimsim.kernels.blocks import band_count

#: The slabs whose cost is measured.
SLAB_WIDTHS, SLAB_ROWS = (512, 1024), (4, 8, 16, 32, 64, 128)
SLAB_PLANES = (4, 8, 16)
#: The efficiency down to which ranks count as well used.
WELL_USED = 0.7
#: Lines of nx values in a step's exchanges: state, potential, half step, failures and conduction.
EXCHANGED_LINES = (5, 1, 16, 1, 5)
_BYTES, _MARGINS = 8, 16
#: A note of 96 bytes, for one cell in a thousand.
_REPAIR_BYTES_PER_CELL = 0.1


def slab_case(nx: int, rows: int) -> str:
    return f"slab {nx} x {rows}"


def planes_case(planes: int) -> str:
    return f"slab of {planes} planes"


def exchange_case(planes: int, number: int) -> str:
    return f"{planes_case(planes)}, exchange {number}"


class Exchange(NamedTuple):
    """Of ghost planes with both neighbours. Its size and work are for each cell of a plane."""

    messages: float
    #: The bytes of a message, and the seconds of computing between its start and the wait for it.
    size: float
    work: float


@dataclass(frozen=True)
class Network:
    """Seconds and bytes. The bandwidth is a rank's: shared memory, or a fifth of 200 Gb/s."""

    latency: float = 2e-6
    per_message: float = 1e-6
    bandwidth: float = 5e9

    def send(self, messages: float, size: float) -> float:
        """The time for a rank to send so many messages at once."""
        return self.latency + messages * (self.per_message + size / self.bandwidth)

    def send_beside(self, work: float, messages: float, size: float) -> float:
        """The same, if the rank has so many seconds of other `work` while they travel."""
        return max(self.send(messages, size) - work, messages * self.per_message)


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
        neighbours = sum(send(2, lines * nx * _BYTES) for lines in EXCHANGED_LINES)
        return Step(float(cost) * nx * rows, neighbours, *self._collectives(ranks, rows * modes))

    def _collectives(self, ranks: int, modes: int) -> tuple[float, float]:
        """The transposes, in which each pair of ranks swaps so many modes, and the reduction."""
        send = self.network.send
        reduction = math.ceil(math.log2(ranks)) * send(1, 3 * _BYTES)
        return 2 * send(ranks - 1, modes * 2 * _BYTES), reduction

    def efficiency(self, config: Config, ranks: int) -> float:
        return sum(self.step(config, 1)) / (ranks * sum(self.step(config, ranks)))

    def ranks_well_used(self, config: Config) -> int:
        """The largest power of two that fits and keeps WELL_USED."""
        counts = (2**power for power in range(config.max_ranks.bit_length()))
        return max(ranks for ranks in counts if self.efficiency(config, ranks) >= WELL_USED)


@dataclass(frozen=True)
class Projection3D(Projection):
    """Its `costs` are "large", the whole box, and "CASE PHASE" for each `planes_case`.

    A slab's phase "computing" is its total without the copying of ghosts, which messages replace.
    """

    #: Whether messages travel while the ranks compute, as they can on a network with RDMA.
    overlaps: bool = True

    def step(self, config: Config, ranks: int) -> Step:
        grid = config.grid
        planes = math.ceil(grid.nz / ranks)
        cells = grid.nx * grid.ny * planes
        if ranks == 1:
            return Step(self.costs["large"] * cells, 0, 0, 0)
        repairs = self.network.send(2, _REPAIR_BYTES_PER_CELL * grid.nx * grid.ny)
        modes = math.ceil(grid.nx * (grid.ny // 2 + 1) / ranks)
        return Step(
            cells * self._cost("computing", planes),
            self._ghosts(grid, planes) + repairs,
            *self._collectives(ranks, planes * modes),
        )

    def _cost(self, phase: str, planes: int) -> float:
        measured = [self.costs[f"{planes_case(n)} {phase}"] for n in SLAB_PLANES]
        return float(np.interp(planes, SLAB_PLANES, measured))

    def _ghosts(self, grid: Grid, planes: int) -> float:
        """The seconds of their exchanges that no work hides."""
        hydro, gravity, thermal = (
            grid.nx * grid.ny * planes * self._cost(phase, planes)
            for phase in ("hydro", "gravity", "thermal")
        )
        # Each transform is over a third of gravity, and each plane's sweep over two thirds of its
        # thermal cost. The first block's bands give the half step a third of that block's cost.
        within, count = self.overlaps * (planes - 2) / planes, band_count(grid.nx, grid.ny)
        banded = self.overlaps * MIN_CELLS / planes * (count - 1) / count / 3
        plane, send = (grid.nx + _MARGINS) * grid.ny * _BYTES, self.network.send_beside
        return (
            send(within * gravity / 3, 2, 5 * plane)  # the state
            + send(within * gravity / 3, 2, plane)  # the potential
            + send(banded * hydro, 4 * count, 8 * plane / count)  # two planes of the half step
            + send(within * thermal * 2 / 3, 2, 2 * plane)  # temperature and resistance
        )


@dataclass(frozen=True)
class RecordedProjection(Projection3D):
    """For a step that exchanges ghosts in the same way on one rank as on many, as MHD's does."""

    #: Those of a step, for each of SLAB_PLANES.
    exchanges: Mapping[int, Sequence[Exchange]] = field(default_factory=dict)

    def _ghosts(self, grid: Grid, planes: int) -> float:
        area, send = grid.nx * grid.ny, self.network.send_beside
        exposed = [
            sum(
                send(self.overlaps * area * work, messages, area * size)
                for messages, size, work in self.exchanges[n]
            )
            for n in SLAB_PLANES
        ]
        return float(np.interp(planes, SLAB_PLANES, exposed))
