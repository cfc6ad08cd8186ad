"""A span of time that a user asks for, which may mean other Myr in each run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from kimsim.arguments import in_unit, number_in
from kimsim.config import Config
from kimsim.errors import InputError


def window_edge(name: str, value: Any, unit: str = "Myr") -> float | None:
    """A user's start or end as a number. None and infinity leave it open."""
    if value is None:
        return None
    edge = in_unit(name, value, unit)
    return float(edge) if edge.ndim == 0 and math.isinf(edge) else number_in(name, value, unit)


@dataclass(frozen=True)
class Span:
    """``start`` and ``end`` in Myr, either of which may be left open, or both in ``orbits``."""

    start: float | None = None
    end: float | None = None
    orbits: Sequence[float] | None = None

    def __post_init__(self) -> None:
        if self.orbits is None:
            ends = [window_edge("start", self.start), window_edge("end", self.end)]
            vars(self).update(start=ends[0], end=ends[1])
        elif (self.start, self.end) != (None, None):
            raise InputError("give the time either in Myr or in orbits, not in both")
        elif in_unit("orbits", self.orbits, "").shape == (2,):
            ends = [window_edge("orbits", edge, "") for edge in self.orbits]
            vars(self).update(orbits=ends)
        else:
            raise InputError("orbits must be two numbers: a start and an end")
        first = -math.inf if ends[0] is None else ends[0]
        last = math.inf if ends[1] is None else ends[1]
        if not first < last:
            raise InputError(
                f"the start must come before the end, and they are {first:g}, {last:g}"
            )

    def __bool__(self) -> bool:
        return (self.start, self.end) != (None, None) or self.orbits is not None

    def __str__(self) -> str:
        if self.orbits is not None:
            return "from orbit {:g} to {:g}".format(*self.orbits)
        if self.end is None:
            return f"from {self.start or 0:g} Myr to the end"
        if self.start is None:
            return f"up to {self.end:g} Myr"
        return f"from {self.start:g} to {self.end:g} Myr"

    def in_myr(self, config: Config) -> tuple[float | None, float | None]:
        if self.orbits is None:
            return self.start, self.end
        return self.orbits[0] * config.orbital_period, self.orbits[1] * config.orbital_period
