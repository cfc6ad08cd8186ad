"""When an output is due.

Output never shortens a step: it is written at the first step that reaches each multiple of its
period. That depends on nothing but the times before and after the step, so a restart needs no
record of what was written last.
"""

import math
from dataclasses import dataclass

# A time that is a whole number of periods, but for round-off, counts as having reached it.
_ROUND_OFF = 1e-9


@dataclass(frozen=True)
class Schedule:
    """The multiples of `period`, in Myr. A period of None is never due."""

    period: float | None

    @classmethod
    def every(cls, orbits: float | None, orbital_period: float) -> "Schedule":
        """The schedule of an ``output.*_every`` key, for an orbital period in Myr."""
        return cls(None if orbits is None else orbits * orbital_period)

    def index(self, time: float) -> int:
        """How many whole periods have passed at `time`."""
        if self.period is None:
            return 0
        return math.floor(time / self.period + _ROUND_OFF)

    def is_due(self, before: float, after: float) -> bool:
        """Whether a step from `before` to `after` reaches a new multiple of the period."""
        return self.index(after) > self.index(before)
