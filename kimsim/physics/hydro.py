"""Gas dynamics under the forces of rotation and gravity (KKO11 eq:cont to eq:energy)."""

import math

import numpy as np

from kimsim import units
from kimsim.config import Config
from kimsim.parallel.ghosts import GhostExchange
from kimsim.physics.gas import Gas
from kimsim.physics.shear import Shear


def stellar_gravity(config: Config, z: np.ndarray) -> np.ndarray:
    """g_z of the stars and dark matter, in (km/s)^2/pc (KKO11 eq:gsd)."""
    rho_sd = config.disk.rho_sd if config.physics.external_gravity else 0.0
    return -4 * math.pi * units.GRAVITY * rho_sd * z


class Hydro:
    def __init__(self, config: Config, gas: Gas) -> None:
        slab, grid, kernels = gas.slab, gas.grid, gas.kernels
        shear = Shear.from_config(config)
        self._clock = slab.clock
        external = stellar_gravity(config, slab.own_z)
        self.forces = kernels.Forces(grid, *shear.coriolis, shear.tidal(slab.x), external)
        self._repairs = kernels.Repairs(grid, config.hydro.density_floor)
        self._kernel = kernels.Hydro(
            grid,
            self.forces,
            self._repairs,
            shear_jump=shear.gradient * config.grid.lx,
            theta_floor=config.hydro.temperature_floor / config.units.temperature,
            open_bottom=slab.open_bottom,
            open_top=slab.open_top,
        )
        self._share_edges = GhostExchange(slab, self._kernel.edges, depth=2)
        self._share_failures = GhostExchange(slab, self._repairs.failures)

    def advance(self, dt: float) -> None:
        """One step. Needs the ghost rows, and the potential half a step ahead."""
        self._kernel.predict_edges(dt)
        self._clock.lap("hydro")
        self._share_edges()
        self._kernel.sweep()
        self._clock.lap("hydro")
        self._share_failures()
        self._repairs.apply(dt)
        self._clock.lap("hydro")

    def counts(self) -> dict[str, int]:
        """This rank's interventions so far."""
        return {
            "repairs": self._repairs.repairs,
            "fallbacks": self._repairs.fallbacks,
            "temperature_floors": self._kernel.temperature_floors,
            "density_floors": self._repairs.density_floors,
        }
