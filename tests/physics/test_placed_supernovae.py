"""Supernovae that users place add up, and launch no gas faster than real ejecta."""

import math
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.problems import MASS_DENSITY, box, fill

from kimsim.errors import InputError
from kimsim.physics.feedback.record import SupernovaRecord
from kimsim.physics.process import Saved

RADIUS, MOMENTUM, EJECTA_SPEED = 10.0, 3e5, 5000.0

in_both_geometries = pytest.mark.parametrize("ny", [None, 20], ids=["2D", "3D"])
pytestmark = pytest.mark.filterwarnings("ignore:a supernova was weakened")


def gas_of(n, ny, keys=None, **flow):
    sim = box(20, 20, ny=ny, dx=2.0, keys=keys)
    fill(sim, n=n, pressure=3000.0, **flow)
    return sim


def momenta(sim):
    gas = sim.gather()
    return np.array([gas["n"] * gas[name] for name in ("vx", "vy", "vz")])


def fastest(sim):
    return np.linalg.norm(momenta(sim) / sim.gather()["n"], axis=0).max()


def after(places, n, ny, **flow):
    sim = gas_of(n, ny, **flow)
    for place in places:
        sim.explode(*place)
    return sim


@in_both_geometries
@pytest.mark.parametrize(
    "places",
    [[(1, 0, 1)] * 5, [(1, 0, 1), (3, 0, 1), (-5, 4, 7)], [(19, 0, 19), (-19, 0, -19)]],
    ids=["one cell", "neighbours", "across the edges"],
)
def test_pushes_of_one_moment_add_up(places, ny):
    singles = sum(momenta(after([place], 100.0, ny)) for place in places)
    together = after(places, 100.0, ny, vz=7.0)
    singles[2] += 700
    assert_allclose(momenta(together), singles, atol=1e-8)
    assert_allclose(together.gather()["pressure"], 3000, rtol=1e-6)
    assert (len(together.supernovae), together.supernovae.weakened) == (len(places), 0)


@in_both_geometries
def test_pushes_add_up_in_lumpy_gas_too(ny):
    n = np.random.default_rng(1).lognormal(4, 1.5, (20, 20, 20) if ny else (20, 20))
    places = [(1, 0, 1), (5, 0, 1), (1, 0, 1)]
    together = after(places, n, ny)
    singles = sum(momenta(after([place], 100.0, ny)) for place in places)
    assert_allclose(momenta(together), singles, atol=1e-8)
    assert together.gather()["n"].sum() == pytest.approx(n.sum(), rel=1e-13)


@in_both_geometries
def test_a_supernova_of_its_own_momentum_needs_none_from_the_config(ny):
    sim = gas_of(100.0, ny, {"feedback.momentum": 0})
    sim.explode(momentum=3 * MOMENTUM, counted=False)
    assert_allclose(momenta(sim), 3 * momenta(after([()], 100.0, ny)), atol=1e-8)
    assert sim.supernovae.events[["momentum", "counted"]].tolist() == [(3 * MOMENTUM, 0)]
    assert sim.measure().history["sfr"] == 0


@in_both_geometries
def test_a_restart_between_two_supernovae_changes_no_bit(ny):
    first, resumed = after([(1, 0, 1)], 30.0, ny), after([(9, 0, 9)] * 2, 1e-3, ny)
    moment = first.time, first.dt, first.steps
    resumed.load(Saved(first.config, *moment, first.counts(), first.save(), first.distributed()))
    for sim in (first, resumed):
        sim.explode(3, 0, 1)
    assert_array_equal(resumed.gas.conserved, first.gas.conserved)
    assert resumed.supernovae.weakened == 0


def test_a_new_state_holds_no_earlier_push():
    sim = after([(1, 0, 1)], 100.0, None)
    fill(sim, n=100.0, pressure=3000.0)
    sim.explode(3, 0, 1)
    assert_array_equal(momenta(sim), momenta(after([(3, 0, 1)], 100.0, None)))


@in_both_geometries
@pytest.mark.parametrize("precision", ["double", "single"])
def test_thin_gas_is_launched_at_the_speed_of_ejecta_and_no_faster(ny, precision):
    sim = gas_of(3e-4, ny, {"run.precision": precision})
    with pytest.warns(UserWarning, match="weakened"):
        sim.explode()
    assert fastest(sim) == pytest.approx(EJECTA_SPEED, rel=1e-6)
    (event,) = sim.supernovae.events
    whole = momenta(after([()], 100.0, ny))
    assert_allclose(momenta(sim), whole * event["momentum"] / MOMENTUM, rtol=1e-6, atol=1e-9)
    sim.explode()
    assert fastest(sim) == pytest.approx(EJECTA_SPEED, rel=1e-6)
    assert sim.supernovae.weakened == sim.supernovae.events["weakened"].sum() == 2


def test_weakening_begins_where_the_papers_profile_reaches_that_speed():
    n = 15 * MOMENTUM / (32 * RADIUS**3) / (MASS_DENSITY * EJECTA_SPEED)
    sim = box(84, 84, dx=0.25)  # That profile is a continuum's.
    for factor in (0.97, 1.03):
        fill(sim, n=factor * n, pressure=3000.0)
        sim.explode()
    assert sim.supernovae.events["weakened"].tolist() == [1, 0]


@in_both_geometries
def test_a_neighbour_in_thin_gas_does_not_speed_up_an_earlier_remnant(ny):
    x = np.arange(-19, 20, 2)
    sim = after([(-9, 0, 1), (7, 0, 1)], np.where(x < 2, 1.0, 1e-3), ny)
    assert fastest(sim) < EJECTA_SPEED * (1 + 1e-12)
    assert sim.supernovae.events["weakened"].tolist() == [0, 1]


@pytest.mark.parametrize(("dx", "ny"), [(10.0, None), (16.0, None), (32.0, None), (32.0, 4)])
def test_a_grid_too_coarse_for_a_remnant_is_named(dx, ny):
    sim = box(4, 4, ny=ny, dx=dx)
    with pytest.raises(InputError, match=r"too coarse .* grid\.dx of at most 5"):
        sim.explode()
    assert len(sim.supernovae) == 0


@pytest.mark.parametrize("momentum", [-1, math.nan, math.inf, "3e5"])
def test_a_bad_momentum_is_refused(momentum):
    with pytest.raises(InputError, match="momentum must be from 0"):
        gas_of(1.0, None).explode(momentum=momentum)


def test_the_newest_events_cost_no_more_in_a_long_catalogue():
    record = SupernovaRecord()
    record.replace(np.zeros(100_000, record.events.dtype))
    event = {"time": 1.0, "step": 1, "x": 0, "z": 0, "y_offset": 0, "n": 1}
    record.add(**event)
    tracemalloc.start()
    record.add(**event)
    newest, earlier = record.since(100_000), record.count_before(1.0)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (len(newest), earlier) == (2, 100_000)
    assert peak < 100_000  # Under a byte for each event.
