"""The gas on this rank's slab: its conserved variables, and their meaning in public units."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from kimsim.arguments import in_unit
from kimsim.config import Config
from kimsim.errors import InputError
from kimsim.physics.contents import gas_fields
from kimsim.physics.geometry import Geometry
from kimsim.physics.process import FieldStore, Phases
from kimsim.physics.survey.budget import Budget

if TYPE_CHECKING:
    from kimsim.parallel.slab import Slab

#: The order of `Gas.conserved`.
DENSITY, MOMENTUM_X, MOMENTUM_Y, MOMENTUM_Z, ENERGY = range(5)
_MOMENTA = {"vx": MOMENTUM_X, "vy": MOMENTUM_Y, "vz": MOMENTUM_Z}
_OWN_FIELDS = ("n", *_MOMENTA, "pressure", "temperature")


class Primitives(NamedTuple):
    """In code units, with `vy` relative to the background shear."""

    rho: Any
    vx: Any
    vy: Any
    vz: Any
    pressure: Any

    @classmethod
    def of(cls, conserved: np.ndarray, background: Any, gamma: float) -> Primitives:
        """From [variable, ...], whose v_y includes this `background`."""
        rho, *momenta, energy = conserved.astype(float)
        vx, vy, vz = (momentum / rho for momentum in momenta)
        pressure = (gamma - 1) * (energy - 0.5 * rho * (vx * vx + vy * vy + vz * vz))
        return cls(rho, vx, vy - background, vz, pressure)

    def conserved(self, background: Any, gamma: float) -> list[np.ndarray]:
        """The inverse of `of`."""
        rho, vx, vy, vz, pressure = self
        vy = vy + background
        energy = pressure / (gamma - 1) + 0.5 * rho * (vx * vx + vy * vy + vz * vz)
        return [rho, rho * vx, rho * vy, rho * vz, energy]


class Chemistry(Protocol):
    """What gives the gas abundances of its own: see physics/chemistry."""

    abundances: Any

    def derived(self, fields: Mapping[str, np.ndarray], cells: tuple[Any, ...]) -> dict[str, Any]:
        """Further fields, on the `cells` that have these."""


class Gas:
    """The gas on this rank's cells, as source terms and plugins get it."""

    def __init__(self, config: Config, slab: Slab, kernels: Any) -> None:
        # It starts MPI, which a plugin that imports this module must not do when it is checked.
        from kimsim.parallel.ghosts import GhostExchange

        self.slab, self.kernels, self.geometry = slab, kernels, Geometry(config)
        self.units, self.gamma = config.units, config.gas.gamma
        self.equation_of_state = self.units.equation_of_state
        #: M_sun in a cell at n_H = 1.
        self.cell_mass = self.units.density * self.geometry.cell_volume
        #: The shear's part of the stored v_y, along x.
        self.background = self.geometry.shear.gradient * slab.x
        self.budget = Budget(self.geometry, self.units, slab)
        self.grid = grid = self._new_grid(kernels)
        self.grids = [grid]
        #: [variable, z, y, x], or [variable, z, x] in 2D, in code units and without ghosts: a view
        #: that may be written to.
        self.conserved = np.moveaxis(grid.memory[1:-1, ..., grid.margin :][..., : slab.nx], -2, 0)
        #: Brings the ghost plane on each side up to date.
        self.fill_ghosts = GhostExchange(slab, grid.memory)
        #: This rank's, if a sweep has found it since the gas last changed.
        self.fastest_signal: float | None = None
        self.stores: list[FieldStore] = []
        self.chemistry: Chemistry | None = None
        self.table = gas_fields(config)
        self._coordinates: tuple[np.ndarray, ...] = ()

    def grid_for(self, kernels: Any) -> Any:
        """The same memory as `grid`, for another module of kernels."""
        self.grids.append(self._new_grid(kernels, self.grid.memory))
        return self.grids[-1]

    @property
    def density(self) -> np.ndarray:
        """n_H in cm^-3 on this rank: a view of `conserved`."""
        return self.conserved[DENSITY]

    def places(self, faces: str = "", *, wraps: bool = True) -> tuple[np.ndarray, ...]:
        """As `Geometry.places`, on this rank's planes."""
        return self.geometry.places(faces, range(self.slab.start, self.slab.stop), wraps=wraps)

    @property
    def coordinates(self) -> tuple[np.ndarray, ...]:
        """The cells' `places`: the same arrays each time, which move with the grid."""
        if not self._coordinates:
            self._coordinates = self.places()
            if self.geometry.is_3d:
                self.geometry.follow_y(self._coordinates[1])
        for kept, true in zip(self._coordinates, self.places(), strict=True):
            kept[...] = true  # Its last user may have written to it.
        return self._coordinates

    def fields(self, rows: slice = slice(None), y: Any = None) -> dict[str, np.ndarray]:
        """Copies of n, vx, vy, vz, pressure, temperature and any other fields, in public units.

        They are on all of this rank's cells, or on some rows and, in 3D, at one index in y.
        """
        units, along_x = self.units, np.arange(self.slab.nx) if np.ndim(y) else slice(None)
        cells = (rows, slice(None)) if y is None else (rows, y, along_x)
        state, part = self.equation_of_state, self.conserved[:, *cells]
        scales = self.gamma, units.pressure, state.neutral_temperature
        own = self.kernels.public_fields(part, self.background, *scales)
        fields = dict(zip(_OWN_FIELDS, own, strict=True))
        for store in self.stores:
            fields |= store.fields(cells)
        if self.chemistry:
            fields |= self.chemistry.derived(fields, cells)
        fields["temperature"] = state.from_neutral(fields["temperature"], self.particles(fields))
        return fields

    def particles(self, fields: Mapping[str, np.ndarray]) -> np.ndarray | None:
        """As the `equation_of_state` takes them, for gas with these fields."""
        return self.chemistry.abundances.particles(fields) if self.chemistry else None

    def update(self, **changed: ArrayLike) -> None:
        """Set some of the `fields` on this rank's cells, as in ``update(vz=0)``.

        The others stay as they are. So does the pressure, unless `temperature` is given.
        """
        if {"pressure", "temperature"} <= changed.keys():
            raise InputError("give the pressure or the temperature, not both")
        if on_faces := [repr(name) for name in changed if self._faces(name)]:
            raise InputError(f"{', '.join(on_faces)} is kept on faces; only a new state can set it")
        given = {name: self._checked(name, values) for name, values in changed.items()}
        self._refuse_derived(given)
        is_force = given.keys() <= _MOMENTA.keys()
        if self.chemistry and not is_force:
            given |= self.chemistry.abundances.checked(given)
        own = {name: values for name, values in given.items() if name in _OWN_FIELDS}
        if not self.conserved.flags.writeable:
            raise InputError("the gas is read-only while it is measured")
        with nullcontext() if is_force else self._carrying_stores(given):
            self._update_own(own, self.particles(given) if "temperature" in own else None)

    def surface_density(self) -> float:
        """That of the whole box, in M_sun/pc^2. Collective."""
        slab, per_cell = self.slab, self.units.density * self.geometry.dx
        return math.fsum(self.plane_sums()) * per_cell / (slab.nx * slab.ny)

    def plane_sums(self) -> np.ndarray:
        """The sum of the density at each height of the whole box. Collective."""
        return self.slab.all_planes(np.array([row.astype(float).sum() for row in self.density]))

    def sums_by_phase(self, kernel: Any, phases: Phases) -> np.ndarray:
        """[phase, term, z] of the whole box, by one of the kernels' PhaseSums. Collective."""
        own = kernel(phases._asdict(), self.chemistry and self.chemistry.abundances.kernel)
        return self.slab.all_planes(own).transpose(1, 2, 0).copy()

    def rescale(self, factor: float) -> None:
        """Multiply the density and every pressure, the field's too. Speeds and fractions stay."""
        self.conserved *= factor
        for store in self.stores:
            store.rescale(factor)

    def sample(self, state: Callable[..., Mapping[str, ArrayLike]]) -> dict[str, np.ndarray]:
        """Check what `state(x, y, z)` gives, each field where it is kept. Nothing changes yet."""

        @cache
        def values_at(faces: str, y: float | None = None) -> Mapping[str, ArrayLike]:
            places = list(self.places(faces))
            if y is not None:
                places[1][...] = y
            return state(*places)

        def take(name: str, faces: str, y: float | None = None) -> np.ndarray:
            values = values_at(faces, y).get(name, np.nan) if name in names else 0.0
            return self._checked(name, values, faces)

        names = values_at("", None).keys()
        given = {name: take(name, "") for name in names if not self._faces(name)}
        _require_whole(given)
        if any(field.is_derived and name not in names for name, field in self.table.items()):
            # A state with all of them is one that `gather` gave.
            self._refuse_derived(given)
        if self.chemistry:
            given |= self.chemistry.abundances.completed(given)
        self._check_energy(given)
        for store in self.stores:
            given |= store.sample(names, take)
        return given

    def replace(self, given: Mapping[str, np.ndarray]) -> None:
        """Take on a state that `sample` has given. Collective."""
        for store in self.stores:
            store.check_whole(given)
        self.assign(self._primitives(given))
        for store in self.stores:
            store.assign(given)

    def assign(self, primitives: Primitives, rows: slice | int = slice(None)) -> None:
        """Overwrite some of this rank's rows."""
        for variable, values in enumerate(primitives.conserved(self.background, self.gamma)):
            self.conserved[variable, rows] = values

    def load(self, conserved: Any, stored_by: Config) -> None:
        """Take over stored planes. Velocities and pressure survive a change of gamma or of shear.

        Only `conserved[:, k]` is asked for, so the planes need not all be in memory.
        """
        gradient, gamma = Geometry(stored_by).shear.gradient, stored_by.gas.gamma
        for k in range(self.slab.planes):
            if (gradient, gamma) == (self.geometry.shear.gradient, self.gamma):
                self.conserved[:, k] = conserved[:, k]
            else:
                self.assign(Primitives.of(conserved[:, k], gradient * self.slab.x, gamma), k)

    def _new_grid(self, kernels: Any, memory: np.ndarray | None = None) -> Any:
        slab, geometry = self.slab, self.geometry
        shape = geometry.for_kernels
        grid = kernels.Grid(slab.nx, slab.planes, geometry.dx, self.gamma, slab.ny, shape, memory)
        grid.keep_budget(self.budget.by_plane, slab.open_bottom, slab.open_top)
        return grid

    @contextmanager
    def _carrying_stores(self, given: Mapping[str, np.ndarray]) -> Iterator[None]:
        """The stores' fields on the cells outlast a change of the density, or become `given`."""
        carried = {}
        for store in self.stores:
            own = store.fields((slice(None), slice(None))).items()
            if on_cells := {n: given.get(n, old) for n, old in own if not self._faces(n)}:
                carried[store] = on_cells
        yield
        for store, on_cells in carried.items():
            store.assign(on_cells)

    def _primitives(self, given: Mapping[str, np.ndarray]) -> Primitives:
        units = self.units
        if "pressure" in given:
            pressure = given["pressure"] / units.pressure
        else:
            kelvin, particles = given["temperature"], self.particles(given)
            pressure = self.equation_of_state.pressure(kelvin, given["n"], particles)
        vx, vy, vz = (given.get(name, 0.0) for name in ("vx", "vy", "vz"))
        return Primitives(given["n"], vx, vy, vz, pressure)

    def _update_own(self, given: Mapping[str, np.ndarray], particles: np.ndarray | None) -> None:
        if given.keys() <= _MOMENTA.keys():  # A force, the usual case, needs far less work.
            for name, velocity in given.items():
                shears = name == "vy" and self.background.any()
                stored = velocity + self.background if shears else velocity
                self.kernels.set_velocity(self.grid, _MOMENTA[name], stored)
            return
        old, units = Primitives.of(self.conserved, self.background, self.gamma), self.units
        rho, pressure = given.get("n", old.rho), old.pressure
        if "pressure" in given:
            pressure = given["pressure"] / units.pressure
        elif "temperature" in given:
            pressure = self.equation_of_state.pressure(given["temperature"], rho, particles)
        vx, vy, vz = (given.get(name, getattr(old, name)) for name in ("vx", "vy", "vz"))
        self.assign(Primitives(rho, vx, vy, vz, pressure))

    def _refuse_derived(self, names: Iterable[str]) -> None:
        for name in sorted((self.table.keys() & names) - {"temperature"}):
            if self.table[name].is_derived:
                raise InputError(f"{name!r} follows from the gas and its light, and cannot be set")

    def _check_energy(self, given: Mapping[str, np.ndarray]) -> None:
        with np.errstate(over="ignore"):
            energy = self._primitives(given).conserved(self.background, self.gamma)[ENERGY]
        if not energy.max() <= np.finfo(self.conserved.dtype).max:
            raise InputError("the gas's energy is too large for this run.precision")

    def _faces(self, name: str) -> str:
        """The axes whose faces a name is taken at. An unknown name is refused."""
        known = {name: field.faces for name, field in self.table.items()}
        for store in self.stores:
            known |= store.inputs
        if name not in known:
            raise InputError(f"unknown field {name!r}; use {', '.join(known)}")
        return known[name]

    def _checked(self, name: str, values: ArrayLike, faces: str = "") -> np.ndarray:
        axes = "zyx" if self.geometry.is_3d else "zx"
        shape = [n + (axis in faces) for n, axis in zip(self.slab.shape, axes, strict=True)]
        unit = self.table[name].unit if name in self.table else "microgauss pc"
        array = in_unit(repr(name), values, unit)
        largest = float(np.finfo(self.conserved.dtype).max)
        if not -largest <= array.min(initial=0) <= array.max(initial=0) <= largest:
            raise InputError(f"{name!r} must be finite everywhere, and at most {largest:.2g}")
        try:
            array = np.broadcast_to(array, shape)
        except ValueError:
            axes = "x, y and z" if self.geometry.is_3d else "x and z"
            raise InputError(f"{name!r} must be a number, or an array made from {axes}") from None
        if name in self.table and self.table[name].is_positive and array.min() <= 0:
            raise InputError(f"{name!r} must be positive everywhere, and is {array.min():g}")
        return array


def _require_whole(given: Mapping[str, np.ndarray]) -> None:
    if "n" not in given or not {"pressure", "temperature"} & given.keys():
        raise InputError("a state needs 'n', and 'pressure' or 'temperature'")
