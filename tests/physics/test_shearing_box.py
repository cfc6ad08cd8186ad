"""Gas dynamics in three dimensions, and the shearing-periodic edge."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp
from support.problems import (
    CROSSING,
    GAMMA,
    PROCESSES,
    RAM,
    box,
    centres,
    fill,
    hypersonic_gas,
    hypersonic_volume,
    places,
    starburst,
    take_steps,
    thermal_step,
    tilted,
    totals,
)

OMEGA = 0.028  # km/s/pc
#: A shear of several cells a step, so that a short test meets the edge at many shifts.
FAST = {"disk.omega": 3000}


def sound_wave_error(cells: int) -> float:
    """The mean error of the density after one period, over the amplitude."""
    sim, amplitude = box(cells, cells, ny=2 * cells, dx=1 / cells), 1e-6
    x, y, z = centres(sim)
    k = np.array([1, 0.5, -1])
    wave = amplitude * np.sin(2 * math.pi * (k[0] * x + k[1] * y + k[2] * z))
    vx, vy, vz = (10 * wave * part / np.linalg.norm(k) for part in k)
    fill(sim, n=1 + wave, vx=vx, vy=vy, vz=vz, pressure=RAM * 100 * (1 / GAMMA + wave))
    sim.advance_to(CROSSING / (10 * np.linalg.norm(k)))
    return abs(sim.gather()["n"] - 1 - wave).mean() / amplitude


def test_oblique_sound_wave_converges_at_second_order():
    coarse, fine = sound_wave_error(24), sound_wave_error(48)
    assert math.log2(coarse / fine) > 1.8
    assert fine < 2 * math.pi * (2 * math.pi / 48) ** 2 / 6  # the lag of centred differences


def shearing_wave_errors(kind: str, q: float, ny: int) -> np.ndarray:
    """Of a wave that swings from leading to trailing while the edge wraps six times.

    They are the mean errors of the velocity over its amplitude, in the box and in its edge cells.
    """
    ly, lx, sound, amplitude, wraps = 200.0, 600.0, 2.0, 1e-6, 6
    sim = box(3 * ny, 4, "rotation", ny=ny, dx=ly / ny, keys={"disk.shear": q})
    x, y, _ = centres(sim)
    kx, ky = -math.pi * wraps / lx, 2 * math.pi / ly
    end = wraps * ly / (q * OMEGA * lx)

    def linear(time, state):
        (n, vx, vy), kx_now = state, kx + q * OMEGA * ky * time
        return [
            -1j * (kx_now * vx + ky * vy),
            -1j * kx_now * sound**2 * n + 2 * OMEGA * vy,
            -1j * ky * sound**2 * n - (2 - q) * OMEGA * vx,
        ]

    direction = {"compressive": (kx, ky), "vortical": (ky, -kx)}[kind]
    start = np.array([0, *direction], complex) / math.hypot(kx, ky)
    _, *final = solve_ivp(linear, (0, end), start, rtol=1e-10, atol=1e-12).y[:, -1]
    wave = amplitude * np.cos(kx * x + ky * y)
    fill(sim, n=1.0, vx=start[1].real * wave, vy=start[2].real * wave, pressure=RAM * 4 / GAMMA)
    sim.advance_to(end * CROSSING)
    gas, wave = sim.gather(), amplitude * np.exp(1j * (-kx * x + ky * y))
    error = np.hypot(gas["vx"] - (final[0] * wave).real, gas["vy"] - (final[1] * wave).real)
    return np.array([error.mean(), error[..., [0, -1]].mean()]) / (
        amplitude * np.linalg.norm(final)
    )


@pytest.mark.parametrize(("kind", "q"), [("compressive", 1.0), ("vortical", 1.5)])
def test_shearing_wave_converges_at_second_order_through_many_wraps(kind, q):
    coarse, fine = shearing_wave_errors(kind, q, 32), shearing_wave_errors(kind, q, 64)
    assert (np.log2(coarse / fine) > 1.8).all()
    # The lag of centred differences, over the three wavelengths that the edge's flow carries it.
    assert (fine < 3 * 2 * math.pi * (2 * math.pi / 64) ** 2 / 6).all()


def test_cloud_that_crosses_the_edge_comes_out_where_the_shear_puts_it():
    lx, ly, dx, speed, time = 96.0, 64.0, 2.0, 30.0, 1.6
    omega = 0.2  # km/s/pc
    sim = box(48, 4, "rotation", ny=32, dx=dx, keys={"disk.omega": 1000 * omega})
    x, y, _ = centres(sim)
    fill(sim, n=1 + 9 * np.exp(-((x - 24) ** 2 + y**2) / 50), vx=speed, pressure=RAM)
    sim.advance_to(time * CROSSING)
    # All the gas is on one epicycle, and the cloud is carried along y by the shear too.
    kappa = math.sqrt(2) * omega
    moved = speed / kappa * math.sin(kappa * time)
    swung = speed / kappa**2 * (1 - math.cos(kappa * time))
    unwrapped_y = -omega * 24 * time - 2 * omega * swung
    expected = 24 + moved - lx, unwrapped_y + omega * lx * time
    cloud = sim.gather()["n"] - 1
    for place, length, wanted in zip((x, y), (lx, ly), expected, strict=True):
        phase = np.angle((cloud * np.exp(2j * math.pi * (place - wanted) / length)).sum())
        assert abs(phase * length / (2 * math.pi)) < dx / 4


@pytest.mark.parametrize("boundary", ["periodic", "outflow"])
@pytest.mark.parametrize("flow", ["smooth", "hypersonic"])
def test_state_that_is_uniform_in_y_evolves_as_in_2d(flow, boundary):
    keys = FAST | {"grid.z_boundary": boundary, "feedback.fixed_heating": 1.0}
    flat, deep = (box(21, 12, *PROCESSES[:-1], ny=ny, keys=keys) for ny in (None, 6))
    x, z = centres(flat)
    ripple = np.sin(2 * math.pi * (x / 21 + z / 12))
    start = {
        "n": 10**ripple,
        "vx": 3 * ripple,
        "vy": ripple,
        "vz": 2 - ripple,
        "pressure": 4e3 + 0 * ripple,
    }
    start = start if flow == "smooth" else hypersonic_gas(21, 12)
    fill(flat, **start)
    fill(deep, **{name: values[:, np.newaxis] for name, values in start.items()})
    # A repair also replaces the fluxes along y, which in such a state changes nothing.
    for _ in range(20 if flow == "smooth" else 3):
        end = flat.time + 0.9 * min(flat.stable_timestep(), deep.stable_timestep())
        flat.step(until=end)
        deep.step(until=end)
    assert deep.counts()["repairs"] == 6 * flat.counts()["repairs"]
    assert (flat.counts()["repairs"] > 0) == (flow == "hypersonic")
    found = deep.gather()
    for name, values in flat.gather().items():
        assert abs(found[name] - values[:, np.newaxis]).max() < 1e-9 * abs(values).max()


@pytest.mark.parametrize("turn", [1, 2], ids=["x to y", "x to z"])
def test_without_rotation_no_axis_is_special(turn):
    """Repairs included. The x edge, the blocks along z and the walk along y are different code."""
    start, velocities, results = hypersonic_volume(12, 12, 12), ["vx", "vy", "vz"], []
    for n in (0, turn):
        axes, names = (
            np.roll([0, 1, 2], -n),
            dict(zip(velocities, np.roll(velocities, -n), strict=True)),
        )
        sim = box(12, 12, "conduction", ny=12)
        fill(sim, **{names.get(name, name): f.transpose(axes) for name, f in start.items()})
        results.append(take_steps(sim, 3)["n"].transpose(np.argsort(axes)))
        assert sim.counts()["repairs"] > 100
    assert_allclose(*results, rtol=1e-9)


def test_blocks_and_bands_leave_no_trace(monkeypatch):
    results = []
    for cells in (1, 70, 1000):
        monkeypatch.setattr("kimsim.kernels.blocks.BLOCK_CELLS", cells)
        monkeypatch.setattr("kimsim.kernels.blocks.BAND_CELLS", cells)
        sim = box(10, 22, *PROCESSES, ny=9, keys=FAST)
        fill(sim, **hypersonic_volume(10, 9, 22))
        results.append(take_steps(sim, 5)["pressure"])
    assert_array_equal(results[0], results[1])
    assert_array_equal(results[0], results[2])


def test_mass_is_conserved_to_round_off_with_repairs_on_the_sheared_edge():
    sim = box(4, 16, "rotation", ny=21, keys={"disk.omega": 9000})  # Half is on the edge.
    fill(sim, **hypersonic_volume(4, 21, 16))
    mass = totals(sim)[0]
    take_steps(sim, 40)
    assert sim.counts()["repairs"] > 100
    assert sim.counts()["density_floors"] == 0
    assert totals(sim)[0] == pytest.approx(mass, rel=1e-14)


def test_mass_is_conserved_to_round_off_through_supernovae_on_the_sheared_edge():
    sim = starburst(17, 16, FAST | {"star_formation.mass_per_supernova": 1}, ny=13)
    mass = totals(sim)[0]
    take_steps(sim, 150)
    assert (abs(sim.supernovae.events["x"]) > 10).sum() >= 3
    assert sim.counts()["repairs"] > 0
    assert totals(sim)[0] == pytest.approx(mass, rel=1e-14)


@pytest.mark.parametrize("s", [0.0, 0.4])
def test_step_is_set_by_the_speeds_across_the_faces_and_not_by_the_width(s):
    for nx in (10, 80):
        sim = tilted(box(nx, 4, "rotation", ny=4, dx=50.0), s)
        fill(sim, n=1.0, vx=-10.0, vy=20.0, vz=30.0, pressure=RAM * 16 / GAMMA)
        speeds = 10 + (20 - 10 * s) + 30 + (2 + math.hypot(1, s)) * 4
        assert sim.stable_timestep() == pytest.approx(2 * 0.4 * 50 / speeds * CROSSING, rel=1e-6)


def test_conduction_damps_a_sheared_ripple_at_its_diffusion_rate():
    lx, ly, n, temperature = 32.0, 16.0, 1.0, 1000.0
    sim = box(64, 32, "conduction", "rotation", ny=32, dx=0.5)
    x, y, z = places(tilted(sim, 0.8 * ly / lx))
    shift = -0.2 * ly
    k = 2 * math.pi * np.array([1 / lx + shift / (lx * ly), 1 / ly, 1 / 16])
    ripple = np.cos(k[0] * x + k[1] * y + k[2] * z)
    fill(sim, n=n, temperature=temperature * (1 + 0.1 * ripple))
    dt = sim.thermal.conduction_step()
    for _ in range(20):
        thermal_step(sim, dt, 0.0)
    # K / (c_v n), in pc km/s.
    diffusivity = 4e7 / 1.05 / (1.5 * 1.1 * 1.380649e-16 * n) / (3.0856776e18 * 1e5)
    change = 0.1 * np.expm1(-diffusivity * (k**2).sum() * 20 * dt)
    found = sim.gas.fields()["temperature"] / temperature - 1 - 0.1 * ripple
    assert 2 * (found * ripple).mean() == pytest.approx(change, rel=(k[1] * 0.5) ** 2 / 6)
    assert abs(found - change * ripple).max() < abs(change) * (k[1] * 0.5) ** 2 / 6


def test_time_averaged_density_shows_no_mark_of_the_edge():
    """No x is special in a shearing sheet, so the mean is as smooth at the edge as elsewhere."""
    keys = {"disk.omega": 150, "feedback.momentum": 2e4}
    sim = box(24, 8, "rotation", "conduction", ny=8, dx=4.0, keys=keys)
    fill(sim, n=3.0, pressure=3000.0)
    random, columns = np.random.default_rng(0), []
    for _ in range(400):
        sim.explode(*random.uniform(-1, 1, 3) * (48, 16, 16))
        sim.advance_to(sim.time + 0.2)
        columns.append(sim.gas.density.mean(axis=(0, 1)))
    mean = np.log(np.mean(columns, axis=0))
    # How far each column lies from the cubic through its four neighbours.
    kink = abs(np.diff(np.pad(mean, 2, "wrap"), 4)) / 6
    edge, inside = kink[[-2, -1, 0, 1]], kink[2:-2]
    assert inside.max() < 0.01  # So a mark of a few percent would show.
    assert edge.max() < 3 * np.sqrt(np.mean(inside**2))
