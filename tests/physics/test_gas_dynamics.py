"""Shocks, sound and contacts, against exact solutions."""

import math
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.problems import CROSSING, GAMMA, RAM, box, centres, fill, take_steps
from support.riemann import Side, solution, star_state

#: Left, right, and a time in which no wave goes further than half a unit.
TUBES = {
    "sod": (Side(1, 0, 1), Side(0.125, 0, 0.1), 0.2),
    "sonic_fan": (Side(1, 0.75, 1), Side(0.125, 0, 0.1), 0.2),
    "blast": (Side(1, 0, 1000), Side(1, 0, 0.01), 0.012),
    "parting": (Side(1, -1, 0.4), Side(1, 1, 0.4), 0.2),
    "collision": (Side(1, 20, 0.1), Side(4, -10, 0.1), 0.02),
}


@cache
def shock_tube(name: str, axis: str, cells: int) -> tuple[np.ndarray, np.ndarray]:
    """The computed and exact [density, velocity, pressure] on `cells` cells about the membrane."""
    left, right, time = TUBES[name]
    # Twice as long, so that the waves from the periodic edge stay out of the part compared.
    nx, ny, nz = (2 * cells if axis == name else 4 for name in "xyz")
    keys = {"gas.gamma": 1.4, "hydro.temperature_floor": 1e-6}
    sim = box(nx, nz, ny=ny if axis == "y" else None, dx=1 / cells, keys=keys)
    place = centres(sim)[{"x": 0, "y": 1, "z": -1}[axis]]
    n, v, pressure = (np.where(place < 0, a, b) for a, b in zip(left, right, strict=True))
    fill(sim, n=n, pressure=RAM * pressure, **{f"v{axis}": v})
    sim.advance_to(time * CROSSING)
    gas = sim.gather()
    found = np.array([gas["n"], gas[f"v{axis}"], gas["pressure"] / RAM])
    line = found[:, 0] if axis == "x" else found[:, :, 0] if axis == "z" else found[:, 0, :, 0]
    middle = abs(place.ravel()) < 0.5
    return line[:, middle], solution(left, right, 1.4, place.ravel()[middle] / time)


def test_exact_solver_gives_the_textbook_star_states():
    assert star_state(*TUBES["sod"][:2], 1.4) == pytest.approx((0.30313, 0.92745), rel=1e-5)
    assert star_state(*TUBES["blast"][:2], 1.4) == pytest.approx((460.894, 19.5975), rel=1e-5)


@pytest.mark.parametrize("axis", "xy")  # z is compared with x below.
@pytest.mark.parametrize("name", TUBES)
def test_shock_tube_follows_the_exact_solution(name, axis):
    found, exact = shock_tube(name, axis, 256)
    # A jump spread evenly over w cells is off by w/4 cells' worth of its height. Contacts spread
    # most, to about (steps)^(1/3) cells, which is under 8 here.
    variation = abs(np.diff(exact)).sum(axis=1)
    assert (abs(found - exact).sum(axis=1) < 2 * variation).all()


@pytest.mark.parametrize("name", TUBES)
def test_shock_tube_converges(name):
    coarse, fine = (abs(np.subtract(*shock_tube(name, "x", n))[0]).mean() for n in (64, 256))
    # At a contact a second-order scheme converges as dx^(2/3), and a first-order one as dx^(1/2).
    assert math.log(coarse / fine, 4) > 0.6


@pytest.mark.parametrize("name", TUBES)
def test_shock_tube_is_the_same_along_x_and_z(name):
    along_x, along_z = (shock_tube(name, axis, 256)[0] for axis in "xz")
    assert_allclose(along_x, along_z, rtol=1e-9, atol=1e-9)


def sound_wave_error(cells: int, along_x: int, along_z: int) -> float:
    """The mean error of the density after one period, over the amplitude."""
    sim = box(cells if along_x else 4, cells if along_z else 4, dx=1 / cells)
    x, z = centres(sim)
    amplitude, sound, modes = 1e-7, 10.0, math.hypot(along_x, along_z)
    wave = amplitude * np.sin(2 * math.pi * (along_x * x + along_z * z))
    fill(
        sim,
        n=1 + wave,
        vx=sound * wave * along_x / modes,
        vz=sound * wave * along_z / modes,
        pressure=RAM * sound**2 * (1 / GAMMA + wave),
    )
    sim.advance_to(CROSSING / (modes * sound))
    return abs(sim.gather()["n"] - 1 - wave).mean() / amplitude


@pytest.mark.parametrize("direction", [(1, 0), (0, 1), (1, -1)], ids=["x", "z", "diagonal"])
def test_sound_wave_converges_at_second_order(direction):
    coarse, fine = (sound_wave_error(cells, *direction) for cells in (64, 128))
    # The limiter flattens the crests, which bends the order a little from 2.
    assert math.log2(coarse / fine) == pytest.approx(2, abs=0.2)
    # Plain centred differences would lag by (k dx)^2 / 6 of the distance travelled.
    assert fine < 2 * math.pi * (2 * math.pi / 128) ** 2 / 6


def test_cloud_at_rest_in_pressure_balance_keeps_its_sharp_edge():
    sim = box(12, 12)
    x, z = centres(sim)
    n = np.where(np.hypot(x, z) < 4, 100.0, 0.3)
    fill(sim, n=n, vy=np.where(n > 1, 5.0, 0.0), pressure=3000.0)
    gas = take_steps(sim, 50)
    assert_allclose(gas["n"], n, rtol=1e-10)
    assert_allclose(gas["pressure"], 3000.0, rtol=1e-10)


def test_moving_cloud_disturbs_neither_pressure_nor_velocity():
    sim = box(24, 24)
    x, z = centres(sim)
    fill(sim, n=np.where(np.hypot(x, z) < 4, 100.0, 0.3), vx=30.0, vz=-20.0, pressure=3000.0)
    gas = take_steps(sim, 50)
    for name, value in {"vx": 30.0, "vz": -20.0, "pressure": 3000.0}.items():
        assert_allclose(gas[name], value, rtol=1e-8)  # round-off, times Mach^2


def test_step_is_the_courant_fraction_of_the_fastest_crossing():
    sim = box(9, 8, dx=2.0)
    vz = np.zeros((8, 9))
    vz[5, 8] = -40.0
    fill(sim, n=1.0, vx=3.0, vy=500.0, vz=vz, pressure=RAM * 10.0**2 / GAMMA)
    assert sim.stable_timestep() == pytest.approx(0.4 * 2.0 / (40 + 10) * CROSSING)


@pytest.mark.parametrize("axis", ["x", "z"])
def test_cloud_at_higher_pressure_is_only_a_slow_piston_to_thin_gas(axis):
    # No part of a cloud expands faster than 2 c / (gamma - 1), which is far below the thin gas's
    # speed of sound. The waves in the thin gas are weak, and it is they that set the time step.
    sim = box(16, 16)
    x, z = centres(sim)
    in_cloud = abs(x if axis == "x" else z) < 4
    gas = {"n": np.where(in_cloud, 200.0, 1e-6), "temperature": np.where(in_cloud, 25.0, 1e8)}
    # It drifts, so that the cell behind it stays thin.
    fill(sim, **gas, **{f"v{axis}": 1.0 * in_cloud})
    piston_speed = 1.0 + 2 * np.sqrt(GAMMA * 25 / 154.19) / (GAMMA - 1)
    first_step = sim.stable_timestep()
    for _ in range(100):
        # Its echoes between the cloud's two faces can double that.
        assert abs(take_steps(sim, 1)[f"v{axis}"]).max() < 2 * piston_speed
    assert sim.dt == pytest.approx(first_step, rel=0.02)


@pytest.mark.parametrize(
    ("ny", "keys"),
    [(None, {}), (4, {}), (4, {"physics.magnetic_field": True})],
    ids=["2D", "3D", "MHD"],
)
@pytest.mark.parametrize("along", ["x", "z"])
def test_shocks_between_two_streams_stay_plane(ny, keys, along):
    nx, nz = (16, 256) if along == "z" else (256, 16)
    sim = box(nx, nz, ny=ny, keys=keys)
    place, across = (centres(sim)[-1], -1) if along == "z" else (centres(sim)[0], 0)
    noise = np.random.default_rng(1).normal(size=sim.config.grid.shape)
    fill(sim, n=1 + 1e-6 * noise, pressure=2544, **{f"v{along}": 20 - 100 * np.tanh(8 * place)})
    sim.advance_to(0.73)
    n = np.moveaxis(sim.gather()["n"].take(range(88, 200), axis=-1 - across), across, 0)
    assert n.max() == pytest.approx(4, rel=0.05)
    assert (n.std(axis=0) / n.mean(axis=0)).max() < 1e-4
