"""Boxes with photochemistry, and the numbers of the model to judge them by, in cgs."""

import numpy as np
from mpi4py import MPI
from scipy import constants

from kimsim.physics.process import Step
from support.problems import PARSEC, box, places, tilted

LIGHT_SPEED = 100 * constants.c
VOLT = 1e7 * constants.e
SOLAR_LUMINOSITY = 3.828e33
#: For each M_sun of a newborn cluster, by STARBURST99: ionising photons a second, and erg/s in the
#: Lyman-Werner and photoelectric bands. The simulation's fits are within 2% of them.
PHOTONS, LYMAN_WERNER, PHOTOELECTRIC = 4.121e46, 126.6 * SOLAR_LUMINOSITY, 276.6 * SOLAR_LUMINOSITY
#: The density of energy in Draine's field, in both bands and in Lyman-Werner alone.
DRAINE, DRAINE_LW = 8.948e-14, 1.335e-14
#: For each H, in the photoelectric and ionising bands. It is twice that in Lyman-Werner.
DUST = 1e-21

CHEMISTRY = {
    "thermal.curve": "photochemistry",
    "radiation.background": 0,
    "cosmic_rays.ionisation_rate": 0,
    "feedback.supernovae": False,
}
#: The grid's tilt, and where the source is, as a share of the way to the box's corner.
LAYOUTS = {"plain": (0.0, 0.0), "tilted, at the corner": (0.45, 0.97)}


def case_b(temperature):
    return (
        2.753e-14 * (315614 / temperature) ** 1.5 / (1 + (115188 / temperature) ** 0.407) ** 2.242
    )


def lit_box(shape, dx, *processes, layout="plain", keys=None, comm=MPI.COMM_SELF):
    """`shape` is (nx, ny, nz). Its gas and its cluster are still to be set."""
    (nx, ny, nz), tilt = shape, LAYOUTS[layout][0]
    processes = (*processes, "rotation") if tilt else processes
    sim = box(nx, nz, *processes, ny=ny, dx=dx, keys=CHEMISTRY | (keys or {}), comm=comm)
    return tilted(sim, tilt) if tilt else sim


def add_source(sim, mass, layout="plain", z=0.0):
    """A newborn cluster. Returns the cells' offsets from its nearest image, as [axis, ...]."""
    grid, share = sim.config.grid, LAYOUTS[layout][1]
    place = np.array([share * grid.lx / 2, share * grid.ly / 2, z])
    sim.add_cluster(*place, mass=mass)
    cells = np.array(np.broadcast_arrays(*places(sim)))
    return sim.gas.geometry.offsets(place, cells.reshape(3, -1)).reshape(cells.shape)


def shine(sim, duration, count=1):
    """Light and chemistry alone, for steps of so many Myr. The gas and the stars stand still."""
    start = getattr(sim, "shone", 0.0)
    for n in range(count):
        step = Step(sim.steps, start + n * duration, start + (n + 1) * duration, duration)
        sim.starlight.advance(step)
        sim.thermal.advance(step)
        sim.steps, sim.shone = sim.steps + 1, step.end
    return sim.gas.fields()


def recombinations(sim, gas):
    """In the whole box, each second."""
    rate = case_b(gas["temperature"]) * gas["n"] ** 2 * gas["x_hii"] * gas["x_e"]
    return rate.sum() * (sim.config.grid.dx * PARSEC) ** 3


def starburst(comm=MPI.COMM_SELF, keys=None):
    """A tall, lumpy, magnetised disk, about to be re-indexed, with all the physics."""
    keys = {
        "thermal.curve": "photochemistry",
        "grid.z_boundary": "outflow",
        "physics.magnetic_field": True,
        "star_formation.method": "sinks",
        "feedback.remnant": "adaptive",
        "radiation.rays_per_cell": 0.05,
    } | (keys or {})
    processes = "self_gravity", "external_gravity", "rotation", "cooling", "star_formation"
    sim = tilted(box(10, 50, *processes, ny=9, dx=16.0, keys=keys, comm=comm), 0.499)
    x, y, z = places(sim)
    lumps = np.random.default_rng(5).lognormal(size=sim.config.grid.shape)
    cloud = 3000 * np.exp(-((x - 40) ** 2 + y**2 + z**2) / 20**2)
    n = lumps * (0.003 + 2 * np.exp(-((z / 80) ** 2))) + cloud
    state = {"n": n, "pressure": 3000 + 10 * cloud, "vx": -cloud * (x - 40) / 3e4}
    if sim.config.has_photochemistry:
        state["x_h2"] = 0.5 * cloud / n
    own = {name: values[sim.slab.start : sim.slab.stop] for name, values in state.items()}
    sim.set_state(lambda *_: own | {"by": 1})
    sim.add_cluster(x=[-70, 79, 0], y=[0, 60, -30], z=[-40, 10, 90], mass=3e5, age=[0, 4.5, 6])
    return sim
