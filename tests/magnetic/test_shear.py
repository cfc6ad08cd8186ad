"""A field in the shearing box, and on its sheared edge."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from support.magnetic import NO_FLOORS, div_b, magnetic_box, plain, set_plain, tangled
from support.problems import CROSSING, GAMMA, PROCESSES, centres, take_steps

OMEGA = 0.028  # km/s/pc


def test_radial_field_winds_into_an_azimuthal_one_and_heats_nothing():
    sim = magnetic_box(10, 6, 4, "rotation", dx=20.0, keys={"disk.shear": 1.5})
    set_plain(sim, lambda x, y, z: {"n": 1, "pressure": 4, "bx": 1, "bz": 0.5})
    sim.advance_to(CROSSING * 3 / OMEGA)
    gas = plain(sim)
    for name, expected in {"bx": 1, "by": -4.5, "bz": 0.5, "pressure": 4, "n": 1, "vy": 0}.items():
        assert_allclose(gas[name], expected, atol=1e-7)


def loop_error(cells):
    """A weak loop rides an epicycle out through the right edge, and in at the left."""
    side, radius, speed, kappa = 100.0, 25.0, 1.6, math.sqrt(2) * OMEGA
    sim = magnetic_box(cells, cells, 4, "rotation", dx=side / cells, keys=NO_FLOORS)

    def potential(x, y):
        y = (y + side / 2) % side - side / 2
        return 1e-4 * np.cos(np.minimum(np.hypot(x - 20, y) / radius, 1) * math.pi / 2) ** 4

    flow = {"n": 1, "pressure": 1, "vx": speed}
    set_plain(sim, lambda x, y, z: flow | {"az": potential(x, y)})
    time = math.pi / (2 * kappa)
    sim.advance_to(CROSSING * time)

    def carried(x, y):
        start, y = x - speed / kappa, y + 2 * OMEGA * speed / kappa**2
        return sum(potential(x0, y + OMEGA * start * time) for x0 in (start, start + side))

    (x, y, _), gas, h = centres(sim), plain(sim), 1e-3
    bx, by = carried(x, y + h) - carried(x, y - h), carried(x - h, y) - carried(x + h, y)
    assert abs(by[..., : cells // 2]).sum() > abs(by[..., cells // 2 :]).sum()
    error = np.hypot(gas["bx"] - bx / (2 * h), gas["by"] - by / (2 * h))
    return error.mean() / np.hypot(bx / (2 * h), by / (2 * h)).mean()


def test_field_loop_passes_through_the_sheared_edge():
    coarse, fine = loop_error(48), loop_error(96)
    assert fine < 0.1
    assert math.log2(coarse / fine) > 1.8


def test_flow_across_a_loops_plane_makes_no_field_across_it():
    """Only if the divergence that the edge fields see is zero (Gardiner & Stone 2008)."""
    sim = magnetic_box(24, 16, 4, keys=NO_FLOORS)
    flow = {"n": 1, "pressure": 1, "vx": 2, "vy": 1, "vz": 1}
    set_plain(sim, lambda x, y, z: flow | {"az": 1e-3 * np.maximum(6 - np.hypot(x, y), 0)})
    gas = take_steps(sim, 150)
    assert abs(gas["bz"]).max() < 1e-11 * abs(gas["by"]).max()


def shearing_wave_errors(cells):
    """Of the field, in the box and in its edge cells, as a wave swings from leading to trailing."""
    side, sound, size, field = 200.0, 3.0, 1e-6, np.array([0.5, 1.5, 1.0])
    sim = magnetic_box(cells, cells, cells, "rotation", dx=side / cells, keys=NO_FLOORS)
    start, end = 2 * math.pi / side * np.array([-1, 1, 1]), 1.3 / OMEGA

    def wave_at(time):
        return start + [OMEGA * time * start[1], 0, 0]  # noqa: RUF005

    def linear(time, state):
        n, v, b = state[0], state[1:4], state[4:]
        k, mean = wave_at(time), field - [0, OMEGA * time * field[0], 0]
        force = 1j * ((k @ mean) * b - k * (sound**2 * n + mean @ b))
        stretch = 1j * ((k @ mean) * v - mean * (k @ v)) - [0, OMEGA * b[0], 0]
        return [-1j * k @ v, *(force + OMEGA * np.array([2 * v[1], -v[0], 0])), *stretch]

    def phase(k, x, y, z):
        return size * np.exp(1j * (k[0] * x + k[1] * y + k[2] * z))

    uniform = {"n": 1, "pressure": sound**2 / GAMMA, "bx": field[0], "by": field[1], "bz": field[2]}
    set_plain(sim, lambda *at: uniform | {"vx": phase(start, *at).real})
    sim.advance_to(CROSSING * end)
    first = np.array([0, 1, 0, 0, 0, 0, 0], complex)
    b = solve_ivp(linear, (0, end), first, rtol=1e-9, atol=1e-12).y[4:, -1]
    gas, now = plain(sim), phase(wave_at(end), *centres(sim))
    parts = [gas[name] - gas[name].mean() for name in ("bx", "by", "bz")]
    error = np.linalg.norm(
        [got - (want * now).real for got, want in zip(parts, b, strict=True)], axis=0
    )
    return np.array([error.mean(), error[..., [0, -1]].mean()]) / (size * np.linalg.norm(b))


def test_magnetised_shearing_wave_converges_at_second_order_up_to_the_edge():
    coarse, fine = shearing_wave_errors(16), shearing_wave_errors(32)
    assert (np.log2(coarse / fine) > 1.7).all()
    assert (fine < 0.03).all()


@pytest.mark.parametrize("q", [1.0, 1.5])
def test_magnetorotational_instability_grows_at_half_the_shear_rate(q):
    """The fastest mode has (k v_A)^2 = q (1 - q / 4) Omega^2 (Balbus & Hawley 1998)."""
    sim = magnetic_box(4, 4, 64, "rotation", dx=4.0, keys=NO_FLOORS | {"disk.shear": q})
    k = 2 * math.pi / sim.config.grid.lz
    uniform = {"n": 1, "pressure": 4, "bz": OMEGA * math.sqrt(q * (1 - q / 4)) / k}
    set_plain(sim, lambda x, y, z: uniform | {"vx": 1e-7 * np.sin(k * z)})
    sizes = []
    for growth_times in (7, 9):
        sim.advance_to(CROSSING * growth_times / (q * OMEGA / 2))
        sizes.append(plain(sim)["bx"].std())
    assert math.log(sizes[1] / sizes[0]) == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize("boundary", ["periodic", "outflow"])
def test_no_plane_gains_vertical_flux_in_a_sheared_tangle(boundary):
    keys = {"disk.omega": 3000, "grid.z_boundary": boundary}
    sim = tangled(magnetic_box(21, 10, 12, *PROCESSES[:5], keys=keys))
    take_steps(sim, 150)
    assert_allclose(plain(sim)["bz"].mean(axis=(1, 2)), -2, rtol=1e-8)
    assert np.ptp(plain(sim)["bz"].mean(axis=(1, 2))) < 1e-13
    assert div_b(sim) < 1e-13
    assert sim.counts()["repairs"] > 100


def test_net_azimuthal_flux_follows_the_net_radial_flux_in_a_tangle():
    sim = tangled(magnetic_box(21, 10, 12, "rotation", keys={"disk.omega": 3000}))
    take_steps(sim, 100)
    gas = plain(sim)
    assert gas["bx"].mean() == pytest.approx(1, rel=1e-8)
    assert gas["by"].mean() == pytest.approx(5 - 3 * sim.time / CROSSING, rel=1e-8)
