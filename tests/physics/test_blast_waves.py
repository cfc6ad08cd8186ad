"""How adaptive remnants grow, against similarity solutions and resolved simulations."""

import math

import numpy as np
import pytest
from pytest import approx
from support.problems import CROSSING, MASS_DENSITY, fill
from support.remnants import ENERGY, Contents, adaptive_box

PLACE = (1.3, -0.7, 0.4)


def shell_radius(gas, dx, among=True):
    """The radius at which the mean density peaks, to half a cell."""
    among = np.broadcast_to(among, gas.mass.shape)
    shells = np.rint(2 * gas.radius[among] / dx).astype(int)
    mean = np.bincount(shells, gas.mass[among]) / np.maximum(np.bincount(shells), 1)
    return mean.argmax() * dx / 2


def test_one_supernova_makes_a_round_sedov_blast():
    sim = adaptive_box(40, n=1.0, pressure=10.0)
    sim.explode(*PLACE)
    for radius in (40, 70):
        sim.advance_to(CROSSING * math.sqrt((radius / 1.1517) ** 5 * MASS_DENSITY / ENERGY))
        gas = Contents(sim, PLACE)
        nearest_axis = np.abs(gas.outward).max(axis=0)
        for directions in (nearest_axis > 0.95, nearest_axis < 0.7):
            assert shell_radius(gas, 4, directions) == approx(radius, abs=4)
    # The coefficients come from integrating the similarity equations, for gamma = 5/3.
    swept = 4 / 3 * math.pi * radius**3 * MASS_DENSITY
    assert gas.radial == approx(0.526 * math.sqrt(2 * swept * ENERGY), rel=0.05)
    assert gas.kinetic.sum() == approx(0.283 * ENERGY, rel=0.1)


def test_many_supernovae_blow_a_bubble_that_grows_as_a_steady_winds():
    """Without cooling, R = 0.88 (L t^3 / rho)^(1/5) (Weaver et al. 1977)."""
    sim, interval = adaptive_box(28, dx=8, n=1.0, pressure=10.0), 0.01
    for count in range(1, 51):
        sim.explode(*PLACE)
        sim.advance_to(count * interval)
        if count in (15, 30, 50):
            radius = 0.88 * (count * ENERGY * (sim.time / CROSSING) ** 2 / MASS_DENSITY) ** 0.2
            assert shell_radius(Contents(sim, PLACE), 8) == approx(radius, abs=4)


def final_momentum(n, dx, metallicity=1):
    """That after ten shell-formation times, in gas that began in thermal equilibrium."""
    keys = {"thermal.curve": "three_phase", "run.precision": "single"}
    keys |= {"gas.mass_per_hydrogen": 1.427, "hydro.density_floor": 1e-5}
    keys |= {"thermal.metallicity": metallicity, "feedback.fixed_heating": metallicity}
    settled = adaptive_box(6, "cooling", dx=1000, keys=keys, n=n, pressure=5000 * n)
    for time in np.linspace(2, 40, 20) / n:
        settled.advance_to(time)
    reach = 2.5 * 22.6 * n**-0.42 * metallicity**-0.15 + 4 * dx
    sim = adaptive_box(2 * math.ceil(reach / dx), "cooling", dx=dx, keys=keys)
    fill(sim, n=n, pressure=settled.gather()["pressure"].mean())
    sim.explode(*PLACE)
    sim.advance_to(10 * 0.044 * n**-0.55 * metallicity**-0.35)
    return Contents(sim, PLACE).radial


#: The fit is for gas of one molecular weight. Ours is ionised, so cooler, and radiates sooner.
FALLS_SHORT = pytest.mark.xfail(
    raises=AssertionError, strict=True, reason="in thin gas, 0.67 to 0.76 of the fit"
)


@pytest.mark.parametrize(
    ("n", "dx"),
    [
        *((n, dx) for n in (1, 3, 10, 100, 1000) for dx in (4, 16)),
        pytest.param(0.1, 8, marks=FALLS_SHORT),
    ],
)
def test_a_remnant_ends_with_the_momentum_of_resolved_simulations(n, dx):
    """The fit and its margin are those of Kim & Ostriker (2017, figure 6)."""
    assert final_momentum(n, dx) == approx(2.95e5 * n**-0.16, rel=0.25)


def test_a_placed_momentum_follows_the_metallicity_as_a_resolved_remnants_does():
    """At n = 10, cells of 2 pc resolve the hot phase, and those of 16 pc are given the momentum."""
    resolved, placed = (final_momentum(10, dx, 0.1) / final_momentum(10, dx) for dx in (2, 16))
    assert resolved > 1.1
    assert placed == approx(resolved, rel=0.15)
