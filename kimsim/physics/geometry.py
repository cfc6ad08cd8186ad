"""The shearing sheet (KKO11 section 3.1), in either of its two forms.

The grid stores v_y + b Omega x. With b = q, orbital advection, that is the velocity relative to the
background shear; with b = 0, in 2D only, it is the paper's own v_y.
"""

import math
from dataclasses import dataclass

import numpy as np

from kimsim.config import Config
from kimsim.physics.process import Process, Saved
from kimsim.units import PC_PER_KPC, TIME_MYR, epicyclic_frequency

#: The most radians of an epicycle in one step. A step of the midpoint rule makes it grow by
#: angle^4 / 8, which at this angle adds up to less than 1% in 20 orbits.
_LARGEST_ANGLE = 0.07


@dataclass(frozen=True)
class Shear:
    omega: float
    q: float
    b: float

    @classmethod
    def from_config(cls, config: Config) -> "Shear":
        omega = config.disk.omega / PC_PER_KPC if config.physics.rotation else 0.0
        q = config.disk.shear
        return cls(omega, q, q if config.hydro.orbital_advection else 0.0)

    @property
    def gradient(self) -> float:
        """d v_y / dx of the background flow, as stored."""
        return (self.b - self.q) * self.omega

    @property
    def epicycle(self) -> float:
        """The epicyclic frequency."""
        return epicyclic_frequency(self.omega, self.q)

    @property
    def coriolis(self) -> tuple[float, float]:
        """a_x per stored v_y, and a_y per v_x."""
        return 2 * self.omega, (self.b - 2) * self.omega

    @property
    def longest_step(self) -> float:
        """That over which the Coriolis force is still accurate."""
        return _LARGEST_ANGLE / max(self.epicycle, self.omega) if self.omega else math.inf

    def tidal(self, x: np.ndarray) -> np.ndarray:
        """The a_x that balances the Coriolis force on the background flow."""
        return -2 * self.omega * self.gradient * x

    def background(self, x: np.ndarray) -> np.ndarray:
        """v_y of the background flow."""
        return -self.q * self.omega * x


class ShearedEdge(Process):
    """How far the box's left edge has slid along y past the right."""

    def __init__(self, config: Config) -> None:
        shear = Shear.from_config(config)
        self._grid, self._rate = config.grid, shear.q * shear.omega
        #: The time in Myr since which it has slid at this rate, and its shift then in pc.
        self._since, self._start = 0.0, 0.0

    def shift(self, time: float) -> float:
        """In cells at `time` Myr, from the nearest shift at which the box is plainly periodic."""
        grid = self._grid
        slid = self._rate * grid.nx * (time - self._since) / TIME_MYR
        return math.remainder(self._start / grid.dx + slid, grid.ny)

    def save(self) -> dict[str, np.ndarray]:
        return {"sheared_edge": np.array([self._since, self._start])}

    def load(self, saved: Saved) -> None:
        """Carry on from the stored shift. At another rate, a new stretch begins there."""
        stored = ShearedEdge(saved.config)
        stored._since, stored._start = map(float, saved.arrays.get("sheared_edge", (0, 0)))
        if stored._rate == self._rate:
            self._since, self._start = stored._since, stored._start
        else:
            self._since, self._start = saved.time, stored.shift(saved.time) * saved.config.grid.dx
