"""The motion, light and supernovae of star particles."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support.problems import CONSTANTS, CROSSING, G_RHO, MASS_DENSITY, box, fill, totals

from kimsim.errors import InputError

OMEGA, G = 0.028, G_RHO / MASS_DENSITY
OLD = 50.0  # Myr: such a cluster neither shines nor explodes


def quiet(nx, ny, nz, *processes, dx=16.0, n=1e-6, **keys):
    sim = box(
        nx, nz, *processes, ny=ny, dx=dx, keys={k.replace("__", "."): v for k, v in keys.items()}
    )
    fill(sim, n=n, temperature=100)
    return sim


def test_epicycle_through_the_sheared_edge_keeps_its_phase_and_energy():
    sim, kappa, speed = quiet(8, 6, 4, "rotation"), math.sqrt(2) * OMEGA, 3.0
    sim.add_cluster(x=40, y=5, vx=speed, age=OLD)
    for time in np.array([1.3, 3.0, 4.4, 7.0]) / kappa:
        sim.advance_to(CROSSING * time)
        (star,), sine, cosine = sim.particles, math.sin(kappa * time), math.cos(kappa * time)
        x = 40 + speed / kappa * sine
        y = 5 - OMEGA * 40 * time - 2 * OMEGA * speed / kappa**2 * (1 - cosine)
        wraps = round(x / 128)
        assert star["x"] == pytest.approx(x - 128 * wraps, abs=1e-7)
        assert math.remainder(star["y"] - y - wraps * OMEGA * 128 * time, 96) == pytest.approx(
            0, abs=1e-7
        )
        assert star["vx"] ** 2 + 2 * star["vy"] ** 2 == pytest.approx(speed**2, rel=1e-11)
    assert star["age"] == pytest.approx(OLD + sim.time)


def test_vertical_oscillation_has_the_stellar_disks_frequency():
    sim, frequency = quiet(4, 4, 16, "external_gravity"), math.sqrt(4 * math.pi * G * 0.05)
    sim.add_cluster(z=80, age=OLD)
    sim.advance_to(CROSSING * 2.25 * math.pi / frequency)
    (star,) = sim.particles
    assert_allclose([star["z"], -star["vz"] / frequency], 80 / math.sqrt(2), rtol=1e-4)


@pytest.mark.parametrize("x", [3.3, 63.0])
@pytest.mark.parametrize("z", [5.1, -95.0])
def test_particle_does_not_pull_itself_even_on_an_edge(x, z):
    sim = quiet(8, 10, 12, "self_gravity", "rotation", n=1e-9, disk__omega=300)
    sim.advance_to(0.9)  # The edge has slid by a part of a cell.
    sim.add_cluster(x=x, y=-7.7, z=z, mass=1e6, age=OLD)
    sim.step()
    (star,) = sim.particles
    own_pull = G * 1e6 / 16**2 * sim.dt / CROSSING
    assert math.hypot(star["vx"], star["vy"], star["vz"]) < 1e-7 * own_pull


@pytest.mark.parametrize("middle", [0, 160], ids=["within", "on the edge"])
def test_two_clusters_orbit_with_keplers_period(middle):
    sim, mass, apart = quiet(40, 40, 16, "self_gravity", dx=8.0), 1e6, 48.0
    speed = math.sqrt(G * mass / (2 * apart))
    xs = [middle - apart / 2, math.remainder(middle + apart / 2, 320)]
    sim.add_cluster(x=xs, vy=[-speed, speed], mass=mass, age=OLD)
    sim.advance_to(CROSSING * math.pi * apart / (4 * speed))
    first, second = sim.particles
    offset = math.remainder(second["x"] - first["x"], 320), second["y"] - first["y"]
    assert math.dist(offset, (0, apart)) < 0.03 * apart  # The periodic images pull by 1.5%.


def test_gas_and_a_cluster_pull_each_other_equally():
    sim = quiet(12, 12, 12, "self_gravity")
    sim.set_state(
        lambda x, y, z: {"n": 1 + 9 * np.exp(-(x * x + y * y + z * z) / 900), "pressure": 10}
    )
    sim.add_cluster(x=50, y=-30, z=20, mass=1e4, age=OLD)
    sim.advance_to(1)
    (star,) = sim.particles
    momentum = star["mass"] * np.array([star["vx"], star["vy"], star["vz"]])
    assert (momentum * [-1, 1, -1] > 100).all()
    assert_allclose(MASS_DENSITY * 16**3 * totals(sim)[1:4], -momentum, rtol=1e-3)


def test_cluster_that_leaves_an_open_box_is_counted_as_lost():
    sim = quiet(4, 4, 4, grid__z_boundary="outflow", thermal__curve="three_phase")
    sim.add_cluster(z=[0, 30], vz=[0, 10], mass=4096, age=OLD)
    sim.advance_to(1)
    history = sim.measure().history
    assert sim.particles["id"].tolist() == [0]
    assert (history["star_mass"], history["mass_lost"]) == pytest.approx((1, 1), rel=CONSTANTS)


def test_heating_and_sfr_follow_the_young_clusters():
    """STARBURST99 gives 512 and 81.4 L_sun/M_sun at 1 and 10 Myr."""
    sim = quiet(8, 8, 4, feedback__averaging_myr=5)
    sim.add_cluster(mass=[100, 1000, 1e5], age=[1, 10, OLD])
    history = sim.measure().history
    assert history["sfr"] == pytest.approx(100 / 0.128**2 / 5e6)
    assert history["heating"] == pytest.approx((51200 + 81400) / 128**2 / 6.9 + 0.0024, rel=0.05)


def test_supernovae_and_runaways_have_the_right_numbers_and_ages():
    """The shares that have exploded by each age are STARBURST99's."""
    sim, events, runaways = quiet(4, 4, 4), [], {}
    sim.feedback.explode_particles = lambda rows: events.extend(rows)
    sim.add_cluster(vx=7, mass=95.5 * 9000)
    while sim.time < 41:
        sim.step()
        stars = sim.particles
        runaways |= {star["id"]: star for star in stars[stars["id"] > max(runaways, default=0)]}
    ages = np.array([event["age"] for event in events])
    assert len(ages) == pytest.approx(9000, abs=4 * math.sqrt(9000 * 5 / 3))
    assert_allclose(
        [(ages < age).mean() for age in (3.4, 10, 20, 40.1)], [0, 0.312, 0.609, 1], atol=0.02
    )
    assert len(runaways) == pytest.approx(3000, abs=4 * math.sqrt(3000))
    assert sum(event["id"] > 0 for event in events) == len(runaways)
    kicks = np.array([[star["vx"] - 7, star["vy"], star["vz"]] for star in runaways.values()])
    speeds = np.linalg.norm(kicks, axis=1)
    assert stats.kstest(speeds, "expon", (0, 50)).pvalue > 1e-3
    assert all(stats.kstest(along / speeds, "uniform", (-1, 2)).pvalue > 1e-3 for along in kicks.T)
    assert sim.particles["kind"].tolist() == ["old"]


@pytest.mark.parametrize("given", [{"x": 33}, {"mass": -1}, {"vz": math.nan}, {"age": "old"}])
def test_impossible_cluster_is_refused(given):
    sim = quiet(4, 4, 4)
    with pytest.raises(InputError, match="a cluster's"):
        sim.add_cluster(**given)
    assert len(sim.particles) == 0


def test_cluster_in_2d_is_refused():
    with pytest.raises(InputError, match="3D"):
        box(8, 8).add_cluster()
