"""Self-gravity in a sheared box."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.problems import CONSTANTS, CROSSING, G_RHO, box, centres, fill, places, tilted

OMEGA, VACUUM = 0.028, 1e-30


def potential_of(sim) -> np.ndarray:
    """In (km/s)^2, with a ghost on each side in x and z."""
    sim.gravity.own.solve(0.0)
    return sim.gravity.forces.potential[..., sim.gas.grid.margin - 1 :][..., : sim.slab.nx + 2]


@pytest.mark.parametrize(("nx", "ny"), [(64, 32), (63, 33)])
@pytest.mark.parametrize("wraps", [0.0, 0.3, 0.9, 2.8])
def test_sheared_mode_in_a_layer_decays_as_exp_minus_k_z(wraps, nx, ny):
    dx, nz, row = 2.0, 12, 3
    sim = tilted(box(nx, nz, "self_gravity", "rotation", ny=ny, dx=dx), wraps * ny / nx)
    x, y, _ = places(sim)
    kx, ky = 2 * math.pi * (wraps - 2) / (nx * dx), 2 * math.pi / (ny * dx)
    n = np.full((nz, ny, nx), VACUUM)
    n[row] = 1 + 0.5 * np.cos(kx * x + ky * y + 0.7)
    fill(sim, n=n, temperature=100.0)
    found = potential_of(sim)

    k, distance = math.hypot(kx, ky), dx * abs(np.arange(-1, nz + 1) - row).reshape(-1, 1, 1)
    with_ghosts = dx * (np.arange(-1, nx + 1) - (nx - 1) / 2)
    y = y[..., :1] - sim.gas.geometry.tilt * (with_ghosts - x[..., 0])
    depth = 2 * math.pi * G_RHO * dx / k * 0.5
    ripple = -depth * np.exp(-k * distance) * np.cos(kx * with_ghosts + ky * y + 0.7)
    error = found - ripple - 2 * math.pi * G_RHO * dx * distance
    # The Laplacian's error. The planes outside the box need no ghosts in x.
    assert abs(error[1:-1]).max() < depth * (k * dx) ** 2 / 6
    assert abs(error[[0, -1], :, 1:-1]).max() < depth * (k * dx) ** 2 / 6


@pytest.mark.parametrize(("nx", "ny"), [(8, 6), (9, 5), (21, 4), (4, 16), (72, 4)])
@pytest.mark.parametrize("shear", [0.0, 0.2, 0.7])
def test_potential_of_any_density_obeys_poissons_equation(nx, ny, shear):
    sim = tilted(box(nx, 6, "self_gravity", "rotation", ny=ny, dx=2.0), shear)
    n = np.random.default_rng(0).uniform(0.1, 10, (6, ny, nx))
    fill(sim, n=n, temperature=100.0)
    phi, s = potential_of(sim), math.remainder(shear, 1)

    def second(k, j, i):
        ends = (np.roll(phi, (way * k, way * j, way * i), (0, 1, 2)) for way in (1, -1))
        return (sum(ends) - 2 * phi)[1:-1, :, 1:-1]

    # (d/dX + s d/dY)^2 + d2/dY2 + d2/dz2
    along_x, along_y, sign = second(0, 0, 1), second(0, 1, 0), -1 if s < 0 else 1
    mixed = sign * (second(0, 1, sign) - along_x - along_y) / 2
    laplacian = along_x + 2 * s * mixed + (1 + s * s) * along_y + second(1, 0, 0)
    assert_allclose(laplacian / 4, 4 * math.pi * G_RHO * n, rtol=CONSTANTS)


@pytest.mark.parametrize("has_field", [False, True])
def test_cold_sheared_layer_is_pulled_as_linear_theory_says(has_field):
    """The pull along x and y that the gas feels, averaged over a step between periodic moments."""
    nx, ny, dx, wraps, keys = 64, 32, 2.0, 0.4, {"physics.magnetic_field": has_field}
    sim = box(nx, 8, "self_gravity", "rotation", ny=ny, dx=dx, keys=keys)
    x, y, z = centres(sim)
    sim.time = wraps * ny / (OMEGA * nx) * CROSSING
    kx, ky = 2 * math.pi * (1 + wraps) / (nx * dx), 2 * math.pi / (ny * dx)
    k, dt = math.hypot(kx, ky), 1e-3
    sim.set_state(lambda x, y, z: {"n": 100 + np.cos(kx * x + ky * y), "pressure": 3000.0})
    sim.step(until=sim.time + dt * CROSSING)
    # Within a uniform layer of half-height h, a mode's potential is -4 pi G / k^2 times this.
    profile = 1 - math.exp(-k * 4 * dx) * np.cosh(k * z)
    pull = -4 * math.pi * G_RHO / k**2 * profile * np.sin(kx * x + ky * y)
    gas = sim.gather()
    for name, wavenumber in (("vx", kx), ("vy", ky)):
        expected = wavenumber * pull * dt
        assert abs(gas[name] - expected).max() < (k * dx) ** 2 / 3 * abs(expected).max()
