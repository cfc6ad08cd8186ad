"""Where MHD codes are known to fail."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.magnetic import MICROGAUSS, NO_FLOORS, div_b, magnetic_box, plain, set_plain, tangled
from support.problems import CROSSING, GAMMA, PROCESSES, centres, take_steps, totals

import kimsim

PRECISIONS = {"double": 1e-12, "single": 2e-5}


def energy(sim):
    gas = plain(sim)
    scale = (MICROGAUSS / sim.config.units.magnetic) ** 2  # the constants' last digits
    return totals(sim)[-1] + scale * sum((gas[b] ** 2).sum() for b in ("bx", "by", "bz")) / 2


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize("across", [0, 1e-20, 1e-8, 1e-4])
@pytest.mark.parametrize("along", [0, 1e-20, 1e-4, 1, 1e3])
def test_sound_along_a_field_ignores_it_where_the_waves_coincide(along, across, precision):
    """At `along` = 1 the fast, slow and Alfven speeds are all one."""
    sim = magnetic_box(64, 4, 4, keys=NO_FLOORS | {"run.precision": precision})
    time, field = 8 / max(along, 1), {"bx": along, "by": across, "bz": -across}

    def sound(x):
        return 0.01 * np.sin(2 * np.pi * x / 64)

    set_plain(sim, lambda x, y, z: field | {"n": 1, "vx": sound(x), "pressure": 1 / GAMMA})
    sim.advance_to(CROSSING * time)
    gas, x = plain(sim), centres(sim)[0]
    assert abs(gas["vx"] - (sound(x - time) + sound(x + time)) / 2).max() < 3e-4
    assert abs(gas["vy"]).max() <= 0.1 * across
    assert not any(sim.counts().values())


@pytest.mark.parametrize("precision", PRECISIONS)
def test_blast_in_a_field_of_beta_one_thousandth_stays_physical(precision):
    sim = magnetic_box(24, 24, 24, keys=NO_FLOORS | {"run.precision": precision})
    field = {"n": 1, "bx": 1000**0.5, "by": 1000**0.5}
    set_plain(
        sim, lambda x, y, z: field | {"pressure": np.where(x * x + y * y + z * z < 16, 1e4, 1)}
    )
    before = energy(sim)
    gas = take_steps(sim, 60)
    assert np.isfinite(list(gas.values())).all()
    assert gas["n"].min() > 0
    assert gas["pressure"].min() > 0
    assert energy(sim) == pytest.approx(before, rel=0.01)  # Fallbacks add the difference.
    assert div_b(sim) < PRECISIONS[precision]


def test_mass_momentum_and_energy_are_conserved_through_repairs():
    sim = tangled(magnetic_box(21, 10, 12, keys=NO_FLOORS), speed=6, field=1.0)
    before = [*totals(sim)[:4], energy(sim)]
    take_steps(sim, 30)
    assert sim.counts()["repairs"] > 10
    assert sim.counts()["fallbacks"] == 0
    assert_allclose([*totals(sim)[:4], energy(sim)], before, rtol=1e-12)


@pytest.mark.parametrize("precision", PRECISIONS)
def test_supernovae_on_the_sheared_edge_leave_no_divergence(precision):
    keys = {"run.precision": precision, "grid.z_boundary": "outflow", "disk.omega": 300}
    sim = magnetic_box(18, 12, 24, *PROCESSES, dx=4.0, keys=keys)
    for y in (-20, 0, 15):
        sim.explode(35, y, y)
        take_steps(sim, 60)
    assert abs(plain(sim)["bx"]).max() > 0.1 * abs(plain(sim)["by"]).max()
    assert div_b(sim) < PRECISIONS[precision]
    assert 0 < sim.measure().history["div_b"] < 10 * PRECISIONS[precision]


def test_alfven_limit_adds_mass_to_thin_gas_but_no_momentum_or_heat():
    sim = magnetic_box(6, 4, 16, keys={"magnetic.max_alfven_speed": 50})
    set_plain(
        sim,
        lambda x, y, z: {"n": np.where(abs(z) < 4, 100, 0.01), "vx": 8, "pressure": 3, "by": 10},
    )
    gas = take_steps(sim, 1) and plain(sim)
    assert_allclose(gas["n"][[0, -1]], (10 / 50) ** 2)
    assert_allclose((gas["n"] * gas["vx"])[[0, -1]], 0.08)
    assert_allclose(gas["pressure"][[0, -1]], 3)
    assert sim.counts()["density_floors"] == 6 * 4 * 8


def test_strong_field_shortens_the_step_and_adds_no_mass_that_matters():
    keys = {"grid.dx": 4, "grid.lx": 16, "grid.ly": 16, "magnetic.beta": 0.01}
    sim = kimsim.Simulation(kimsim.load_config("MB10", keys))
    take_steps(sim, 20)
    history = sim.measure().history
    assert 0 < history["mass_floors"] < 0.005 * 10
    assert history["mass"] == pytest.approx(10, rel=0.005)
