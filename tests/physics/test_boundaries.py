"""What the gas meets at the top and bottom of the box."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.problems import CROSSING, RAM, box, centres, fill, take_steps, thermal_step, totals

OUTFLOW = {"grid.z_boundary": "outflow"}


@pytest.mark.parametrize("direction", [1, -1], ids=["up", "down"])
def test_wind_leaves_freely_and_nothing_follows_it_in(direction):
    sim = box(5, 64, keys=OUTFLOW)
    fill(sim, n=1.0, vz=20.0 * direction, pressure=RAM * 10)
    sim.advance_to(0.5 * CROSSING)
    # Ten rows have left, and the gap behind them is far from the open end.
    assert totals(sim)[0] == pytest.approx(5 * (64 - 10), rel=1e-9)
    downwind = sim.gather()["n"][::direction][-8:]
    assert_allclose(downwind, 1.0, rtol=1e-9)


def test_gas_at_rest_stays_at_rest_between_open_ends():
    sim = box(5, 8, "conduction", keys=OUTFLOW)
    fill(sim, n=1.0, temperature=5000.0)
    gas = take_steps(sim, 20)
    assert_allclose(gas["vz"], 0, atol=1e-12)
    assert_allclose(gas["temperature"], 5000.0, rtol=1e-12)


def test_falling_disk_draws_no_gas_in_through_open_ends():
    sim = box(8, 32, "external_gravity", "self_gravity", dx=8.0, keys=OUTFLOW)
    fill(sim, n=1.0, temperature=500.0)
    masses = [totals(sim)[0]]
    for _ in range(40):
        sim.step()
        masses.append(totals(sim)[0])
    assert np.diff(masses).max() < 1e-14 * masses[0]
    assert sim.gather()["n"][0].max() < 0.5


def test_heat_does_not_conduct_from_one_open_end_to_the_other():
    sim = box(4, 16, "conduction", keys=OUTFLOW)
    fill(sim, n=1.0, temperature=np.where(centres(sim)[1] > 0, 8000.0, 100.0))
    thermal_step(sim, 0.01, 0.0)
    assert_allclose(sim.gather()["temperature"][[0, -1], 0], [100.0, 8000.0], rtol=1e-12)


def test_periodic_box_returns_at_the_bottom_what_leaves_at_the_top():
    sim = box(4, 64)
    z = centres(sim)[1]
    fill(sim, n=1 + np.exp(-(((z - 16) / 4) ** 2)), vz=20.0, pressure=RAM * 10)
    sim.advance_to(32 / 20 * CROSSING)
    excess = sim.gather()["n"] - 1
    assert (excess * z).sum() / excess.sum() == pytest.approx(-16, abs=0.25)  # well within a cell


@pytest.mark.parametrize("boundary", ["periodic", "outflow"])
def test_disk_keeps_its_mirror_symmetry_about_the_midplane(boundary):
    processes = ("external_gravity", "self_gravity", "rotation", "cooling", "conduction")
    sim = box(12, 16, *processes, dx=8.0, keys={"grid.z_boundary": boundary})
    x, z = centres(sim)
    ripple = np.sin(np.pi * x / 48)
    fill(sim, n=(2 + ripple) * np.exp(-((z / 50) ** 2)), vz=ripple * z / 8, temperature=6000.0)
    gas = take_steps(sim, 70)  # By then it is a sheet, whose clumping soon amplifies rounding.
    assert_allclose(gas["n"], gas["n"][::-1], rtol=1e-9)
    assert_allclose(gas["vz"], -gas["vz"][::-1], atol=1e-9)
