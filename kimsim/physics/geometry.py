"""Where things are in the shearing box (KKO11 section 3.1). It needs no MPI.

Places are (x, y, z) in pc from the box's middle. Cells are (k, j, i), the order of a field's axes.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from kimsim.config import Config
from kimsim.physics.process import Process, Saved
from kimsim.units import PC_PER_KPC, TIME_MYR, epicyclic_frequency

#: The most radians of an epicycle in one step. A step of the midpoint rule makes it grow by
#: angle^4 / 8, which at this angle adds up to less than 1% in 20 orbits.
_LARGEST_ANGLE = 0.07


@dataclass(frozen=True)
class Shear:
    """The grid stores v_y + b Omega x. With b = q, that is the velocity relative to the background
    shear. With b = 0, in 2D only, it is the paper's own v_y."""

    omega: float
    q: float
    b: float

    @property
    def rate(self) -> float:
        """-d v_y / dx of the background flow."""
        return self.q * self.omega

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

    def background(self, x: Any) -> Any:
        """v_y of the background flow."""
        return -self.q * self.omega * x


class Geometry(Process):
    """The box, its shear and its cells, at the `time` of the gas."""

    step_advice = "the rotation sets it. Lower disk.omega or hydro.min_timestep"

    def __init__(self, config: Config) -> None:
        grid, q = config.grid, config.disk.shear
        omega = config.disk.omega / PC_PER_KPC if config.physics.rotation else 0.0
        self.shear = Shear(omega, q, q if config.hydro.orbital_advection else 0.0)
        self.dx, self.nx, self.ny, self.nz = grid.dx, grid.nx, grid.ny, grid.nz
        self.shape, self.is_3d = grid.shape, grid.is_3d
        self.is_periodic_in_z = grid.z_boundary == "periodic"
        #: A slice is as thick as a remnant is wide: one further off would not reach the plane.
        self.lx, self.ly, self.lz = grid.lx, grid.ly or 2 * config.feedback.radius, grid.lz
        self.area = self.lx * self.ly
        self.cell_volume = self.dx**2 * (self.dx if self.is_3d else self.ly)
        self.time = 0.0
        #: The time in Myr since which the edge has slid at this rate, and its shift then in pc.
        self._since, self._start = 0.0, 0.0

    def move_to(self, time: float) -> None:
        self.time = time

    def longest_step(self) -> float:
        """That over which the Coriolis force is still accurate."""
        shear = self.shear
        return _LARGEST_ANGLE / max(shear.epicycle, shear.omega) if shear.omega else math.inf

    def shift(self, time: float) -> float:
        """How far the left edge has slid along y past the right, in cells, at `time` Myr.

        It counts from the nearest shift at which the box is plainly periodic.
        """
        slid = self.shear.rate * self.nx * (time - self._since) / TIME_MYR
        return math.remainder(self._start / self.dx + slid, self.ny)

    def centre(self, k: Any, j: Any, i: Any) -> np.ndarray:
        """The place of a cell."""
        counts = self.nx, self.ny, self.nz
        return np.array(
            [(n + 0.5 - m / 2) * self.dx for n, m in zip((i, j, k), counts, strict=True)]
        )

    def cell_holding(self, x: Any, y: Any, z: Any) -> np.ndarray:
        """The cell of a place within the box."""
        sides = (z, self.lz, self.nz), (y, self.ly, self.ny), (x, self.lx, self.nx)
        return np.array(
            [np.minimum((at / side + 0.5) * n, n - 1).astype(int) for at, side, n in sides]
        )

    def row_at(self, y: float, columns: np.ndarray) -> np.ndarray:
        """The j, with its fraction, at which each of these i has this y. They may pass the edge."""
        return y / self.dx + (self.ny - 1) / 2 + columns // self.nx * self.shift(self.time)

    def offsets(self, origins: np.ndarray, places: np.ndarray) -> np.ndarray:
        """[axis, ..., place]: from `origins`, as [axis, ...], to the nearest images of `places`."""
        x, y, z = (to - at[..., np.newaxis] for to, at in zip(places, origins, strict=True))
        # In a slim box, the nearest image may not be the nearest along x.
        wraps = np.rint(x / self.lx)
        wraps = np.array([wraps, wraps + np.sign(x - wraps * self.lx)])
        x, y = x - wraps * self.lx, y + wraps * self.dx * self.shift(self.time)
        y -= self.ly * np.rint(y / self.ly)
        is_first = np.less_equal(*(x * x + y * y))
        if self.is_periodic_in_z:
            z = z - self.lz * np.rint(z / self.lz)
        return np.array([np.where(is_first, *x), np.where(is_first, *y), z])

    def images_within(self, reach: float, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Places as [axis, n], and their images up to `reach` pc outside: whose, and where."""
        owners, slide = np.arange(places.shape[1]), self.dx * self.shift(self.time)
        periods = [(self.lx, -slide, 0), (0, self.ly, 0), (0, 0, self.lz)]
        for axis, period in enumerate(periods if self.is_periodic_in_z else periods[:2]):
            steps = np.arange(-2, 3)  # The slide may take an image half a box further along y.
            copies = (places[..., None] + np.multiply.outer(period, steps)[:, None]).reshape(3, -1)
            kept = abs(copies[axis]) <= period[axis] / 2 + reach
            owners, places = owners.repeat(len(steps))[kept], copies[:, kept]
        return owners, places

    def save(self) -> dict[str, np.ndarray]:
        return {"sheared_edge": np.array([self._since, self._start])}

    def load(self, saved: Saved) -> None:
        """Carry on from the stored shift. At another rate, a new stretch begins there."""
        stored = Geometry(saved.config)
        stored._since, stored._start = map(float, saved.arrays.get("sheared_edge", (0, 0)))
        if stored.shear.rate == self.shear.rate:
            self._since, self._start = stored._since, stored._start
        else:
            self._since, self._start = saved.time, stored.shift(saved.time) * stored.dx
        self.move_to(saved.time)
