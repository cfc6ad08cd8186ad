"""What leaves through the top and bottom, and what the floors add, account for the gas's mass."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.hot_gas import KINDS, THREE_PHASE, violent_box
from support.problems import CONSTANTS, CROSSING, MASS_DENSITY, box, fill, thermal_step


def invariant(history) -> float:
    return history["mass"] + history["mass_lost"] - history["mass_added"]


@pytest.mark.parametrize(("precision", "rounding"), [("double", 1e-14), ("single", 1e-7)])
@pytest.mark.parametrize("kind", KINDS)
def test_budget_closes_through_repairs_and_floors(kind, precision, rounding):
    sim = violent_box(kind, keys={"run.precision": precision})
    before = sim.measure().history
    for _ in range(25):
        sim.step()
    after = sim.measure().history
    assert min(after[name] for name in ("repairs", "density_floors", "temperature_ceilings")) > 0
    assert min(after["mass_lost"], after["mass_added"]) > 1e-4 * before["mass"]
    assert invariant(after) == pytest.approx(before["mass"], rel=rounding)


@pytest.mark.parametrize("speed", [-40.0, 40.0])
def test_uniform_wind_takes_density_times_speed(speed):
    sim = box(5, 32, ny=4, keys=THREE_PHASE | {"grid.z_boundary": "outflow"})
    fill(sim, n=2.0, vz=speed, temperature=100.0)
    sim.advance_to(0.05)
    expected = 2.0 * MASS_DENSITY * abs(speed) * 0.05 / CROSSING
    assert sim.measure().history["mass_lost"] == pytest.approx(expected, rel=CONSTANTS)


def test_periodic_box_loses_nothing():
    sim = violent_box("hydro", keys={"grid.z_boundary": "periodic"})
    for _ in range(5):
        sim.step()
    assert sim.measure().history["mass_lost"] == 0


def test_reported_mass_is_spread_over_the_area():
    sim = box(5, 8, ny=4, dx=2.0, keys=THREE_PHASE)
    sim.gas.budget.add(160.0)
    sim.gas.budget.lose(40.0)
    history = sim.measure().history
    assert (history["mass_added"], history["mass_lost"]) == (2.0, 0.5)


@pytest.mark.parametrize("kind", KINDS)
def test_density_floor_adds_no_momentum_and_no_heat(kind):
    sim = violent_box(kind, keys={"hydro.density_floor": 1.0, "physics.rotation": False})
    fill(sim, n=0.25, vx=80.0, pressure=1e5)
    thermal_step(sim, 0.0, 0.0)
    gas = sim.gather()
    assert_allclose([gas["n"], gas["vx"] / 20, gas["pressure"] / 1e5], 1, rtol=1e-12)
    assert sim.counts()["density_floors"] == np.prod(sim.config.grid.shape)
    assert sim.gas.fastest_signal == sim.gas.kernels.survey(sim.gas.grid)[0]


@pytest.mark.parametrize("kind", KINDS)
def test_gas_on_the_density_floor_is_warm(kind):
    sim = violent_box(kind, keys={"hydro.density_floor": 1e-5})
    fill(sim, n=1e-7, temperature=5000.0)
    sim.step(until=1e-6)
    history = sim.measure().history
    assert history["volume_warm"] == 1
