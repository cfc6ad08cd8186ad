"""Boxes for adaptive supernova remnants, and what their gas holds."""

import numpy as np
from mpi4py import MPI

from support.problems import GAMMA, MASS_DENSITY, RAM, SOLAR_MASS, box, fill, places

#: 1e51 erg, in M_sun (km/s)^2.
ENERGY = 1e51 / SOLAR_MASS / 1e10
STAR = np.dtype([("id", int), *((name, float) for name in ("x", "y", "z", "vx", "vy", "vz"))])


def adaptive_box(shape, *processes, dx=4.0, keys=None, comm=MPI.COMM_SELF, **gas):
    """A cube of `shape` cells a side, or a box of (nz, ny, nx), filled with `gas` if given."""
    nz, ny, nx = np.broadcast_to(shape, 3).tolist()
    keys = {"feedback.remnant": "adaptive"} | (keys or {})
    sim = box(nx, nz, *processes, ny=ny, dx=dx, keys=keys, comm=comm)
    if gas:
        fill(sim, **{"pressure": 3000.0} | gas)
    return sim


def explode_star(sim, place, velocity=(0, 0, 0), star=7):
    """Return its row of the catalogue."""
    sim.feedback.explode_particles(np.array([(star, *place, *velocity)], STAR))
    return sim.supernovae.events[-1]


class Contents:
    """Each cell's mass, momenta and energies in M_sun and km/s, with radii from `place`."""

    def __init__(self, sim, place=(0, 0, 0)):
        gas, dx = sim.gas.fields(), sim.config.grid.dx
        per_cell = MASS_DENSITY * dx**3
        self.mass = gas["n"] * per_cell * sim.config.gas.mass_per_hydrogen / 1.4
        self.velocity = np.array([gas["vx"], gas["vy"], gas["vz"]])
        self.momenta = self.mass * self.velocity
        self.heat = gas["pressure"] / RAM / (GAMMA - 1) * per_cell
        self.kinetic = 0.5 * (self.momenta * self.velocity).sum(axis=0)
        self.energy = self.heat.sum() + self.kinetic.sum()
        self.net = self.momenta.sum(axis=(1, 2, 3))
        offsets = np.broadcast_arrays(*(c - p for c, p in zip(places(sim), place, strict=True)))
        self.radius = np.linalg.norm(offsets, axis=0)
        self.outward = offsets / np.where(self.radius > 0, self.radius, 1)
        self.radial = (self.momenta * self.outward).sum()
