"""Boxes with a magnetic field, in units where its pressure is B^2 / 2."""

import math

import numpy as np
from mpi4py import MPI

from support.problems import GRAM_PER_HYDROGEN, RAM, box

#: The field in microgauss whose Alfven speed at n_H = 1 is 1 km/s.
MICROGAUSS = 1e11 * math.sqrt(4 * math.pi * GRAM_PER_HYDROGEN)
_SCALES = {"pressure": RAM} | dict.fromkeys(("bx", "by", "bz", "ax", "ay", "az"), MICROGAUSS)
NO_FLOORS = {"magnetic.max_alfven_speed": None, "hydro.temperature_floor": 1e-6}


def magnetic_box(nx, ny, nz, *processes, dx=1.0, keys=None, comm=MPI.COMM_SELF):
    keys = {"physics.magnetic_field": True, **(keys or {})}
    return box(nx, nz, *processes, ny=ny, dx=dx, keys=keys, comm=comm)


def set_plain(sim, state):
    """`set_state` with the pressure in n_H (km/s)^2, and the field in its root."""
    sim.set_state(lambda *at: {k: _SCALES.get(k, 1) * v for k, v in state(*at).items()})


def plain(sim):
    """`gather`, in the same units."""
    return {name: values / _SCALES.get(name, 1) for name, values in sim.gather().items()}


def div_b(sim):
    """From the faces themselves: the largest |div B| dx over the largest field."""
    bx, by, bz = (faces.astype(float) for faces in sim.field.distributed().values())
    outflow = np.diff(bx, axis=2) + np.roll(by, -1, axis=1) - by + np.diff(bz, axis=0)
    return abs(outflow).max() / max(abs(part).max() for part in (bx, by, bz))


def tangled(sim, speed=50.0, field=10.0):
    """Cold lumps in a hypersonic flow, with a net field and a tangled one. Steps need repairs."""
    grid = sim.config.grid
    n = 10 ** np.random.default_rng(0).uniform(-1, 1, grid.shape)[sim.slab.start : sim.slab.stop]

    def state(x, y, z):
        x, y, z = (
            2 * math.pi * at / side for at, side in [(x, grid.lx), (y, grid.ly), (z, grid.lz)]
        )
        vx, vy, vz = (speed * np.sin(2 * x + k * z + (k - 2) * y + k) for k in (1, -1, 3))
        ax, ay, az = (field * grid.dx * np.cos(x * k + y - k * z + k) for k in (1, -1, 2))
        uniform = {"bx": 0.1 * field, "by": 0.5 * field, "bz": -0.2 * field}
        gas = {"n": n, "vx": vx, "vy": vy, "vz": vz, "pressure": n}
        return {**gas, "ax": ax, "ay": ay, "az": az, **uniform}

    set_plain(sim, state)
    return sim
