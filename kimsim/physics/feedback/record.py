"""The record of supernovae, and of the stars that shine without one."""

from bisect import bisect_left, bisect_right

import numpy as np

from kimsim.measurements.quantities import SUPERNOVA_DEFAULTS, SUPERNOVA_DTYPE, as_supernovae


class SupernovaRecord:
    """Every supernova of the whole box, oldest first. All ranks keep the same one."""

    def __init__(self) -> None:
        self.replace(np.empty(0, SUPERNOVA_DTYPE))

    def replace(self, events: np.ndarray, unexploded: np.ndarray | None = None) -> None:
        self._events = events = as_supernovae(events)
        self._length = len(events)
        #: How many got less momentum than was asked for.
        self.weakened = int(events["weakened"].sum())
        #: The birth times of the stars that have no row, in Myr.
        self.unexploded: list[float] = [] if unexploded is None else unexploded.tolist()
        self._star_times = sorted(events["time"][events["counted"] > 0].tolist() + self.unexploded)

    def __len__(self) -> int:
        return self._length

    @property
    def events(self) -> np.ndarray:
        """A copy of the catalogue, as SUPERNOVA_DTYPE."""
        return self.since(0)

    def since(self, index: int) -> np.ndarray:
        """`events[index:]`, at the cost of those alone."""
        return self._events[index : self._length].copy()

    def count_before(self, time: float) -> int:
        return bisect_left(self._events["time"], time, hi=self._length)

    def stars_after(self, time: float) -> int:
        """The massive stars that count towards the SFR, whether or not they exploded."""
        return len(self._star_times) - bisect_right(self._star_times, time)

    def add(self, **columns: float) -> None:
        event = SUPERNOVA_DEFAULTS | columns
        if self._length == len(self._events):
            spare = np.empty(self._length + 1, SUPERNOVA_DTYPE)
            self._events = np.concatenate([self._events, spare])
        self._events[self._length] = tuple(event[name] for name in SUPERNOVA_DTYPE.names or ())
        self._length += 1
        self.weakened += int(event["weakened"])
        if event["counted"]:
            self._star_times.append(event["time"])

    def add_unexploded(self, time: float) -> None:
        """Count a star towards the SFR, with no row in the catalogue."""
        self.unexploded.append(time)
        self._star_times.append(time)
