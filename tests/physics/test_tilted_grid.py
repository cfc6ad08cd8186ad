"""The grid shears with the flow, so no x is special, and no tilt either."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import map_coordinates
from support.magnetic import NO_FLOORS, div_b, plain, set_plain, tangled
from support.problems import (
    CROSSING,
    PROCESSES,
    RAM,
    box,
    centres,
    fill,
    hypersonic_volume,
    places,
    take_steps,
    thermal_step,
    tilted,
    totals,
)

from kimsim.physics import cartesian
from kimsim.plugins.box import Box

OMEGA = 0.028  # km/s/pc
DYE = {"scalars.dye.initial": 0.0}
with_and_without_a_field = pytest.mark.parametrize("has_field", [False, True])


@with_and_without_a_field
@pytest.mark.parametrize(("nx", "ny"), [(12, 10), (13, 7)])
def test_state_moved_along_x_evolves_into_the_same_state_moved(nx, ny, has_field):
    """Through repairs and two re-indexings, with gravity, conduction, a dye and a cluster."""
    keys = DYE | {"disk.omega": 2e4, "physics.magnetic_field": has_field}
    columns, gas = 5, hypersonic_volume(nx, ny, 8) | {"temperature": 3000.0}
    gas["dye"] = gas["n"] / 10
    runs = [box(nx, 8, *PROCESSES[:3], "conduction", ny=ny, keys=keys) for _ in range(2)]
    for moved, sim in zip((0, columns), runs, strict=True):

        def state(x, y, z, moved=moved):
            shape = (8, ny, nx)
            fields = {n: np.roll(np.broadcast_to(f, shape), moved, 2) for n, f in gas.items()}
            wave = 2 * math.pi * ((x - moved) / nx + y / ny + z / 8)
            return fields | ({"az": 30 * np.sin(wave), "bx": 3.0} if has_field else {})

        sim.set_state(state)
        sim.add_cluster(x=moved - 3.3, y=0.7, vx=5.0, mass=30.0, age=60.0)
        sim.advance_to(1.7 * CROSSING / 20)
    still, other = runs
    assert still.steps == other.steps
    assert still.counts()["repairs"] == other.counts()["repairs"] > 0
    # The frame of the moved state has been carried along y by the shear.
    x, y, _ = places(still)
    laps = (x + columns + nx / 2) // nx
    there = x + columns - laps * nx, (y - 1.7 * (columns - laps * nx) + ny / 2) % ny - ny / 2
    _, j, i = other.gas.geometry.cell_holding(*np.broadcast_arrays(*there, 0.0))
    found = other.gas.fields()
    for name, values in still.gas.fields().items():
        assert_allclose(found[name][:, j[0], i[0]], values, atol=1e-8 * abs(values).max())


@with_and_without_a_field
@pytest.mark.parametrize("middle", [0.0, 450.0])
def test_cloud_at_rest_in_the_flow_stays_as_it_is(middle, has_field):
    sim = box(128, 4, "rotation", ny=16, dx=8.0, keys={"physics.magnetic_field": has_field})
    x, y, _ = centres(sim)
    n = 1 + 99 * np.exp(-((x - middle) ** 2 + y**2) / 200) + np.zeros((4, 1, 1))
    fill(sim, n=n, pressure=3000.0)
    sim.advance_to(60.0)
    assert_allclose(np.sort(sim.gas.density, axis=1), np.sort(n, axis=1), rtol=1e-12)
    _, j, i = np.unravel_index(sim.gas.density.argmax(), n.shape)
    _, first_j, _ = np.unravel_index(n.argmax(), n.shape)
    drift = places(sim)[1][0, j, i] - y[0, first_j, 0] + OMEGA * x[0, 0, i] * 60 / CROSSING
    assert math.remainder(drift, 128) == pytest.approx(0, abs=1e-3)


def elongation(values: np.ndarray, sim) -> float:
    """The longest axis over the shortest, by the second moments about the box's middle."""
    at = np.array(np.broadcast_arrays(*places(sim))).reshape(3, -1)
    at -= np.average(at, axis=1, weights=values.ravel())[:, np.newaxis]
    squares = np.linalg.eigvalsh((at * values.ravel()) @ at.T)
    return math.sqrt(squares[-1] / squares[0])


def still_box(tilt: float, *processes: str, dx: float = 2.0, keys=None):
    """A cube whose rotation is too slow to act, at this tilt."""
    keys = {"disk.omega": 1e-3} | (keys or {})
    return tilted(box(32, 32, "rotation", *processes, ny=32, dx=dx, keys=keys), tilt)


@pytest.mark.parametrize("tilt", [0.0, 0.49, 0.51])
def test_hot_spot_conducts_into_a_round_one(tilt):
    sim = still_box(tilt, "conduction")
    spot = np.zeros((32, 32, 32))
    spot[16, 16, 16] = 100
    fill(sim, n=1.0, temperature=1000 + spot)
    for _ in range(40):  # The longest step allows for far thinner gas.
        thermal_step(sim, 10 * sim.thermal.conduction_step(), 0.0)
    warmth = sim.gas.fields()["temperature"] - 1000
    assert -1e-9 < warmth.min() < warmth.max() < 2
    assert elongation(warmth, sim) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("remnant", ["momentum", "adaptive"])
def test_remnant_grows_as_round_on_the_most_tilted_grid(remnant):
    radii = []
    for tilt in (0.0, 0.49):
        sim = still_box(tilt, "cooling", keys={"feedback.remnant": remnant})
        fill(sim, n=30.0, temperature=100.0)
        start = sim.gas.geometry.centre(16, 16, 16)
        sim.explode(*start)
        sim.advance_to(sim.time + 0.6)
        directions = np.random.default_rng(0).normal(size=(3, 60, 1))
        steps = directions / np.linalg.norm(directions, axis=0) * np.linspace(0, 14, 141)
        rays = map_coordinates(
            sim.gather()["n"], start[::-1, None, None] / 2 + 15.5 + steps, order=1
        )
        radii.append((rays > 15).argmax(axis=1) / 10)
    assert radii[0].mean() > 6
    assert radii[1].mean() == pytest.approx(radii[0].mean(), abs=0.25)  # in cells
    assert abs(radii[1] - radii[0].mean()).max() < 1


def test_cloud_collapses_as_round_and_as_fast_on_the_most_tilted_grid():
    peaks, shapes = [], []
    for tilt in (0.0, 0.49):
        sim = still_box(tilt, "self_gravity", dx=1.0, keys={"grid.z_boundary": "outflow"})
        x, y, z = places(sim)
        fill(sim, n=1 + 1000 * np.exp(-(x * x + y * y + z * z) / 18), pressure=3000.0)
        sim.advance_to(sim.time + 1.2)
        n = sim.gas.density
        peaks.append((np.maximum(n - 300, 0) ** 2).sum())
        assert n.max() > 2500
        shapes.append(elongation(np.maximum(n - 300, 0), sim))
    assert shapes[1] == pytest.approx(shapes[0], abs=0.1 / 3)  # a tenth of a cell, in its radius
    assert peaks[1] == pytest.approx(peaks[0], rel=0.05)


@pytest.mark.parametrize(("nx", "ny"), [(12, 10), (13, 7)])
def test_reindexing_moves_no_cell_and_keeps_the_flux_and_the_divergence(nx, ny):
    keys = DYE | NO_FLOORS | {"disk.omega": 2e4, "physics.magnetic_field": True}
    sim = tangled(box(nx, 8, "rotation", ny=ny, keys=keys))
    sim.gas.update(dye=sim.gas.density / 10)
    sim.advance_to(0.4999 * CROSSING / 20)

    def by_place():
        order = np.argsort((places(sim)[1] + 1e-6) % ny, axis=1)
        return {n: np.take_along_axis(f, order, 1) for n, f in sim.gas.fields().items()}

    before = by_place()
    sim.reindex()
    after = by_place()
    for name in ("n", "vy", "pressure", "dye", "bz"):
        assert (after[name] == before[name]).all()
    for name in ("bx", "by"):
        assert_allclose(after[name].mean(axis=(1, 2)), before[name].mean(axis=(1, 2)), rtol=1e-9)
    assert div_b(sim) < 1e-13
    take_steps(sim, 5)
    assert div_b(sim) < 1e-13


def test_net_flux_may_be_given_by_its_potential_on_a_tilted_grid():
    sim = tilted(box(12, 4, "rotation", ny=5, keys={"physics.magnetic_field": True}), 1.4)
    set_plain(sim, lambda x, y, z: {"n": 1, "pressure": 1, "az": 2 * y - 3 * x, "ax": -5 * y})
    for name, expected in {"bx": 2, "by": 3, "bz": 5}.items():
        assert_allclose(plain(sim)[name], expected, rtol=1e-12)


def test_output_on_cartesian_cells_conserves_and_makes_no_new_extreme():
    sim = tilted(box(12, 6, "rotation", ny=9, keys=DYE), 1.3)
    gas = hypersonic_volume(12, 9, 6)
    fill(sim, **gas, dye=gas["n"] > 1)
    own, found = sim.gas.fields(), sim.gather()
    assert not np.allclose(own["n"], found["n"])
    for name in ("n", "pressure", "vx", "vy", "vz", "dye"):
        weights = [1 if name in ("n", "pressure") else each["n"] for each in (own, found)]
        assert_allclose((found[name] * weights[1]).sum(1), (own[name] * weights[0]).sum(1), 0, 1e-9)
        assert own[name].min() - 1e-12 <= found[name].min()
        assert found[name].max() <= own[name].max() + 1e-12
    assert totals(sim)[0] == pytest.approx(found["n"].sum(), rel=1e-14)
    for name, values in cartesian.fields_across(sim.gas, 4).items():
        assert_allclose(values, found[name][:, 4], rtol=1e-12, atol=1e-12)


def plugins_box(sim) -> Box:
    return Box(sim, sim.heating, sim.feedback, sim.clusters, "test", sim.plugins.asked)


def test_plugin_keeps_its_coordinates_and_they_follow_the_flow():
    sim = box(8, 4, "rotation", ny=6, dx=50.0)
    fill(sim, n=1.0, pressure=RAM)
    x, y, z = plugins_box(sim).coordinates
    start = y.copy()
    sim.advance_to(0.3 / OMEGA * CROSSING)
    assert_allclose(y, (start - 0.3 * x + 150) % 300 - 150, atol=1e-3)
    assert [a is b for a, b in zip((x, y, z), plugins_box(sim).coordinates, strict=True)] == [
        True
    ] * 3


@pytest.mark.parametrize("shear", [0.0, 0.3, 1.7])
def test_gradient_of_a_shearing_wave_is_right_up_to_the_edges(shear):
    sim = tilted(box(70, 8, "rotation", ny=40, keys={"grid.z_boundary": "outflow"}), shear)
    x, y, z = plugins_box(sim).coordinates
    ky = 2 * math.pi / 40
    kx = shear * ky - 2 * math.pi * round(shear * 70 / 40 + 1) / 70
    found = plugins_box(sim).gradient(np.sin(kx * x + ky * y) + 3 * z)
    wave = np.cos(kx * x + ky * y) + 0 * z
    for part, expected in zip(found, (kx * wave, ky * wave, 3), strict=True):
        assert_allclose(part, expected, atol=ky**3)


def test_gradient_in_2d_has_two_parts():
    sim = box(40, 30)
    x, z = plugins_box(sim).coordinates
    kx, kz = 2 * math.pi / 40, 2 * math.pi / 30
    along_x, along_z = plugins_box(sim).gradient(np.sin(kx * x + kz * z))
    assert_allclose(along_x, math.sin(kx) * np.cos(kx * x + kz * z), atol=1e-12)
    assert_allclose(along_z, math.sin(kz) * np.cos(kx * x + kz * z), atol=1e-12)
