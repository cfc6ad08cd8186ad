"""Small boxes of gas for the physics tests, and the constants to judge them by.

The constants come from SciPy and the paper, not from kimsim.units, so a slip there shows up.
"""

import math
from collections.abc import Mapping

import numpy as np
from mpi4py import MPI
from scipy import constants

import kimsim
from kimsim.physics.process import Step

PARSEC = constants.parsec * 100
MYR = 1e6 * constants.Julian_year
BOLTZMANN = constants.k * 1e7
GRAM_PER_HYDROGEN = 1.4 * constants.m_p * 1e3
SOLAR_MASS = 1.3271244e26 / (constants.G * 1e3)
GAMMA = 5 / 3
SOLAR_HEATING = 2e-26

#: Myr in 1 pc / (km/s).
CROSSING = PARSEC / 1e5 / MYR
#: P/k_B in K cm^-3 of n_H = 1 times 1 (km/s)^2.
RAM = GRAM_PER_HYDROGEN * 1e10 / BOLTZMANN
#: M_sun/pc^3 at n_H = 1.
MASS_DENSITY = GRAM_PER_HYDROGEN * PARSEC**3 / SOLAR_MASS
#: G times the density at n_H = 1, in (km/s/pc)^2.
G_RHO = constants.G * 1e3 * GRAM_PER_HYDROGEN * (PARSEC / 1e5) ** 2
#: The rounding of the solar mass, the least precise constant.
CONSTANTS = 1e-5

PROCESSES = (
    "self_gravity",
    "external_gravity",
    "rotation",
    "cooling",
    "conduction",
    "star_formation",
)

Fields = dict[str, np.ndarray]


def box(
    nx: int,
    nz: int,
    *processes: str,
    ny: int | None = None,
    dx: float = 1.0,
    keys: Mapping[str, object] | None = None,
    comm: MPI.Intracomm = MPI.COMM_SELF,
) -> kimsim.Simulation:
    """The solar neighbourhood's disk on nx by nz cells, with only these of PROCESSES acting.

    `ny` makes it three-dimensional.
    """
    assert set(processes) <= set(PROCESSES)
    model = {
        "disk": {"surface_density": 10.0, "rho_sd": 0.05, "omega": 28.0},
        "grid": {"lx": nx * dx, "ly": ny and ny * dx, "lz": nz * dx, "dx": dx},
        "physics": {name: name in processes for name in PROCESSES},
    }
    return kimsim.Simulation(kimsim.load_config(model, keys), comm=comm)


def centres(sim: kimsim.Simulation) -> tuple[np.ndarray, ...]:
    """(x, z) or (x, y, z) for the whole box, each along its own axis of a field."""
    grid = sim.config.grid
    return np.ix_(*((np.arange(cells) - (cells - 1) / 2) * grid.dx for cells in grid.shape))[::-1]


def places(sim: kimsim.Simulation) -> tuple[np.ndarray, ...]:
    """Of the sheared cells, which `fill` sets. `centres` are the Cartesian ones of `gather`."""
    return sim.gas.geometry.places("", range(sim.slab.nz))


def tilted(sim: kimsim.Simulation, tilt: float) -> kimsim.Simulation:
    """At the time when the shear has come so far. Its gas is still to be set."""
    sim.time = CROSSING * tilt / sim.gas.geometry.shear.rate
    return sim


def fill(sim: kimsim.Simulation, **fields) -> None:
    """Set the state from numbers, or from arrays that broadcast to the whole box."""
    shape, own = sim.config.grid.shape, slice(sim.slab.start, sim.slab.stop)
    sim.set_state(lambda *_: {name: np.broadcast_to(f, shape)[own] for name, f in fields.items()})


def take_steps(sim: kimsim.Simulation, count: int) -> Fields:
    """The fields `count` steps on."""
    for _ in range(count):
        sim.step()
    return sim.gather()


def thermal_step(sim: kimsim.Simulation, dt: float, heating: float) -> None:
    """The thermal stage alone, for dt in pc/(km/s), at `heating` times Gamma_0."""
    sim.heating.in_step, span = heating, dt * kimsim.units.TIME_MYR
    sim.thermal.advance(Step(sim.steps, sim.time, sim.time + span, span))


def totals(sim: kimsim.Simulation) -> np.ndarray:
    """Mass, three momenta and energy, summed over this rank's cells, in n_H and km/s."""
    gas = sim.gas.fields()
    n, velocities = gas["n"], [gas["vx"], gas["vy"], gas["vz"]]
    # The code's own unit, since sums are compared to more digits than the constants have.
    heat = gas["pressure"] / sim.config.units.pressure / (GAMMA - 1)
    energy = heat + 0.5 * n * sum(v**2 for v in velocities)
    return np.array([math.fsum(f.ravel()) for f in (n, *(n * v for v in velocities), energy)])


def cooling_function(temperature):
    """Lambda(T) in erg cm^3/s (KKO11 eq. 19)."""
    lyman = 2e-19 * np.exp(-1.184e5 / (temperature + 1000))
    return lyman + 2.8e-28 * np.sqrt(temperature) * np.exp(-92 / temperature)


def hypersonic_gas(nx: int, nz: int) -> Fields:
    """Cold lumps in a tangled flow at Mach 100, whose second-order steps need many repairs."""
    random = np.random.default_rng(0)
    x, z = np.meshgrid(np.arange(nx), np.arange(nz))
    vx, vy, vz = (50 * np.sin(0.6 * x + k * z + k) for k in (0.1, -0.3, 0.5))
    n = 10 ** random.uniform(-1, 1, (nz, nx))
    return {"n": n, "vx": vx, "vy": vy, "vz": vz, "temperature": np.full((nz, nx), 20.0)}


def hypersonic_volume(nx: int, ny: int, nz: int) -> Fields:
    """The same in 3D."""
    z, y, x = np.indices((nz, ny, nx))
    vx, vy, vz = (50 * np.sin(0.6 * x + k * z + (1 - k) * y + k) for k in (0.1, -0.3, 0.5))
    n = 10 ** np.random.default_rng(0).uniform(-1, 1, x.shape)
    return {"n": n, "vx": vx, "vy": vy, "vz": vz, "temperature": np.full(x.shape, 20.0)}


def rush_through(sim: kimsim.Simulation, thin: list[int]) -> None:
    """In 2D, hand the scalars a step in which ten times their mass rises through these rows.

    The gas below them is dense, and has the dye.
    """
    z = np.arange(sim.slab.nz)[:, np.newaxis]
    rising = np.where((z >= thin[0] - 1) & (z <= thin[-1]), 10.0, 0.0)  # through each row's top
    n = np.where(z < thin[0], 100.0, 1.0) + np.roll(rising, 1) - rising
    fill(sim, n=n, pressure=1.0, dye=z < thin[0])
    transport, faces = sim.scalars._transport, np.vstack([[0], rising])
    transport.mass_fluxes[:, 1] = faces[sim.slab.start : sim.slab.stop + 1]
    transport.advance()


def starburst(
    nx: int,
    nz: int,
    keys: Mapping[str, object] | None = None,
    comm: MPI.Intracomm = MPI.COMM_SELF,
    ny: int | None = None,
) -> kimsim.Simulation:
    """All the physics, in clouds at the middle and the corners that explode within a few steps."""
    eager = {"star_formation.efficiency": 1.0, "star_formation.mass_per_supernova": 5.0}
    sim = box(nx, nz, *PROCESSES, ny=ny, dx=2.0, keys=eager | dict(keys or {}), comm=comm)
    x, *_, z = centres(sim)
    lattice = np.cos(math.pi * (x + 1) / nx) + np.cos(math.pi * z / nz)
    n = 0.5 + 200 * (lattice / 2) ** 8
    fill(sim, n=n, vx=5 * np.sin(math.pi * z / nz), vz=3.0, pressure=3000.0)
    return sim
