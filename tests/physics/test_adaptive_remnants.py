"""What an adaptive remnant gives the gas at once (Kim & Ostriker 2017, section 2.3.3)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from support.problems import CONSTANTS, CROSSING, MASS_DENSITY, centres, fill
from support.remnants import ENERGY, Contents, adaptive_box, explode_star

from kimsim.config.cautions import cautions
from kimsim.errors import InputError
from kimsim.measurements.quantities import Regime

PLACE = (1.3, -0.7, 0.4)
#: A density for each regime, at 4 pc and with this largest radius.
DENSITIES = {Regime.MOMENTUM: 100.0, Regime.SEDOV: 0.1, Regime.EJECTA: 1e-4}
SMALL = {"feedback.max_radius": 24}
in_each_regime = pytest.mark.parametrize("regime", DENSITIES, ids=lambda regime: regime.name)


def clumpy(regime, shape=(14, 14, 14)):
    random = np.random.default_rng(1)
    n, pressure = random.uniform(0.3, 1.7, (2, *shape))
    vx, vy, vz = random.normal(5, 20, (3, *shape))
    return {"n": n * DENSITIES[regime], "pressure": 3e3 * pressure, "vx": vx, "vy": vy, "vz": vz}


def assert_gave_its_due(regime, event, before, after, velocity=(0, 0, 0)):
    assert event["regime"] == regime
    assert after.mass.sum() - before.mass.sum() == approx(10, rel=CONSTANTS)
    assert after.net - before.net == approx(10 * np.array(velocity), rel=CONSTANTS, abs=1e-6)
    if regime == Regime.MOMENTUM:
        assert event["momentum"] == approx(2.8e5 * event["n"] ** -0.17)
    else:
        carried = 5 * np.dot(velocity, velocity)
        assert after.energy - before.energy == approx(ENERGY + carried, rel=CONSTANTS)


@pytest.mark.parametrize("n", [1e-4, 0.03, 0.1, 1, 2.5, 3.5, 1000])
def test_the_enclosed_mass_sets_the_regime_and_the_radius(n):
    sim = adaptive_box(24, n=n, keys={"feedback.max_radius": 40})
    before, event = Contents(sim, PLACE), explode_star(sim, PLACE)
    for radius in range(12, 41, 2):
        inside = before.radius < radius
        mass = before.mass[inside].sum() + 10
        mean = mass / (inside.sum() * 64 * MASS_DENSITY)
        if (ratio := mass / (1679 * mean**-0.26)) > 0.027:
            break
    regime = Regime.MOMENTUM if ratio > 1 else Regime.SEDOV if ratio > 0.027 else Regime.EJECTA
    assert event[["regime", "radius", "star", "counted"]].tolist() == (regime, radius, 7, 0)
    assert event[["x", "y", "z"]].tolist() == PLACE
    assert event["n"] == approx(mean, rel=CONSTANTS)
    after = Contents(sim, PLACE)
    assert_array_equal(after.mass > before.mass, inside)
    assert after.radial == approx(event["momentum"], rel=CONSTANTS)
    if regime != Regime.MOMENTUM:
        kinetic = 0.28 if regime == Regime.SEDOV else 1
        assert after.kinetic.sum() == approx(kinetic * ENERGY, rel=CONSTANTS)


@in_each_regime
def test_clumpy_moving_gas_gains_just_what_the_star_gives(regime):
    sim, velocity = adaptive_box(14, keys=SMALL, **clumpy(regime)), (30, -80, 10)
    before, event = Contents(sim, PLACE), explode_star(sim, PLACE, velocity)
    after = Contents(sim, PLACE)
    assert_gave_its_due(regime, event, before, after, velocity)
    inside = before.radius < event["radius"]
    evened = after.mass - before.mass if regime == Regime.MOMENTUM else after.mass
    assert_allclose(evened[inside], evened[inside].mean())
    if regime == Regime.MOMENTUM:
        ejecta = (evened * after.outward).sum(axis=(1, 2, 3)) @ velocity
        assert after.radial - before.radial - ejecta == approx(event["momentum"], rel=CONSTANTS)


@in_each_regime
def test_a_remnant_is_the_same_in_a_moving_frame(regime):
    gas, boost, frames = clumpy(regime), np.array([200.0, -90, 40]), []
    for speed in (0 * boost, boost):
        moved = {name: gas[name] + v for name, v in zip(("vx", "vy", "vz"), speed, strict=True)}
        sim = adaptive_box(14, keys=SMALL, **gas | moved)
        explode_star(sim, PLACE, speed + 10)
        frames.append(Contents(sim))
    assert_allclose(frames[1].velocity.T - boost, frames[0].velocity.T, atol=1e-8)
    assert_allclose(frames[1].heat, frames[0].heat, rtol=1e-8)


def test_the_smallest_remnant_is_round_wherever_its_star_lies():
    for place in [(0, 0, 0), (2, 2, 2), (0, 2, 2), *np.random.default_rng(2).uniform(0, 4, (9, 3))]:
        sim = adaptive_box(10, n=100.0)
        explode_star(sim, place)
        gas = Contents(sim, place)
        stress = np.einsum("azyx,bzyx->ab", gas.momenta, gas.outward)
        assert np.linalg.eigvalsh(stress) == approx(gas.radial / 3, rel=0.04)


@in_each_regime
def test_supernovae_of_one_moment_add_up(regime):
    sim = adaptive_box(14, n=DENSITIES[regime], keys={"feedback.max_radius": 12})
    fill(sim, n=DENSITIES[regime] * (10 if regime == Regime.SEDOV else 1), pressure=1.0)
    events = [explode_star(sim, PLACE) for _ in range(2 if regime == Regime.EJECTA else 5)]
    gas = Contents(sim, PLACE)
    assert {event["regime"] for event in events} == {regime}
    assert gas.radial == approx(sum(event["momentum"] for event in events), rel=CONSTANTS)
    if regime == Regime.MOMENTUM:
        assert gas.radial == approx(5 * 2.8e5 * 100**-0.17, rel=0.001)
    else:
        assert gas.energy == approx(len(events) * ENERGY, rel=CONSTANTS)


def sheared_box(regime, shift):
    """With uniform gas, when the edge has slid `shift` cells."""
    sim = adaptive_box(14, "rotation", n=DENSITIES[regime], keys=SMALL)
    sim.time = shift / (0.028 * 14) * CROSSING
    return sim


@in_each_regime
@pytest.mark.parametrize("side", [1, -1])
def test_a_remnant_goes_on_across_the_sheared_edge(regime, side):
    middle, edge = sheared_box(regime, 17), sheared_box(regime, 17)
    explode_star(middle, (-side, 1, 1))
    # Half a box along a row. Once re-indexed, the grid's offset is a whole side of the cube.
    explode_star(edge, (27 * side, 1 - 28 * side * 3 / 14, 1))
    joined = np.roll(edge.gas.conserved, 7, axis=3)
    assert_allclose(joined, middle.gas.conserved, rtol=1e-6, atol=1e-6)


def test_supernovae_on_two_sides_of_the_sheared_edge_add_up():
    sim = sheared_box(Regime.SEDOV, 3.5)
    fill(sim, n=1.0, pressure=1.0)
    explode_star(sim, (27.99, -7, 0))
    explode_star(sim, (-27.99, 7, 0))
    assert Contents(sim).kinetic.sum() == approx(2 * 0.28 * ENERGY, rel=0.02)


@in_each_regime
@pytest.mark.parametrize("boundary", ["outflow", "periodic"])
def test_a_remnant_in_a_corner_of_a_small_box_gives_no_more_and_no_less(regime, boundary):
    shape, keys = (10, 7, 6), {"grid.z_boundary": boundary}
    sim = adaptive_box(shape, "rotation", keys=keys, **clumpy(regime, shape))
    sim.gas.rescale(10 if regime == Regime.SEDOV else 1)
    sim.time = 9.0
    before, event = Contents(sim), explode_star(sim, (11.5, -14, 20))
    after = Contents(sim)
    assert_gave_its_due(regime, event, before, after)
    assert event["radius"] == 12
    assert np.any(after.mass[0] != before.mass[0]) == (boundary == "periodic")


def test_a_sphere_stops_short_of_a_dense_wall():
    sim = adaptive_box(20, n=1.0)
    fill(sim, n=np.where(Contents(sim).radius < 24, 1e-3, 100), pressure=3e3)
    assert explode_star(sim, (0, 0, 0))[["regime", "radius"]].tolist() == (Regime.EJECTA, 24)


def test_thin_gas_beside_a_clump_takes_no_more_than_the_stars_energy():
    sim = adaptive_box(10, n=1.0)
    x, y, z = centres(sim)
    fill(sim, n=np.where((x == 6) & (y == 2) & (z == 2), 1e3, 1e-3), pressure=3e3)
    with pytest.warns(UserWarning, match="no more than feedback.energy"):
        sim.explode()
    gas, (event,) = Contents(sim), sim.supernovae.events
    assert gas.kinetic.sum() == approx(ENERGY, rel=CONSTANTS)
    assert event["weakened"]
    assert event["momentum"] == approx(gas.radial, rel=CONSTANTS)


def test_explode_gives_a_momentum_that_it_is_asked_for_up_to_the_ejectas_speed():
    sim = adaptive_box(10, n=0.1)
    sim.explode(*PLACE, momentum=2e4)
    assert Contents(sim, PLACE).radial == approx(2e4, rel=CONSTANTS)
    assert sim.supernovae.events[["star", "counted"]].tolist() == [(-1, 1)]
    fill(sim, n=0.1, pressure=3e3)
    with pytest.warns(UserWarning, match="5,000 km/s"):
        sim.explode(*PLACE, momentum=1e7)
    assert 4500 < np.linalg.norm(Contents(sim).velocity, axis=0).max() <= 5000


def test_the_energy_and_the_ejecta_are_the_configs():
    sim = adaptive_box(14, n=1.0, keys={"feedback.energy": 3e51, "feedback.ejecta_mass": 0})
    before = Contents(sim)
    sim.explode()
    after = Contents(sim)
    assert after.energy - before.energy == approx(3 * ENERGY, rel=CONSTANTS)
    assert after.mass.sum() == approx(before.mass.sum(), rel=1e-14)


@in_each_regime
def test_scalars_are_kept_or_get_their_values_and_the_budget_has_the_ejecta(regime):
    keys = {"scalars.metal.ejecta": 0.2, "scalars.hit.remnant": 1}
    metal = np.random.default_rng(3).uniform(0, 0.02, (14, 14, 14))
    sim = adaptive_box(14, keys=SMALL | keys, metal=metal, **clumpy(regime))
    before, event = Contents(sim, PLACE), explode_star(sim, PLACE)
    gas = sim.gather()
    gain = (Contents(sim).mass * gas["metal"] - before.mass * metal).sum()
    assert gain == approx(0.2 * 10, rel=CONSTANTS)
    assert_array_equal(gas["hit"], before.radius < event["radius"])
    assert sim.measure().history["mass_added"] == approx(10 / 56**2)


def test_the_magnetic_field_is_left_alone():
    sim = adaptive_box(10, keys={"physics.magnetic_field": True})
    sim.set_state(lambda x, y, z: {"n": 1.0, "pressure": 3e3, "by": 3.0})
    before, field = Contents(sim), sim.gather()["by"]
    assert_gave_its_due(Regime.SEDOV, explode_star(sim, PLACE), before, Contents(sim))
    assert_array_equal(sim.gather()["by"], field)


def test_drawn_stars_move_with_their_gas_on_a_grid_too_coarse_for_a_fixed_remnant():
    keys = {"star_formation.efficiency": 0.001, "star_formation.threshold": 10}
    sim = adaptive_box(6, "star_formation", dx=16, keys=keys, n=500.0, vx=7.0)
    while not len(sim.supernovae):
        sim.step()
    gas, events = Contents(sim), sim.supernovae.events
    assert set(events[["regime", "star", "counted"]].tolist()) == {(Regime.MOMENTUM, -1, 1)}
    assert gas.net[0] / gas.mass.sum() == approx(7, rel=1e-7)


def test_a_particle_makes_a_fixed_remnant_if_that_is_the_configs():
    sim = adaptive_box(12, n=10.0, keys={"feedback.remnant": "momentum"})
    event = explode_star(sim, (2, 2, 2), velocity=(50, 0, 0))
    assert event[["regime", "radius", "star", "counted"]].tolist() == (Regime.FIXED, 10, 7, 0)
    assert Contents(sim, (2, 2, 2)).radial == approx(3e5, rel=CONSTANTS)


@pytest.mark.parametrize(
    ("keys", "cause"), [({"grid.ly": None}, "needs a 3D box"), ({"grid.ly": 20}, "grid.ly=24 or")]
)
def test_a_box_with_no_room_for_a_sphere_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        adaptive_box(8, keys=keys)


@pytest.mark.parametrize(
    ("keys", "caution"),
    [
        ({"feedback.momentum": 1e5}, "feedback.momentum has no effect"),
        ({"feedback.remnant": "momentum", "feedback.energy": 2e51}, "energy has no effect"),
        ({"physics.cooling": True, "feedback.energy": 2e51}, None),
    ],
)
def test_keys_that_do_not_suit_the_remnant_are_noted(keys, caution):
    noted = list(cautions(adaptive_box(6, "star_formation", keys=keys).config))
    assert [caution in note for note in noted] == ([True] if caution else [])


def test_a_plugins_supernova_is_adaptive_and_at_its_very_place(tmp_path):
    (tmp_path / "once.py").write_text(
        "import kimsim\n"
        "class Once(kimsim.Plugin):\n"
        "    def source(self, gas, dt):\n"
        f"        self.box.explode(*{PLACE})\n"
    )
    sim = adaptive_box(8, n=1.0, keys={"plugins.once.use": f"{tmp_path}/once.py:Once"})
    sim.step()
    assert sim.supernovae.events[["x", "y", "z", "regime"]].tolist() == [(*PLACE, Regime.SEDOV)]
