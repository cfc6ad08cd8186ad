"""The shearing sheet (KKO11 section 3.1), in either of its two forms.

The grid stores v_y + b Omega x. With b = q, orbital advection, that is the velocity relative to the
background shear; with b = 0, in 2D only, it is the paper's own v_y.
"""

import math
from dataclasses import dataclass

import numpy as np

from kimsim.config import Config
from kimsim.units import PC_PER_KPC, TIME_MYR, epicyclic_frequency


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

    def tidal(self, x: np.ndarray) -> np.ndarray:
        """The a_x that balances the Coriolis force on the background flow."""
        return -2 * self.omega * self.gradient * x

    def background(self, x: np.ndarray) -> np.ndarray:
        """v_y of the background flow."""
        return -self.q * self.omega * x


def edge_shift(config: Config, time: float) -> float:
    """The cells by which the box's left edge has slid along y past the right, at `time` Myr.

    It is counted from the nearest moment at which the box is plainly periodic.
    """
    shear, grid = Shear.from_config(config), config.grid
    return math.remainder(shear.q * shear.omega * grid.nx * time / TIME_MYR, grid.ny)
