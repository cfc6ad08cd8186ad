"""Sink particles form, accrete and merge."""

import math
from functools import cache
from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.csgraph import connected_components
from support.clouds import SINKS, collapsing_cloud
from support.problems import G_RHO, GRAM_PER_HYDROGEN, PARSEC, RAM, box, fill, totals

from kimsim.errors import InputError
from kimsim.io.checkpoint import read_checkpoint, write_checkpoint
from kimsim.physics.particles.merging import _close_pairs, _linked


def masses_and_momenta(sim):
    stars = sim.particles
    of_stars = [(stars["mass"] * v).sum() for v in (1, stars["vx"], stars["vy"], stars["vz"])]
    return sim.config.units.density * sim.config.grid.dx**3 * totals(sim)[:4] + of_stars


@cache
def collapsed(*processes, **settings):
    sim = collapsing_cloud(*processes, **settings)
    before = masses_and_momenta(sim)
    sim.advance_to(5)
    (sink,) = sim.particles
    return sink, before, masses_and_momenta(sim)


def test_collapsing_cloud_makes_one_sink_and_loses_nothing():
    sink, before, after = collapsed()
    assert sink["kind"] == "sink"
    assert 0.5 < sink["mass"] / before[0] < 1
    assert 0 < sink["age"] < 3
    assert after[0] == pytest.approx(before[0], rel=1e-13)
    assert math.dist((sink["x"], sink["y"], sink["z"]), (2, 2, 2)) < 0.5


def test_moving_cloud_makes_the_same_sink():
    """It moves faster than it collapses, so only the sink's own frame sees the flow converge."""
    sink, _, _ = collapsed(speed=(20, -12, 0))
    assert sink["mass"] == pytest.approx(collapsed()[0]["mass"], rel=0.1)
    assert_allclose([sink["vx"], sink["vy"], sink["vz"]], [20, -12, 0], atol=0.5)


def test_sink_gets_the_very_mass_and_momentum_that_the_gas_loses():
    sim = collapsing_cloud(speed=(20, -12, 5))
    grow, changes = sim.sinks.grow, []

    def watched():
        before, born = masses_and_momenta(sim), grow()
        changes.append(masses_and_momenta(sim) / before - 1)
        return born

    sim.sinks.grow = watched
    sim.advance_to(3)
    assert sim.particles["mass"].sum() > 1e5
    assert abs(np.array(changes)).max() < 1e-13


def test_cloud_on_the_sheared_edge_makes_the_same_sink():
    within, on_edge = (collapsed("rotation", centre=(x, 2, 2))[0] for x in (2, 38))
    assert on_edge["mass"] == pytest.approx(within["mass"], rel=0.02)


def test_sink_on_an_open_boundary_takes_only_gas_that_is_there():
    sim = collapsing_cloud(centre=(2, 2, 34), keys={"grid.z_boundary": "outflow"})
    before = sim.measure().history["mass"]
    sim.advance_to(5)
    history = sim.measure().history
    assert len(sim.particles) == 1
    assert history["star_mass"] > 0.3 * before
    total = history["mass"] + history["star_mass"] + history["mass_lost"] - history["mass_added"]
    assert total == pytest.approx(before, rel=1e-12)


@pytest.mark.parametrize(
    ("contrast", "vz", "count"), [(1.1, -1, 1), (0.9, -1, 0), (1.1, 0.5, 0)], ids=str
)
def test_sink_needs_the_larson_penston_density_and_inflow_along_each_axis(contrast, vz, count):
    sim = box(8, 8, "self_gravity", "star_formation", ny=8, dx=4.0, keys=SINKS)
    threshold = 8.86 * 0.5**2 / (math.pi * G_RHO * 4**2)

    def state(*at):
        x, y, z = (np.sin(math.pi * (place - 2) / 16) for place in at)
        n = contrast * threshold * np.exp(-sum((place - 2) ** 2 for place in at) / 100)
        return {"n": n, "pressure": RAM * 0.5**2 * n, "vx": -x, "vy": -y, "vz": vz * z}

    sim.set_state(state)
    sim.step(until=0.01)
    assert len(sim.particles) == count


def test_sinks_merge_across_the_edge_but_clusters_do_not():
    sim = box(8, 8, "star_formation", ny=8, dx=4.0, keys=SINKS)
    fill(sim, n=1, temperature=100)
    sim.add_cluster(x=[13, -11, 14], vz=[4, 0, 0], mass=[100, 300, 50], age=[3, 1, 10])
    sim.step(until=0.01)
    sink, cluster = sim.particles
    assert (sink["id"], sink["kind"], cluster["kind"]) == (0, "sink", "cluster")
    assert_allclose([sink[name] for name in ("mass", "x", "vz", "age")], [400, -13, 1, 1.51])


@pytest.mark.parametrize("direction", [(0, 1, 0), (0.6, 0, 0.8)])
@pytest.mark.parametrize(("mass_to_flux", "count"), [(0.8, 0), (1.5, 1)])
def test_sink_needs_more_mass_than_its_field_can_hold(mass_to_flux, count, direction):
    """The critical column is B / (2 pi sqrt G)."""
    keys = SINKS | {"physics.magnetic_field": True}
    sim = box(8, 8, "self_gravity", "star_formation", ny=8, dx=4.0, keys=keys)
    column = 2000 * 6 * math.sqrt(math.pi) * PARSEC * GRAM_PER_HYDROGEN
    field = 2e6 * math.pi * math.sqrt(6.674e-8) * column / mass_to_flux * np.array(direction)

    def state(*at):
        x, y, z = (np.sin(math.pi * (place - 2) / 16) for place in at)
        n = 10 + 2000 * np.exp(-sum((place - 2) ** 2 for place in at) / 36)
        gas = {"n": n, "temperature": 20, "vx": -x, "vy": -y, "vz": -z}
        return gas | dict(zip(("bx", "by", "bz"), field, strict=True))

    sim.set_state(state)
    sim.advance_to(0.01)
    assert len(sim.particles) == count


def test_chain_of_sinks_becomes_one_in_any_order():
    x, mass, found = np.array([-10, 0, 10]), np.array([1e4, 1e2, 2e4]), set()
    for order in map(list, permutations(range(3))):
        sim = box(16, 6, "star_formation", ny=6, dx=4.0, keys=SINKS)
        fill(sim, n=1, temperature=100)
        sim.add_cluster(x=x[order], mass=mass[order])
        sim.step(until=0.01)
        found.add(tuple(sim.particles[["x", "mass"]].tolist()))
    ((sink,),) = found
    assert sink == pytest.approx((np.average(x, weights=mass), mass.sum()))


@pytest.mark.parametrize("boundary", ["periodic", "outflow"])
def test_many_sinks_are_linked_as_by_comparing_all_pairs(boundary):
    sim = box(24, 16, "rotation", ny=8, dx=4.0, keys={"grid.z_boundary": boundary})
    places = np.random.default_rng(0).uniform(-0.5, 0.5, (3, 300)) * [[96], [32], [64]]
    geometry = sim.gas.geometry
    geometry.move_to(4.7)
    is_close = np.linalg.norm(geometry.offsets(places, places), axis=0) < 7
    count, labels = connected_components(is_close)
    expected = [np.flatnonzero(labels == n).tolist() for n in range(count)]
    found = _linked(_close_pairs(7, places, geometry))
    assert sorted(found) == sorted(group for group in expected if len(group) > 1)


def test_restart_with_a_sink_a_cluster_and_runaways_keeps_every_bit(tmp_path):
    keys = {"feedback.supernovae": True, "feedback.momentum": 100}
    whole, resumed = (collapsing_cloud("rotation", keys=keys) for _ in range(2))
    whole.add_cluster(x=-30, z=-30, mass=3e4, age=4)
    whole.advance_to(2.5)
    write_checkpoint(tmp_path / "checkpoint.h5", whole, {})
    read_checkpoint(tmp_path / "checkpoint.h5", resumed).restore(resumed)
    assert set(resumed.particles["kind"]) == {"sink", "cluster", "runaway"}
    for sim in (whole, resumed):
        sim.advance_to(3.5)
    assert_array_equal(resumed.particles, whole.particles)
    assert_array_equal(resumed.gas.conserved, whole.gas.conserved)


def test_sinks_in_2d_are_refused():
    with pytest.raises(InputError, match="3D"):
        box(8, 8, keys=SINKS)
