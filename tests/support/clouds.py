"""A cold cloud that collapses into a sink."""

import numpy as np
from mpi4py import MPI

from support.problems import box

SINKS = {"star_formation.method": "sinks", "feedback.supernovae": False, "gas.gamma": 1.001}


def collapsing_cloud(
    *processes, centre=(2, 2, 2), speed=(0, 0, 0), nz=20, keys=None, comm=MPI.COMM_SELF
):
    """It is nearly isothermal, in a box of 80 pc, and falls together in 2.5 Myr."""
    processes = ("self_gravity", "star_formation", *processes)
    sim = box(20, nz, *processes, ny=20, dx=4.0, keys=SINKS | (keys or {}), comm=comm)

    def state(*at):
        x, y = ((at[n] - centre[n] + 40) % 80 - 40 for n in range(2))
        n = 1 + 400 * np.exp(-(x * x + y * y + (at[2] - centre[2]) ** 2) / 16**2)
        return {"n": n, "temperature": 100, "vx": speed[0], "vy": speed[1], "vz": speed[2]}

    sim.set_state(state)
    return sim


def dyed_cloud(*processes, **settings):
    """Its core has a dye. Another scalar, with a particle's column for its name, is uniform."""
    keys = {"scalars.dye.initial": 0, "scalars.age.initial": 0.3}
    sim = collapsing_cloud(*processes, keys=keys, **settings)
    sim.gas.update(dye=(sim.gas.density / 401) ** 2)
    return sim
