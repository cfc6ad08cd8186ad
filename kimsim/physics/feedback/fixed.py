"""Supernova remnants: the gas within one is mixed, and pushed outward."""

import math

import numpy as np
from mpi4py import MPI

from kimsim.config import Config
from kimsim.physics.feedback import stencils
from kimsim.physics.feedback.sites import Site
from kimsim.physics.gas import ENERGY, Gas, Primitives
from kimsim.physics.scalars.scalars import Scalars
from kimsim.physics.stars.formation import cell_depth
from kimsim.units import PARSEC_CM

#: In km/s. 1e51 erg gives this speed to 4 M_sun of ejecta, which can drive no gas faster.
EJECTA_SPEED = 5000.0


class Footprint:
    """The cells of one remnant, which may lie on several ranks."""

    def __init__(self, gas: Gas, site: Site, momentum: float, time: float) -> None:
        config, slab = gas.config, gas.slab
        if config.grid.is_3d:
            stencil = stencils.sphere(config, momentum, site.x_index, gas.edge.shift(time))
        else:
            stencil = stencils.circle(config, momentum, site.y_offset)
        if config.grid.z_boundary == "outflow":
            planes = site.z_index + stencil.steps[2]
            within = (planes >= 0) & (planes < slab.nz)
            stencil = stencils.Stencil(*(values[..., within] for values in stencil))
        centre = np.array([[site.x_index], [site.y_index], [site.z_index]])
        i, j, k = (centre + stencil.steps) % [[slab.nx], [slab.ny], [slab.nz]]
        self.weights, self.push, self.x = stencil.weights, stencil.push, slab.x[i]
        self.is_centre = ~stencil.steps.any(axis=0)
        self._comm = slab.comm
        self._is_own = own = (slab.start <= k) & (k < slab.stop)
        in_plane = (j[own], i[own]) if config.grid.is_3d else (i[own],)
        self._own_cells = (slice(None), k[own] - slab.start, *in_plane)

    def read(self, fields: np.ndarray) -> np.ndarray:
        """[variable, cell] from [variable, this rank's cells]. Collective.

        Every rank gets all the cells, so that all do the same arithmetic on any decomposition.
        """
        values = np.zeros((len(fields), len(self.weights)))
        values[:, self._is_own] = fields[self._own_cells]
        self._comm.Allreduce(MPI.IN_PLACE, values)
        return values

    def write(self, fields: np.ndarray, values: np.ndarray) -> None:
        """The inverse of `read`."""
        fields[self._own_cells] = values[:, self._is_own]

    def add_push_to(self, pushes: np.ndarray) -> None:
        """They are momentum densities, as [axis, this rank's cells]."""
        pushes[self._own_cells] += self.push[:, self._is_own]

    def mixed(self, values: np.ndarray) -> np.ndarray:
        """Each cell moves towards the remnant's mean by its weight, which keeps the sum."""
        weights = self.weights
        mean = math.fsum(weights * values) / (math.fsum(weights) or 1.0)
        return weights * mean + (1 - weights) * values


class Remnants:
    """Mass, momentum and thermal energy are mixed, and then the push is added. Collective."""

    def __init__(self, config: Config, gas: Gas, scalars: Scalars | None) -> None:
        self._config, self._gas, self._scalars = config, gas, scalars
        volume = config.grid.dx**2 * cell_depth(config) * PARSEC_CM**3
        self._erg = config.units.pressure_cgs * volume

    def explode(self, cells: Footprint) -> float:
        """Make the papers' remnant, and return the erg that the gas gains."""
        old = self._read(cells)
        momenta = np.array([cells.mixed(momentum) for momentum in _momenta(old)])
        self._dye(cells, old.rho)
        rho, pressure = cells.mixed(old.rho), cells.mixed(old.pressure)
        return self._write(cells, old, rho, momenta + cells.push, pressure)

    def superpose(self, cells: Footprint, earlier: np.ndarray | None) -> tuple[float, float, float]:
        """Make a remnant that adds to `earlier` pushes, and drives no gas past EJECTA_SPEED.

        Those are left out of the mixing, in which their opposite sides would cancel. It returns
        the density that its centre had, the share of its push that the gas could take, and the erg.
        """
        old = self._read(cells)
        kept = np.zeros_like(cells.push) if earlier is None else cells.read(earlier)
        rho, pressure = cells.mixed(old.rho), cells.mixed(old.pressure)
        momenta = np.array([cells.mixed(momentum) for momentum in _momenta(old) - kept]) + kept
        # Mixing must not take away the mass that carries an earlier push.
        mixes = not (kept.any() and (_excess(rho, momenta) > 0).any())
        if not mixes:
            rho, momenta, pressure = old.rho, _momenta(old), old.pressure
        share = _bearable_share(rho, momenta, cells.push)
        erg = self._write(cells, old, rho, momenta + share * cells.push, pressure)
        self._dye(cells, old.rho if mixes else None)
        return float(old.rho[cells.is_centre].sum()), share, erg

    def _dye(self, cells: Footprint, mixed_density: np.ndarray | None) -> None:
        """Mix the scalars as the gas of this density was, and give them their `remnant` values."""
        if self._scalars is None:
            return
        fractions = cells.read(self._scalars.values)
        for values, keys in zip(fractions, self._config.scalars.values(), strict=True):
            if mixed_density is not None:
                mean = cells.mixed(mixed_density * values) / cells.mixed(mixed_density)
                values[:] = np.clip(mean, values.min(), values.max())  # against rounding
            if keys.remnant is not None:
                values[:] = keys.remnant + (1 - cells.weights) * (values - keys.remnant)
        cells.write(self._scalars.values, fractions)

    def _read(self, cells: Footprint) -> Primitives:
        return Primitives.of(cells.read(self._gas.conserved), cells.x, self._config)

    def _write(
        self,
        cells: Footprint,
        old: Primitives,
        rho: np.ndarray,
        momenta: np.ndarray,
        pressure: np.ndarray,
    ) -> float:
        """Returns the gain in erg, with speeds relative to the shear."""
        vx, vy, vz = momenta / rho
        new = Primitives(rho, vx, vy, vz, pressure)
        cells.write(self._gas.conserved, np.array(new.conserved(cells.x, self._config)))
        before, after = (w.conserved(np.zeros(1), self._config)[ENERGY] for w in (old, new))
        gain = math.fsum(after - before)
        self._gas.budget.book("energy_supernovae", gain)
        return gain * self._erg


def _momenta(gas: Primitives) -> np.ndarray:
    return gas.rho * np.array([gas.vx, gas.vy, gas.vz])


def _excess(rho: np.ndarray, momenta: np.ndarray) -> np.ndarray:
    """The squared momentum density, less that of the same gas at EJECTA_SPEED."""
    return (momenta**2).sum(axis=0) - (EJECTA_SPEED * rho) ** 2


def _bearable_share(rho: np.ndarray, momenta: np.ndarray, push: np.ndarray) -> float:
    """The largest s <= 1 with |momenta + s push| <= rho EJECTA_SPEED in every cell.

    One factor for all cells keeps the remnant round, and without a net momentum. Gas that is
    already faster may keep its speed.
    """
    a, b = (push**2).sum(axis=0), (momenta * push).sum(axis=0)
    roots = np.sqrt(b**2 - a * np.minimum(_excess(rho, momenta), 0)) - b
    return max(0.0, float(np.min(roots[a > 0] / a[a > 0], initial=1.0)))
