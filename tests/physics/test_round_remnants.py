"""Remnants by covered volume (Kim, Ostriker & Kim 2013, section 2.1), and Simulation.explode."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import map_coordinates
from support.problems import (
    CONSTANTS,
    CROSSING,
    MASS_DENSITY,
    box,
    centres,
    fill,
    hypersonic_volume,
    places,
    totals,
)

from kimsim.errors import InputError

RADIUS, MOMENTUM, OMEGA = 10.0, 3e5, 0.028


def radial_momentum(gas, offsets, volume: float) -> float:
    distance = np.sqrt(sum(offset**2 for offset in offsets))
    outward = sum(gas[v] * offset for v, offset in zip(("vx", "vy", "vz"), offsets, strict=True))
    return (gas["n"] * outward / np.maximum(distance, 1e-9)).sum() * MASS_DENSITY * volume


@pytest.mark.parametrize("stencil", ["covered", "centres"])
@pytest.mark.parametrize("dx", [1.0, 2.0, 4.0, 5.0])
def test_remnant_has_its_radial_momentum_and_no_net_one(dx, stencil):
    sim = box(24, 24, ny=24, dx=dx, keys={"feedback.stencil": stencil})
    fill(sim, n=100.0, temperature=50.0)
    sim.explode(dx / 2, dx / 2, dx / 2)
    offsets = [place - dx / 2 for place in centres(sim)]
    assert radial_momentum(sim.gather(), offsets, dx**3) == pytest.approx(MOMENTUM, rel=CONSTANTS)
    assert abs(totals(sim)[1:4]).max() * MASS_DENSITY * dx**3 < 1e-12 * MOMENTUM


def test_well_resolved_remnant_has_the_papers_profile_and_volume():
    sim = box(24, 24, ny=24)
    fill(sim, n=100.0, temperature=50.0)
    sim.explode(0.5, 0.5, 0.5)
    x, y, z = (place - 0.5 for place in centres(sim))
    distance = np.sqrt(x**2 + y**2 + z**2)
    push = 5 * MOMENTUM / (4 * math.pi * RADIUS**3) * distance * y / RADIUS**2
    gas, within = sim.gather(), distance < RADIUS - 1
    found = MASS_DENSITY * gas["n"] * gas["vy"]
    # A cell is pushed as its centre is, which errs at second order in dx / r.
    assert_allclose(found[within], push[within], rtol=RADIUS**-2, atol=1e-9)
    assert not found[distance > RADIUS + 1].any()


@pytest.mark.parametrize("column", [0, 2, 23])
@pytest.mark.parametrize("shift", [0.0, 5.0, 7.4, -10.5])
def test_remnant_across_the_edge_follows_the_shear(column, shift):
    sim = box(24, 12, "rotation", ny=24, dx=2.0)
    sim.time = (24 + shift) / (OMEGA * 24) * CROSSING
    x, y, z = places(sim)
    fill(sim, n=100.0, temperature=50.0)
    centre = x.ravel()[column], y[..., column].min(), 11.0
    sim.explode(*centre)
    wraps = np.rint((centre[0] - x) / 48)
    offsets = [
        x + 48 * wraps - centre[0],
        (y - wraps * 2 * shift - centre[1] + 24) % 48 - 24,
        (z - centre[2] + 12) % 24 - 12,
    ]
    gas = sim.gas.fields()
    assert radial_momentum(gas, offsets, 8.0) == pytest.approx(MOMENTUM, rel=CONSTANTS)
    assert abs(totals(sim)[1:4]).max() * MASS_DENSITY * 8 < 1e-12 * MOMENTUM
    beyond = np.sqrt(sum(offset**2 for offset in offsets)) > RADIUS + math.hypot(1, 1.5, 1)
    assert not gas["vy"][beyond].any()


@pytest.mark.parametrize("shape", [(24, 22, 26), (6, 5, 8)], ids=["roomy", "smaller than it"])
def test_remnant_mixes_without_losing_mass_momentum_or_heat(shape):
    nx, ny, nz = shape
    sim = box(nx, nz, "rotation", ny=ny)
    sim.time = 11.0
    fill(sim, **hypersonic_volume(*shape))
    before, heat = totals(sim), sim.gather()["pressure"].sum()
    sim.explode(nx / 2, 0.0, -nz / 2, momentum=1e3)
    assert_allclose(totals(sim)[:4], before[:4], rtol=1e-9)
    assert sim.gather()["pressure"].sum() == pytest.approx(heat, rel=1e-7)


def elongation(dx: float, ny: int | None, keys: dict) -> float:
    """The cavity's longest radius over its shortest, once it has grown to about twice its size."""
    cells = 2 * round(32 / dx)
    sim = box(
        cells, cells, "cooling", ny=ny and cells, dx=dx, keys=keys | {"feedback.fixed_heating": 1}
    )
    fill(sim, n=30.0, temperature=100.0)
    sim.explode(dx / 2, dx / 2 if ny else 0.0, dx / 2)
    sim.advance_to(0.6)
    n, radii = sim.gather()["n"], np.linspace(0, cells / 2 - 1, 200)
    directions = np.random.default_rng(0).normal(size=(n.ndim, 60))
    directions = np.hstack([directions, np.tril(np.ones((n.ndim, n.ndim))).T])
    directions /= np.linalg.norm(directions, axis=0)
    profiles = map_coordinates(n, cells / 2 + directions[..., np.newaxis] * radii, order=1)
    edges = radii[(profiles > 15).argmax(axis=1)]
    assert edges.min() * dx > RADIUS
    return edges.max() / edges.min()


@pytest.mark.parametrize(("dx", "ny"), [(1.0, None), (2.0, None), (2.0, 1), (4.0, 1), (5.0, 1)])
def test_cavity_is_round_to_about_a_cell(dx, ny):
    assert elongation(dx, ny, {}) < 1 + dx / RADIUS


def test_cells_taken_by_their_centres_grow_jets():
    assert elongation(2.0, 1, {"feedback.stencil": "centres"}) > 1 + 2.0 / RADIUS


@pytest.mark.parametrize("dx", [1.0, 2.0, 4.0, 5.0])
def test_mean_covered_remnant_in_2d_gives_half_its_momentum_along_each_axis(dx):
    sim, count, mean = box(24, 24, dx=dx), 50, np.zeros(2)
    for y in RADIUS * (np.arange(count) + 0.5) / count:
        fill(sim, n=100.0, temperature=50.0)
        sim.explode(y=y)
        gas = sim.gather()
        mean += [abs(gas["n"] * gas[v]).sum() / count for v in ("vx", "vz")]
    # The covered shares come from 16 points along a cell's side.
    assert_allclose(mean * MASS_DENSITY * dx**2 * 2 * RADIUS, MOMENTUM / 2, rtol=16**-2)


@pytest.mark.parametrize("ny", [None, 12])
def test_explode_enters_the_catalogue_and_shortens_the_step(ny):
    sim = box(16, 14, ny=ny, dx=2.0)
    fill(sim, n=40.0, temperature=50.0)
    calm = sim.stable_timestep()
    sim.explode(x=-4.1, y=3.9, z=14.0)
    (event,) = sim.supernovae.events
    expected = (-5, 3, 0, 13, 40) if ny else (-5, 0, 3.9, 13, 40)
    assert event[["x", "y", "y_offset", "z", "n"]].item() == expected
    assert sim.stable_timestep() < calm / 10


@pytest.mark.parametrize("place", [{"x": 17.0}, {"y": -13.0}, {"z": math.nan}])
def test_explode_refuses_a_point_outside_the_box(place):
    sim = box(16, 14, ny=12, dx=2.0)
    before = sim.gas.conserved.copy()
    with pytest.raises(InputError, match="outside the box"):
        sim.explode(**place)
    assert_array_equal(sim.gas.conserved, before)
