"""Where things are in the shearing box (KKO11 section 3.1). It needs no MPI.

Places are (x, y, z) in pc from the box's middle. Cells are (k, j, i), the order of a field's axes.

In 3D the grid shears with the flow. Its rows are lines of constant Y = y - origin + tilt x, and
beyond the right edge row j goes on as row j + offset. Once the tilt has passed 1/2, the cells are
re-indexed: they stay where they are, and join up into rows whose tilt is less by 1.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from kimsim.config import Config
from kimsim.physics.process import Process, Roll, Saved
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


class _Stretch(NamedTuple):
    """A span of one rate of shear: its start in Myr, and the grid's tilt and offset then."""

    since: float = 0.0
    tilt: float = 0.0
    offset: float = 0.0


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
        self._rate = self.shear.rate / TIME_MYR if grid.is_3d else 0.0
        self._stretch, self._reindexings, self.origin = _Stretch(), 0, 0.0
        #: The tilt and the offset, where the kernels read them.
        self.for_kernels = np.zeros(2)
        #: The cells' y, as [1, j, i], once `follow_y` has been called.
        self._y: np.ndarray | None = None
        self.move_to(0.0)

    @classmethod
    def of(cls, saved: Saved) -> "Geometry":
        """That of a stored moment. Before format 4 it has no tilt, and any offset."""
        stored = cls(saved.config)
        if "tilt" in saved.arrays:
            *stretch, reindexings, stored.origin = saved.arrays["tilt"].tolist()
            stored._stretch, stored._reindexings = _Stretch(*stretch), int(reindexings)
        elif stored.is_3d:
            since, start = map(float, saved.arrays.get("sheared_edge", (0, 0)))
            stored._stretch = _Stretch(since, 0.0, start / stored.dx)
            stored._stretch = _Stretch(saved.time, 0.0, stored.shift(saved.time))
        stored.move_to(saved.time)
        return stored

    def move_to(self, time: float) -> None:
        self.time, self.tilt = time, self.tilt_at(time)
        self.offset = (self._stretch.offset + self._reindexings * self.nx) % self.ny
        self.for_kernels[:] = self.tilt, self.offset
        if self._y is not None:
            self._y[...] = self.places("", range(0))[1]

    def jump_to(self, time: float) -> None:
        """Take the shape that the grid would have then. The cells keep their indices."""
        self._reindexings += round(self.tilt_at(time))
        self.move_to(time)

    def tilt_at(self, time: float) -> float:
        """At `time` Myr, if there is no re-indexing before then."""
        since, tilt, _ = self._stretch
        return tilt + self._rate * (time - since) - self._reindexings

    def untilt(self) -> Roll:
        """Lower the tilt by 1. Returns what re-indexes an array of [..., y, x] to match."""
        still = round((self.nx - 1) / 2 + self.origin / self.dx)  # the column that is not rolled
        self.origin += ((self.nx - 1) / 2 - still) * self.dx
        self._reindexings += 1
        self.move_to(self.time)

        def roll(values: np.ndarray) -> None:
            j, i = np.indices(values.shape[-2:])
            rows = (j + i - still) % values.shape[-2]
            for plane in np.ndindex(values.shape[:-2]):
                values[plane] = values[plane][rows, i]

        return roll

    def longest_step(self) -> float:
        """That over which the Coriolis force is still accurate."""
        shear = self.shear
        return _LARGEST_ANGLE / max(shear.epicycle, shear.omega) if shear.omega else math.inf

    def shift(self, time: float) -> float:
        """How far the left edge has slid along y past the right, in cells, at `time` Myr.

        It counts from the nearest shift at which the box is plainly periodic.
        """
        since, tilt, offset = self._stretch
        return math.remainder(offset + self.nx * (tilt + self._rate * (time - since)), self.ny)

    def slides(self, x: Any) -> Any:
        """Y - y at each x, in pc."""
        return self.tilt * x - self.origin

    def laps(self, y: Any) -> Any:
        """How many sides of the box a y lies from its image within the box."""
        return np.sign(y) * np.ceil(abs(y) / self.ly - (0.5 + 1e-12))

    def wrapped(self, y: Any) -> Any:
        """The image of a y within the box."""
        return y - self.ly * self.laps(y)

    def places(self, faces: str, planes: range, *, wraps: bool = True) -> tuple[np.ndarray, ...]:
        """(x, y, z) of the cells of some planes, or (x, z) in 2D, shaped to broadcast.

        Along the axes in `faces` they are those of the faces instead, at both ends too.
        """
        x, y, z = (
            (np.arange(cells.start, cells.stop + (axis in faces)) + (axis not in faces) / 2 - n / 2)
            * self.dx
            for axis, cells, n in (
                ("x", range(self.nx), self.nx),
                ("y", range(self.ny), self.ny),
                ("z", planes, self.nz),
            )
        )
        if not self.is_3d:
            return x.reshape(1, -1), z.reshape(-1, 1)
        y = y.reshape(1, -1, 1) - self.slides(x)
        return x.reshape(1, 1, -1), self.wrapped(y) if wraps else y, z.reshape(-1, 1, 1)

    def follow_y(self, y: np.ndarray) -> None:
        """From now on, keep the cells' y in this array."""
        self._y = y

    def centre(self, k: Any, j: Any, i: Any) -> np.ndarray:
        """The place of a cell."""
        counts = self.nx, self.ny, self.nz
        x, y, z = ((n + 0.5 - m / 2) * self.dx for n, m in zip((i, j, k), counts, strict=True))
        y = self.wrapped(y - self.slides(x))
        return np.array([x, np.clip(y, -self.ly / 2, self.ly / 2), z])

    def cell_holding(self, x: Any, y: Any, z: Any) -> np.ndarray:
        """The cell of a place within the box."""
        y = self.wrapped(y + self.slides(x))
        sides = (z, self.lz, self.nz), (y, self.ly, self.ny), (x, self.lx, self.nx)
        return np.array(
            [np.minimum((at / side + 0.5) * n, n - 1).astype(int) for at, side, n in sides]
        )

    def row_at(self, y: float, columns: np.ndarray) -> np.ndarray:
        """The j, with its fraction, at which each of these i has this y. They may pass the edge."""
        slides = self.slides((columns - (self.nx - 1) / 2) * self.dx)
        return (y + slides) / self.dx + (self.ny - 1) / 2 + columns // self.nx * self.offset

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
        tilt = np.array([*self._stretch, self._reindexings, self.origin])
        return {"tilt": tilt} if self.is_3d else {}

    def load(self, saved: Saved) -> None:
        """Carry on from the stored shape. A part of a cell in its offset becomes tilt."""
        stored = Geometry.of(saved)
        self.origin = stored.origin
        if (stored._rate, stored.dx, stored.offset % 1) == (self._rate, self.dx, 0):
            self._stretch, self._reindexings = stored._stretch, stored._reindexings
        else:
            offset = stored.offset * self.ny / stored.ny
            tilt = stored.tilt + (offset - round(offset)) / self.nx
            self._stretch, self._reindexings = _Stretch(saved.time, tilt, round(offset)), 0
        self.move_to(saved.time)
