"""First-order repair of failed cells, and the floors behind it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.problems import box, centres, fill, hypersonic_gas, take_steps, totals

from kimsim.measurements.quantities import COUNTS

NO_FLOOR = {"hydro.temperature_floor": 1e-30}


def test_smooth_flow_needs_no_intervention():
    sim = box(16, 16)
    x, z = centres(sim)
    fill(sim, n=1.0, vx=np.sin(np.pi * x / 8), vz=np.sin(np.pi * z / 8), temperature=8000.0)
    take_steps(sim, 20)
    assert sim.counts() == dict.fromkeys(COUNTS, 0)


def test_repairs_keep_the_gas_physical_and_conserve_mass_and_momentum():
    sim = box(19, 16)
    fill(sim, **hypersonic_gas(19, 16))
    before = totals(sim)
    for _ in range(20):
        gas = take_steps(sim, 1)
        assert gas["n"].min() > 0
        assert gas["temperature"].min() > 0
    assert sim.counts()["repairs"] > 0
    assert sim.counts()["density_floors"] == 0
    assert_allclose(totals(sim)[:4], before[:4], rtol=1e-12)


def test_repair_alone_conserves_energy():
    sim = box(19, 16, keys=NO_FLOOR)
    fill(sim, **hypersonic_gas(19, 16))
    checked = 0
    for _ in range(20):
        energy, before = totals(sim)[4], sim.counts()
        sim.step()
        after = sim.counts()
        if after["repairs"] > before["repairs"] and after["fallbacks"] == before["fallbacks"]:
            assert totals(sim)[4] == pytest.approx(energy, rel=1e-14)
            checked += 1
    assert checked


@pytest.mark.parametrize("shift", [(0, 5), (7, 0), (3, 11)])
def test_repair_is_the_same_on_the_periodic_edges_as_within(shift):
    results = []
    for rolled in ((0, 0), shift):
        sim = box(19, 16)
        fill(sim, **{k: np.roll(f, rolled, (0, 1)) for k, f in hypersonic_gas(19, 16).items()})
        results.append((take_steps(sim, 5), sim.counts()["repairs"]))
    (plain, repairs), (moved, moved_repairs) = results
    assert repairs == moved_repairs > 0
    for name in ("n", "vx", "vy", "vz"):
        assert_allclose(np.roll(plain[name], shift, (0, 1)), moved[name], rtol=1e-8)


def test_repair_is_the_same_along_x_and_z():
    start = hypersonic_gas(16, 16)
    turned = {name: f.T for name, f in start.items()} | {"vx": start["vz"].T, "vz": start["vx"].T}
    results = []
    for fields in (start, turned):
        sim = box(16, 16)
        fill(sim, **fields)
        results.append(take_steps(sim, 5)["n"])
        assert sim.counts()["repairs"] > 0
    assert_allclose(results[0], results[1].T, rtol=1e-8)


def test_gas_torn_apart_stops_at_the_density_floor_and_is_counted():
    sim = box(32, 4, keys={"hydro.density_floor": 0.1})
    fill(sim, n=1.0, vx=50 * np.sign(centres(sim)[0]), temperature=20.0)
    mass = totals(sim)[0]
    states = [take_steps(sim, 1) for _ in range(30)]
    floors = sim.counts()["density_floors"]
    assert min(gas["n"].min() for gas in states) == 0.1
    assert min(gas["temperature"].min() for gas in states) > 0
    assert 0 < totals(sim)[0] - mass < floors * 0.1


def test_gas_below_the_temperature_floor_is_raised_and_counted():
    sim = box(9, 4, "conduction", keys={"hydro.temperature_floor": 30.0})
    fill(sim, n=1.0, temperature=20.0)
    assert_allclose(take_steps(sim, 1)["temperature"], 30.0)
    assert sim.counts()["temperature_floors"] == 9 * 4


@pytest.mark.parametrize("contrast", [1e4, 1e10])
def test_cloud_bursts_into_near_vacuum_with_no_need_of_floors(contrast):
    sim = box(32, 32)
    cloud = np.hypot(*centres(sim)) < 5
    fill(sim, n=np.where(cloud, 100.0, 100 / contrast), temperature=1000.0)
    before = totals(sim)
    take_steps(sim, 40)
    assert sim.counts() == dict.fromkeys(COUNTS, 0)
    assert_allclose(totals(sim), before, rtol=1e-14, atol=1e-10)
