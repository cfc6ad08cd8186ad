"""Supernova remnants (KKO11 section 3.2.1)."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.problems import (
    CONSTANTS,
    MASS_DENSITY,
    box,
    centres,
    fill,
    hypersonic_gas,
    starburst,
    take_steps,
    totals,
)

RADIUS, MOMENTUM = 10.0, 3e5
#: The stencil of stored runs, with which a cell is wholly in or out. See test_round_remnants.py.
CENTRES = {"feedback.stencil": "centres"}


def explode_in_cell(sim, z_index, x_index, y_offset):
    """A star's remnant."""
    sim.feedback.fixed.explode(sim.gas.geometry.centre(z_index, 0, x_index), y_offset, n=1.0)


@pytest.mark.parametrize("dx", [1.0, 2.0, 4.0, 5.0])
def test_mean_remnant_gives_half_its_momentum_along_each_axis(dx):
    sim = box(24, 24, "star_formation", dx=dx, keys=CENTRES)
    # Between the offsets at which the remnant's rim meets a cell's centre, nothing changes.
    squares = {(i * i + j * j) * dx**2 for i in range(11) for j in range(11)}
    offsets = sorted({0.0} | {np.sqrt(RADIUS**2 - s) for s in squares if s < RADIUS**2})
    mean = np.zeros(2)
    for near, far in itertools.pairwise(offsets):
        fill(sim, n=100.0, temperature=50.0)
        explode_in_cell(sim, 12, 12, (near + far) / 2)
        gas = sim.gather()
        mean += [abs(gas["n"] * gas[v]).sum() * (far - near) / RADIUS for v in ("vx", "vz")]
    assert_allclose(mean * MASS_DENSITY * dx**2 * 2 * RADIUS, MOMENTUM / 2, rtol=CONSTANTS)


def test_well_resolved_remnant_has_the_papers_profile():
    dx, y_offset = 0.25, -6.1
    sim = box(84, 84, "star_formation", dx=dx, keys=CENTRES)
    fill(sim, n=100.0, temperature=50.0)
    explode_in_cell(sim, 42, 42, y_offset)
    x, z = (place - dx / 2 for place in centres(sim))
    distance = np.hypot(x, z)
    peak = 15 * MOMENTUM / (32 * RADIUS**3)
    push = peak * distance / RADIUS**2 * (distance**2 <= RADIUS**2 - y_offset**2)
    gas = sim.gather()
    # The grid's normalisation sums a function with a square-root edge.
    for name, place in (("vx", x), ("vz", z)):
        assert_allclose(
            MASS_DENSITY * gas["n"] * gas[name], push * place, rtol=(dx / RADIUS) ** 1.5
        )


@pytest.mark.parametrize(("z_index", "x_index"), [(12, 13), (0, 0), (23, 25), (2, 24)])
def test_remnant_mixes_mass_momentum_and_heat_within_its_circle_alone(z_index, x_index):
    sim = box(26, 24, "star_formation", keys=CENTRES)
    start = hypersonic_gas(26, 24)
    fill(sim, **start)
    before, sums = sim.gather(), totals(sim)
    explode_in_cell(sim, z_index, x_index, 5.5)
    after = sim.gather()
    up, across = (np.arange(24) - z_index + 12) % 24 - 12, (np.arange(26) - x_index + 13) % 26 - 13
    inside = up[:, np.newaxis] ** 2 + across**2 <= RADIUS**2 - 5.5**2
    for name in before:
        assert_array_equal(after[name][~inside], before[name][~inside])
    for name in ("n", "pressure"):  # the kinetic energy lost in mixing does not become heat
        assert_allclose(after[name][inside], before[name][inside].mean(), rtol=1e-7)
    assert_allclose(totals(sim)[:4], sums[:4], rtol=1e-10)


def test_remnant_does_not_wrap_through_an_outflow_boundary():
    sim = box(24, 24, "star_formation", keys={"grid.z_boundary": "outflow"})
    fill(sim, n=100.0, temperature=50.0)
    explode_in_cell(sim, 1, 12, 0.0)
    moving = abs(sim.gather()["vz"]).max(axis=1) > 0
    assert np.flatnonzero(moving).tolist() == [0, *range(2, 12)]


def test_remnant_wider_than_the_box_keeps_mass_and_momentum():
    sim = box(6, 8, "star_formation")
    fill(sim, **hypersonic_gas(6, 8))
    before = totals(sim)
    explode_in_cell(sim, 1, 5, 0.0)
    assert totals(sim)[4] > before[4]
    assert_allclose(totals(sim)[:4], before[:4], rtol=1e-10)


@pytest.mark.parametrize("advection", [True, False], ids=["advected", "literal"])
def test_mass_is_conserved_to_round_off_through_supernovae(advection):
    sim = starburst(37, 36, {"hydro.orbital_advection": advection})
    mass = totals(sim)[0]
    take_steps(sim, 300)
    assert len(sim.supernovae) >= 3
    assert sim.counts()["repairs"] > 0
    assert totals(sim)[0] == pytest.approx(mass, rel=1e-14)


def test_step_after_a_supernova_heeds_its_ejecta():
    sim = starburst(36, 36)
    for _ in range(100):
        sim.step()
        if len(sim.supernovae):
            break
    gas = sim.gather()
    ejecta = max(abs(gas["vx"]).max(), abs(gas["vz"]).max())
    assert ejecta > 20
    assert sim.stable_timestep() < 0.4 * 2.0 / ejecta
