"""Every change of the gas's mass and energy is booked, and no supernova gives more than it has."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mpi4py import MPI
from pytest import approx
from support.hot_gas import KINDS, THREE_PHASE, violent_box
from support.problems import (
    BOLTZMANN,
    CONSTANTS,
    GRAM_PER_HYDROGEN,
    MYR,
    PARSEC,
    SOLAR_HEATING,
    box,
    cooling_function,
    fill,
)

from kimsim.measurements.quantities import BUDGET_HISTORY

GAINS = "energy_supernovae", "energy_driving", "energy_added"
LOSSES = "energy_radiated", "energy_lost", "energy_accreted"
pytestmark = pytest.mark.filterwarnings("ignore:a supernova was weakened")

ADAPTIVE = THREE_PHASE | {"feedback.remnant": "adaptive"}


def energy_per_area(sim) -> float:
    """In erg/kpc^2, from the fields that users see."""
    gas = sim.gather()
    speeds = sum(gas[name] ** 2 for name in ("vx", "vy", "vz"))
    field = sum(gas.get(name, 0) ** 2 for name in ("bx", "by", "bz")) * 1e-12 / (8 * np.pi)
    density = 0.5e10 * GRAM_PER_HYDROGEN * gas["n"] * speeds + 1.5 * BOLTZMANN * gas["pressure"]
    return (density + field).mean() * sim.config.grid.lz * PARSEC**3 * 1e6


def assert_budgets_close(before, after, rounding):
    def change(*names):
        return sum(after.get(name, 0) - before.get(name, 0) for name in names)

    scale = max(abs(after[name]) for name in ("energy", *GAINS, *LOSSES)) + before["energy"]
    assert change("energy", *LOSSES) == approx(change(*GAINS), abs=rounding * scale)
    kept = change("mass", "star_mass", "mass_lost")
    assert kept == approx(change("mass_added"), abs=rounding * before["mass"])


@pytest.mark.parametrize("kind", KINDS)
def test_energy_is_kinetic_thermal_and_magnetic(kind):
    sim = violent_box(kind)
    if kind == "mhd":
        sim.set_state(lambda x, y, z: {"n": 1, "vx": 3, "pressure": 3000, "by": 2, "bz": np.sin(x)})
    assert sim.measure().history["energy"] == approx(energy_per_area(sim), rel=CONSTANTS)


@pytest.mark.parametrize(("precision", "rounding"), [("double", 1e-13), ("single", 1e-6)])
@pytest.mark.parametrize("curve", ["two_phase", "three_phase"])
@pytest.mark.parametrize("kind", KINDS)
def test_budgets_close_through_repairs_floors_and_ceilings(kind, curve, precision, rounding):
    keys = {"run.precision": precision, "thermal.curve": curve, "physics.rotation": False}
    sim = violent_box(kind, keys=keys | {"physics.conduction": True})
    before = sim.measure().history
    for _ in range(25):
        sim.step()
    after = sim.measure().history
    for name in ("energy_lost", "energy_capped", "energy_radiated", "mass_floors", "fallbacks"):
        assert after[name] > 0
    assert_budgets_close(before, after, rounding)


@pytest.mark.parametrize(("n", "kelvin"), [(1.0, 9000.0), (0.01, 300.0), (300.0, 2000.0)])
def test_radiated_energy_is_cooling_less_heating(n, kelvin):
    sim = box(4, 4, "cooling", keys={"feedback.fixed_heating": 1})
    fill(sim, n=n, temperature=kelvin)
    sim.advance_to(1e-6)
    rate = n * (n * cooling_function(kelvin) - SOLAR_HEATING) * 4 * PARSEC**3 * 1e6
    assert sim.measure().history["energy_radiated"] == approx(rate * 1e-6 * MYR, rel=1e-3)


@pytest.mark.parametrize("field", [False, True])
def test_temperature_floor_acts_without_cooling_and_is_booked(field):
    sim = box(4, 4, ny=4, keys={"hydro.temperature_floor": 50, "physics.magnetic_field": field})
    fill(sim, n=2.0, temperature=20.0)
    sim.step()
    assert sim.gather()["temperature"] == approx(50)
    heat = 1.5 * 1.1 * 2 * BOLTZMANN * 30 * 4 * PARSEC**3 * 1e6
    history = sim.measure().history
    assert (history["energy_added"], history["energy_radiated"]) == (approx(heat), 0)


@settings(max_examples=16)
@given(
    seed=st.integers(0, 2**32),
    field=st.booleans(),
    cools=st.booleans(),
    boundary=st.sampled_from(["periodic", "outflow"]),
    remnant=st.sampled_from(["adaptive", "adaptive", "momentum"]),
    log_n=st.floats(-2.5, 2.5),
)
def test_budgets_close_in_random_gas_with_clusters(seed, field, cools, boundary, remnant, log_n):
    random = np.random.default_rng(seed)
    keys = THREE_PHASE | {"feedback.remnant": remnant, "feedback.radius": 24, "run.seed": seed}
    keys |= {"grid.z_boundary": boundary, "physics.magnetic_field": field, "driving.power": 1e4}
    keys |= {"star_formation.method": "sinks", "driving.kick_every": 1e-4}
    sim = box(9, 10, "star_formation", *["cooling"] * cools, ny=8, dx=8.0, keys=keys)
    shape, waves = sim.config.grid.shape, random.normal(0, 30, 3)
    state = {f"v{axis}": random.normal(0, 10 ** random.uniform(0, 2), shape) for axis in "xyz"}
    state |= {"n": 10 ** random.normal(log_n, 0.7, shape), "pressure": 1e4}
    sim.set_state(
        lambda x, y, z: (
            state | ({"ax": waves[0] * np.sin(np.pi * z / 40), "by": waves[1] / 9} if field else {})
        )
    )
    motion = {name: random.uniform(-30, 30, 3) for name in ("x", "y", "z", "vx", "vy", "vz")}
    sim.add_cluster(**motion, mass=[3e5, 3e5, 1e3], age=[4, 20, 0])
    before = sim.measure().history
    for _ in range(6):
        if len(sim.supernovae) < 40:
            sim.explode(*random.uniform(-30, 30, 3))
        sim.step(until=sim.time + 0.01)
    assert_budgets_close(before, sim.measure().history, 1e-12)
    if remnant == "adaptive":
        assert sim.supernovae.events["energy"].max() <= 1e51 * (1 + 1e-12)


@pytest.mark.parametrize("n", [0.01, 0.5, 5, 500])
def test_supernovae_in_one_place_give_no_more_than_their_energy(n):
    sim = box(12, 12, ny=12, dx=16.0, keys=ADAPTIVE)
    fill(sim, n=n, pressure=3000.0)
    gains = []
    for _ in range(12):
        before = energy_per_area(sim)
        sim.explode(3.0, -5.0, 2.0)
        gains.append((energy_per_area(sim) - before) * 0.192**2)
    assert max(gains) <= 1e51 * (1 + CONSTANTS)
    assert sim.supernovae.events["energy"] == approx(gains, rel=CONSTANTS)


@pytest.mark.parametrize("ny", [None, 12])
def test_catalogue_has_the_energy_of_a_fixed_momentum(ny):
    sim = box(12, 12, ny=ny, dx=2.0)
    fill(sim, n=100.0, vx=np.linspace(-5, 5, 12), pressure=3000.0)
    before = energy_per_area(sim)
    sim.explode()
    gain = energy_per_area(sim) - before
    assert sim.measure().history["energy_supernovae"] == approx(gain, rel=CONSTANTS)
    area = 0.024 * (0.024 if ny else 0.02)
    assert sim.supernovae.events["energy"] == approx([gain * area], rel=CONSTANTS)


@pytest.mark.mpi
@pytest.mark.timeout(60)
@pytest.mark.parametrize("kind", KINDS)
def test_budgets_have_the_same_bits_on_any_ranks(kind):
    rows = []
    for comm in (MPI.COMM_SELF, MPI.COMM_WORLD):
        sim = violent_box(kind, nz=24, keys={"physics.conduction": True}, comm=comm)
        for _ in range(10):
            sim.step()
        history = sim.measure().history
        rows.append([history[name] for name in BUDGET_HISTORY])
    assert rows[0] == rows[1]
