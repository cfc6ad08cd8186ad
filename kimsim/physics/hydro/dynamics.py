"""Gas dynamics under the forces of rotation and gravity (KKO11 eqs. 14 to 16)."""

import math
from typing import Any

import numpy as np

from kimsim import units
from kimsim.config import Config
from kimsim.galaxy import external_gravity
from kimsim.kernels.blocks import band_count, block_height
from kimsim.measurements.quantities import COUNTS
from kimsim.parallel.ghosts import GhostExchange, NeighbourMessages
from kimsim.parallel.slab import Slab, share
from kimsim.physics.gas import Gas
from kimsim.physics.geometry import Shear
from kimsim.physics.process import Process

#: With a floor between steps, a cell has failed below this share of it. Gas that rests on the floor
#: dips under it in every step, and only needs raising.
_FAILED_SHARE = 0.1
#: Under any starlight, interstellar gas thinner than this n_H is warm, at about this many K.
_SURELY_WARM, _WARM = 1e-3, 8000.0


def theta_of_floored_gas(config: Config) -> float:
    """The least P / rho that the density floor leaves."""
    keys = config.hydro
    is_warm = config.physics.cooling and keys.density_floor <= _SURELY_WARM
    warm = min(_WARM, keys.temperature_ceiling or math.inf) if is_warm else 0.0
    return config.units.theta_at(max(warm, keys.temperature_floor))


def stellar_gravity(config: Config, z: np.ndarray) -> np.ndarray:
    """g_z of the stars and dark matter, in (km/s)^2/pc."""
    return config.physics.external_gravity * external_gravity(config.disk, z)


def make_forces(
    config: Config, slab: Slab, kernels: Any, grid: Any, potential: np.ndarray | None = None
) -> Any:
    """The kernels' table of the body forces. It may share the `potential` of another."""
    shear, external = Shear.from_config(config), stellar_gravity(config, slab.own_z)
    return kernels.Forces(grid, *shear.coriolis, shear.tidal(slab.x), external, potential)


def boundaries_and_floor(config: Config, slab: Slab) -> dict[str, Any]:
    return {
        "theta_floor": config.units.theta_at(config.hydro.temperature_floor),
        "open_bottom": slab.open_bottom,
        "open_top": slab.open_top,
    }


def make_repairs(config: Config, kernels: Any, grid: Any) -> Any:
    """What mends the cells that a step leaves unphysical."""
    has_hot_gas = config.is_three_phase
    part = _FAILED_SHARE if has_hot_gas or config.physics.magnetic_field else 1
    kind = kernels.PlaneRepairs if config.grid.is_3d else kernels.RowRepairs
    repairs = kind(grid, part * config.hydro.density_floor)
    repairs.has_hot_gas = has_hot_gas
    return repairs


def apply_repairs(repairs: Any, messages: NeighbourMessages) -> None:
    """End a step in 3D, where a failed cell's repair may reach into the next slab. Collective."""
    below, above = messages.swap(repairs.take_notes(False), repairs.take_notes(True))
    repairs.add_notes(below, False)
    repairs.add_notes(above, True)
    repairs.apply()


def count_repairs(repairs: Any, raised: int) -> dict[str, int]:
    """A rank's interventions, with the cells that the density floor has `raised` between steps."""
    counts = {name: getattr(repairs, name) for name in COUNTS}
    counts["density_floors"] += raised
    return counts


class Hydro(Process):
    def __init__(self, config: Config, gas: Gas) -> None:
        slab, grid, kernels = gas.slab, gas.grid, gas.kernels
        shear = Shear.from_config(config)
        self._config, self._clock, self._edge = config, slab.clock, gas.edge
        self._gas, self.forces = gas, make_forces(config, slab, kernels, grid)
        settings = boundaries_and_floor(config, slab)
        self._repairs, self._raised = make_repairs(config, kernels, grid), 0
        self._floors = config.hydro.density_floor, theta_of_floored_gas(config)
        if config.grid.is_3d:
            self._kernel = kernels.PlaneHydro(
                grid, self.forces, self._repairs, block_height=block_height(slab.nx), **settings
            )
            count = band_count(slab.nx, slab.ny)
            self._bands = {
                band: GhostExchange(slab, self._kernel.edges[:, band.start : band.stop], depth=2)
                for band in (share(slab.ny, count, n) for n in range(count))
            }
            self._messages = NeighbourMessages(slab, self._repairs.most_bytes)
        else:
            jump = shear.gradient * config.grid.lx
            self._kernel = kernels.RowHydro(
                grid, self.forces, self._repairs, shear_jump=jump, **settings
            )
            self._share_edges = GhostExchange(slab, self._kernel.edges, depth=2)
            self._share_failures = GhostExchange(slab, self._repairs.failures)

    def advance(self, dt: float, time: float = 0.0) -> None:
        """One step from `time` Myr. Needs the ghost rows, and the potential half a step ahead."""
        if self._config.grid.is_3d:
            self._advance_3d(dt, time)
        else:
            self._advance_2d(dt)
        self._clock.lap("hydro")

    def fastest_signal(self) -> float:
        """This rank's."""
        return self._gas.kernels.fastest_signal(self._gas.grid)

    def apply_floors(self, fastest: float) -> float:
        """Add mass where the gas is too thin. Returns this rank's fastest signal then."""
        if not (self._repairs.has_hot_gas and math.isfinite(fastest)):
            return fastest  # In the two-phase model, the repair has done so.
        raised, fastest_raised = self._gas.kernels.raise_thin_gas(self._gas.grid, *self._floors)
        self._raised += raised
        if fastest_raised >= fastest:
            fastest = self.fastest_signal()
        self._clock.lap("hydro")
        return fastest

    def counts(self) -> dict[str, int]:
        """This rank's interventions so far."""
        return count_repairs(self._repairs, self._raised)

    def _advance_2d(self, dt: float) -> None:
        self._kernel.predict_edges(dt)
        self._clock.lap("hydro")
        self._share_edges()
        self._kernel.sweep()
        self._clock.lap("hydro")
        self._share_failures()
        self._repairs.apply(dt)

    def _advance_3d(self, dt: float, time: float) -> None:
        kernel, lap = self._kernel, self._clock.lap
        halfway = time + units.TIME_MYR * dt / 2
        kernel.begin(dt, self._edge.shift(time), self._edge.shift(halfway))
        under_way: list[GhostExchange] = []
        for band, exchange in self._bands.items():
            kernel.predict_ends(band.start, band.stop)
            lap("hydro")
            exchange.start()
            under_way.append(exchange)
            for earlier in under_way:
                earlier.nudge()
        for band, exchange in self._bands.items():
            exchange.finish()
            kernel.correct_bottom(band.start, band.stop)
            lap("hydro")
        kernel.sweep()
        lap("hydro")
        apply_repairs(self._repairs, self._messages)
