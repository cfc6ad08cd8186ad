"""The record of supernovae."""

from bisect import bisect_right

import numpy as np

from kimsim.measurements.quantities import SUPERNOVA_DTYPE, as_supernovae


class SupernovaRecord:
    """Every supernova of the whole box, oldest first. All ranks keep the same one."""

    def __init__(self) -> None:
        self._rows: list[tuple] = []
        self._times: list[float] = []

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def events(self) -> np.ndarray:
        """The catalogue, as SUPERNOVA_DTYPE."""
        return np.array(self._rows, SUPERNOVA_DTYPE)

    def add(self, *, y: float = 0.0, **event: float) -> None:
        event["y"] = y
        self._rows.append(tuple(event[name] for name in SUPERNOVA_DTYPE.names or ()))
        self._times.append(event["time"])

    def replace(self, events: np.ndarray) -> None:
        self._rows, self._times = as_supernovae(events).tolist(), events["time"].tolist()

    def count_after(self, time: float) -> int:
        return len(self._times) - bisect_right(self._times, time)
