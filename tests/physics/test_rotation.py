"""The shearing sheet, with and without orbital advection."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.problems import CROSSING, GAMMA, RAM, box, centres, fill, take_steps

from kimsim.config import load_config
from kimsim.config.shipped import shipped_files
from kimsim.physics.geometry import Geometry

OMEGA = 0.028  # km/s/pc
both_forms = pytest.mark.parametrize("advection", [True, False], ids=["advected", "literal"])


@both_forms
def test_background_shear_is_steady(advection):
    sim = box(10, 4, "rotation", dx=50.0, keys={"hydro.orbital_advection": advection})
    fill(sim, n=1.0, temperature=100.0)
    gas = take_steps(sim, 50)
    assert_allclose([gas["vx"], gas["vy"]], 0, atol=1e-10)
    assert_allclose(gas["temperature"], 100.0, rtol=1e-10)


@both_forms
@pytest.mark.parametrize("q", [1.0, 1.5])
def test_epicycle_has_frequency_kappa_and_makes_no_heat(advection, q):
    keys = {"hydro.orbital_advection": advection, "disk.shear": q}
    sim = box(10, 4, "rotation", dx=8.0, keys=keys)
    speed, theta, kappa = 10.0, 0.5, math.sqrt(4 - 2 * q) * OMEGA
    fill(sim, n=1.0, vx=speed, pressure=RAM * theta)
    longest_step = 0.4 * 8.0 / math.sqrt(GAMMA * theta)
    for phase in np.linspace(0, 2 * math.pi, 401)[1:]:
        sim.advance_to(phase / kappa * CROSSING)
        gas = sim.gather()
        # The midpoint rule's phase runs ahead by (kappa dt)^2 / 6 a radian.
        squared_step = min(2 * math.pi / 400, kappa * longest_step) ** 2
        lag = 1.1 * speed * squared_step / 6 * 2 * math.pi
        assert abs(gas["vx"] - speed * math.cos(phase)).max() < lag
        assert abs(gas["vy"] + speed * kappa / (2 * OMEGA) * math.sin(phase)).max() < lag
        # A wrong work term would turn a good part of speed^2 into heat.
        heat = 1e-10 if advection else squared_step * speed**2
        assert abs(gas["pressure"] / RAM - theta).max() < heat


@both_forms
def test_rotation_stiffens_a_sound_wave(advection):
    cells, length, sound, amplitude = 64, 1024.0, 6.0, 1e-6
    keys = {"hydro.orbital_advection": advection}
    sim = box(cells, 4, "rotation", dx=length / cells, keys=keys)
    k = 2 * math.pi / length
    shape = np.cos(k * centres(sim)[0])
    fill(sim, n=1.0, vx=amplitude * shape, pressure=RAM * sound**2 / GAMMA)
    frequency = math.sqrt(2 * OMEGA**2 + (k * sound) ** 2)
    sim.advance_to(math.pi / 2 / frequency * CROSSING)
    phase = math.acos(2 * (sim.gather()["vx"] * shape).mean() / amplitude)
    assert phase == pytest.approx(math.pi / 2, rel=(2 * math.pi / cells) ** 2 / 6)


def difference_of_forms(cells: int) -> float:
    results = []
    for advection in (True, False):
        keys = {"hydro.orbital_advection": advection}
        sim = box(cells, cells, "rotation", dx=512 / cells, keys=keys)
        x, z = (2 * math.pi * place / 512 for place in centres(sim))
        n = 1 + 0.3 * np.sin(x + z)
        fill(sim, n=n, vx=4 + np.cos(x), vy=2 * np.sin(x - z), vz=np.cos(z), pressure=RAM * 30 * n)
        sim.advance_to(20.0)
        gas = sim.gather()
        results.append([gas["n"], gas["vx"] / 4, gas["vy"] / 4, gas["pressure"] / (30 * RAM)])
    return abs(np.subtract(*results)).mean()


def test_two_forms_agree_to_second_order_on_a_flow_through_the_edge():
    coarse, fine = difference_of_forms(32), difference_of_forms(64)
    assert fine < (2 * math.pi / 64) ** 2
    assert math.log2(coarse / fine) > 1.8


def test_two_forms_agree_on_a_remnant_across_the_edge():
    exploded, evolved = [], []
    for advection in (True, False):
        sim = box(256, 24, "rotation", dx=2.0, keys={"hydro.orbital_advection": advection})
        fill(sim, n=200.0, vy=1.0, temperature=50.0)
        sim.explode(x=-253.0, z=1.0)
        exploded.append(sim.gather())
        sim.advance_to(0.3)
        evolved.append(sim.gather())
    for name in exploded[0]:
        assert_allclose(exploded[1][name], exploded[0][name], rtol=1e-10, atol=1e-10)
    assert_allclose(exploded[1]["vy"], 1.0, rtol=1e-10)
    # The literal form mixes v_y over a cell or so, across which the shear is Omega dx. A fault at
    # the edge would show as the shear across the box, 256 times that.
    assert abs(evolved[1]["vy"] - evolved[0]["vy"]).max() < 2 * OMEGA * 2.0


def test_fast_rotation_limits_the_step_so_that_an_epicycle_keeps_its_size():
    sim = box(4, 4, "rotation", dx=4.0, keys={"disk.omega": 2000})
    fill(sim, n=1.0, vx=1.0, temperature=100.0)
    sim.advance_to(20 * sim.config.orbital_period)
    gas = sim.gather()
    assert_allclose(np.hypot(gas["vx"], math.sqrt(2) * gas["vy"]), 1.0, rtol=0.01)


def test_rotation_never_limits_the_step_of_a_shipped_model_at_4_pc():
    """Conduction's limit does not depend on the gas, and is longest in 2D and on coarse cells."""
    conduction = box(4, 4, "conduction", dx=4.0).thermal.conduction_step()
    for name in shipped_files():
        assert Geometry(load_config(name)).longest_step() > conduction, name
