"""Gravity of the gas and of the stars."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from support.problems import (
    CONSTANTS,
    CROSSING,
    G_RHO,
    GAMMA,
    MASS_DENSITY,
    RAM,
    box,
    centres,
    fill,
    totals,
)

from kimsim import galaxy

VACUUM = 1e-30
#: The squared frequency of vertical oscillation under 0.05 M_sun/pc^3 of stars, in (km/s/pc)^2.
STELLAR = 4 * math.pi * G_RHO * 0.05 / MASS_DENSITY


def potential_of(n: np.ndarray, dx: float) -> np.ndarray:
    """The potential in (km/s)^2 on the box's rows, and on one more below and above."""
    nz, nx = n.shape
    sim = box(nx, nz, "self_gravity", dx=dx)
    fill(sim, n=n, temperature=100.0)
    sim.gas.fill_ghosts()
    sim.gravity.own.solve(0.0)
    return sim.gravity.forces.potential[:, sim.gas.grid.margin :][:, :nx].copy()


@pytest.mark.parametrize("nx", [16, 15])
@pytest.mark.parametrize("row", [0, 4, 11])
def test_sheet_pulls_with_two_pi_g_sigma_at_any_distance(nx, row):
    n = np.full((12, nx), VACUUM)
    n[row] = 7.0
    distance = 2.0 * abs(np.arange(-1, 13) - row)[:, np.newaxis] + np.zeros(nx)
    potential = potential_of(n, dx=2.0)
    expected = 2 * math.pi * G_RHO * 7.0 * 2.0 * distance
    assert_allclose(potential - potential[row + 1], expected, rtol=CONSTANTS, atol=1e-14)


@pytest.mark.parametrize("nx", [64, 63, 62])
@pytest.mark.parametrize(("mode", "row"), [(1, 0), (2, 9), (3, 23)])
def test_potential_of_a_rippled_sheet_decays_as_exp_minus_k_z(nx, mode, row):
    dx, k = 2.0, 2 * math.pi * mode / (2.0 * nx)
    ripple = 0.5 * np.cos(k * dx * np.arange(nx) + 0.7)
    n = np.full((24, nx), VACUUM)
    n[row] = 1 + ripple
    potential = potential_of(n, dx)
    distance = dx * abs(np.arange(-1, 25) - row)[:, np.newaxis]
    depth = 2 * math.pi * G_RHO * dx / k
    expected = -depth * np.exp(-k * distance) * ripple
    # The five-point Laplacian makes the well shallower by (k dx)^2 / 12, to leading order.
    error = potential - potential.mean(axis=1, keepdims=True) - expected
    assert abs(error).max() < 1.1 * (k * dx) ** 2 / 12 * 0.5 * depth


@pytest.mark.parametrize("nx", [4, 5, 18, 32, 37])
def test_any_density_obeys_poissons_equation_with_vacuum_outside(nx):
    n = np.random.default_rng(0).uniform(0.1, 10, (10, nx))
    padded = np.pad(n, ((3, 5), (0, 0)), constant_values=VACUUM)
    potential, taller = potential_of(n, 1.0), potential_of(padded, 1.0)
    # Adding empty rows changes nothing, in the rows outside the box either.
    assert_allclose(potential, taller[3:-5], rtol=1e-11, atol=1e-13)
    inner = taller[1:-1]
    laplacian = taller[2:] + taller[:-2] + np.roll(inner, 1, 1) + np.roll(inner, -1, 1) - 4 * inner
    assert_allclose(laplacian, 4 * math.pi * G_RHO * padded, rtol=CONSTANTS, atol=1e-13)


@pytest.mark.parametrize("gravity_over_pressure", [0.5, 2.0], ids=["stable", "unstable"])
def test_jeans_dispersion_relation(gravity_over_pressure, monkeypatch):
    cells, n, amplitude = 64, 10.0, 1e-6
    k, attraction = 2 * math.pi / cells, 4 * math.pi * G_RHO * n
    sound = math.sqrt(attraction / gravity_over_pressure) / k
    # Jeans's swindle: an outward pull holds up the uniform background. The box is so tall that its
    # middle hears nothing of the top and bottom.
    monkeypatch.setattr(galaxy, "external_gravity", lambda disk, z: attraction * z)
    keys = {"hydro.temperature_floor": 1e-3}
    sim = box(cells, 3 * cells, "self_gravity", "external_gravity", keys=keys)
    shape = np.cos(k * centres(sim)[0])
    wave = amplitude * shape
    fill(sim, n=n * (1 + wave), pressure=RAM * n * sound**2 * (1 / GAMMA + wave))
    time = 1.5 / (k * sound)
    sim.advance_to(time * CROSSING)
    growth = 2 * ((sim.gather()["n"][3 * cells // 2] / n - 1) * shape).mean() / amplitude
    squared_frequency = (np.arccos(complex(growth)) ** 2).real / time**2
    # Centred differences weaken either term by at most (k dx)^2 / 3.
    tolerance = k**2 / 3 * ((k * sound) ** 2 + attraction)
    assert squared_frequency == pytest.approx((k * sound) ** 2 - attraction, abs=tolerance)


def unrest_of_layer(rows: int, processes: tuple[str, ...]) -> float:
    """The most that an isothermal layer's density changes in one vertical period, over its mass."""
    sound, midplane = 7.0, 2.0
    stars = STELLAR * ("external_gravity" in processes)
    own = 4 * math.pi * G_RHO * midplane * ("self_gravity" in processes)
    height = sound / math.sqrt(stars + own)
    sim = box(4, rows, *processes, dx=8 * height / rows)
    z = centres(sim)[1]
    potential = solve_ivp(
        lambda z, y: [y[1], stars + own * math.exp(-y[0] / sound**2)],
        (0, 4 * height),
        [0, 0],
        dense_output=True,
        rtol=1e-10,
        atol=1e-12,
    ).sol(abs(z.ravel()))[0]
    n = midplane * np.exp(-potential / sound**2).reshape(z.shape)
    fill(sim, n=n, pressure=RAM * n * sound**2)
    changes = []
    for time in np.linspace(0, 2 * math.pi * height / sound, 9)[1:]:
        sim.advance_to(time * CROSSING)
        changes.append(abs(sim.gather()["n"] - n).mean() / n.mean())
    return max(changes)


@pytest.mark.parametrize(
    "processes", [("external_gravity",), ("self_gravity",), ("external_gravity", "self_gravity")]
)
def test_hydrostatic_layer_stays_put_to_second_order(processes):
    coarse, fine = unrest_of_layer(64, processes), unrest_of_layer(128, processes)
    assert fine < (8 / 128) ** 2  # (dx / H)^2
    assert math.log2(coarse / fine) > 1.8


def test_displaced_layer_swings_at_the_stellar_frequency_whatever_its_own_gravity():
    sim = box(4, 256, "external_gravity", "self_gravity", dx=2.0)
    z = centres(sim)[1]
    n = 1e-6 + 10 * np.exp(-0.5 * ((z - 60) / 20) ** 2)
    fill(sim, n=n, pressure=RAM * n * 2.0)
    frequency = math.sqrt(STELLAR)
    for phase in (math.pi / 2, math.pi):
        sim.advance_to(phase / frequency * CROSSING)
        n = sim.gather()["n"]
        # Only the mass flux's error moves the centre of mass: (dx / thickness)^2 of the swing.
        assert (n * z).sum() / n.sum() == pytest.approx(60 * math.cos(phase), abs=60 * 0.1**2)


def test_moving_cloud_does_not_drag_on_itself():
    sim = box(48, 48, "self_gravity")
    x, z = centres(sim)
    n = 0.1 + 300 * np.exp(-0.5 * (np.hypot(x, z) / 4) ** 2)
    fill(sim, n=n, vx=10.0, pressure=30000.0)
    before = totals(sim)
    sim.advance_to(1.0)
    # A potential that lagged half a step would pull the cloud back by about 2 pi G rho v dt / 2.
    lagging = 2 * math.pi * G_RHO * 150 * 10.0 * sim.stable_timestep() / 2 * sim.time
    assert abs(totals(sim)[1] - before[1]) / before[0] < lagging / 4**2
