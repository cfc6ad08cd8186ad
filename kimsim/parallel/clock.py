"""Where the wall time goes."""

from collections import defaultdict
from time import perf_counter


class Clock:
    """A lap timer: every second since it was made belongs to exactly one phase."""

    def __init__(self) -> None:
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self._last = perf_counter()

    def lap(self, phase: str) -> None:
        """Charge the time since the last lap to `phase`."""
        now = perf_counter()
        self.seconds[phase] += now - self._last
        self._last = now
