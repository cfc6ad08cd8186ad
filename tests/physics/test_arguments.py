"""A physical value is converted if it has a unit, and refused at once if it cannot be used."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Column
from numpy.testing import assert_allclose
from support.problems import box, fill

from kimsim.errors import InputError
from kimsim.physics.particles import clusters


@pytest.fixture
def sim():
    keys = {"physics.magnetic_field": True, "run.precision": "single", "scalars.dye.initial": 0}
    return box(32, 8, ny=8, dx=4.0, keys=keys)


def test_quantities_are_converted(sim):
    state = {"n": 2e6 / u.m**3, "vz": 500 * u.m / u.s, "temperature": 0.1 * u.kK, "by": 3e-10 * u.T}
    sim.set_state(lambda x, y, z: state)
    for name, value in {"n": 2, "vz": 0.5, "temperature": 100, "by": 3}.items():
        assert_allclose(sim.gather()[name], value, rtol=1e-5)
    sim.add_cluster(x=[0.05 * u.kpc], age=1e4 * u.yr, mass=Column([2.0], unit=u.Unit(1e3 * u.Msun)))
    assert sim.particles[["x", "age", "mass"]].tolist() == [pytest.approx((50, 0.01, 2000))]
    sim.explode(x=0.01 * u.kpc, momentum=1e6 * u.Msun * u.m / u.s)
    assert sim.supernovae.events[["x", "momentum"]].tolist() == [pytest.approx((10, 1000))]
    sim.advance_to(100 * u.yr)
    assert sim.time == pytest.approx(1e-4)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda sim: sim.add_cluster(x=3 * u.Myr), "must be in pc"),
        (lambda sim: sim.add_cluster(x=np.zeros((10**5, 1)), y=np.zeros(10**4)), "1,000,000"),
        (lambda sim: sim.explode(x="abc"), "x must be a number"),
        (lambda sim: sim.explode(z=[1, 2]), "z must be one"),
        (lambda sim: sim.gas.budget.add(np.nan), "finite"),
        (lambda sim: sim.gas.budget.lose(None), "number"),
        (lambda sim: sim.gas.update(dye=1e39), "at most 3.4e"),
        (lambda sim: fill(sim, n=1e30, vx=1e10, pressure=1.0), "too large"),
        (lambda sim: sim.step(until="soon"), "number"),
    ],
)
def test_bad_values_are_refused(sim, call, cause):
    with pytest.raises(InputError, match=cause):
        call(sim)


def test_cluster_whose_remnants_could_move_no_gas_is_refused():
    sim = box(4, 4, ny=4, dx=64.0)
    sim.add_cluster(age=50)
    with pytest.raises(InputError, match="too coarse"):
        sim.add_cluster(age=1)
    assert len(sim.particles) == 1


def test_runaways_may_overfill_the_table(monkeypatch):
    monkeypatch.setattr(clusters, "MOST_PARTICLES", 1)
    sim = box(8, 8, ny=8, dx=4.0, keys={"feedback.momentum": 1})
    sim.add_cluster(mass=1e6, age=4)
    sim.advance_to(0.05)
    assert "runaway" in sim.particles["kind"]
