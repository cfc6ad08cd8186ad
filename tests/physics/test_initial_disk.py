"""The initial conditions (KKO11 section 3.3)."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from support.problems import CONSTANTS, CROSSING, G_RHO, MASS_DENSITY, RAM, box, centres, fill

from kimsim import galaxy
from kimsim.physics.initial import layer

#: H_w for c_w = 7 km/s and 0.05 M_sun/pc^3 of stars (KKO11 eq. 30).
HEIGHT = 7 / math.sqrt(4 * math.pi * G_RHO * 0.05 / MASS_DENSITY)


def contrast(nx=64, nz=64, dx=8.0, seed=1) -> np.ndarray:
    """The density's departure from the smooth disk, which the pressure still follows."""
    gas = box(nx, nz, dx=dx, keys={"run.seed": seed}).gather()
    return gas["n"] * 7**2 * RAM / gas["pressure"] - 1


@pytest.mark.parametrize("column", [2.5, 10.0])
@pytest.mark.parametrize("nz", [20, 64])
def test_column_is_the_surface_density_however_much_the_box_cuts_off(column, nz):
    gas = box(33, nz, dx=8.0, keys={"disk.surface_density": column}).gather()
    assert gas["n"].sum() * MASS_DENSITY * 8 / 33 == pytest.approx(column, rel=CONSTANTS)


@pytest.mark.parametrize("advection", [True, False], ids=["advected", "literal"])
def test_disk_is_gaussian_isobaric_along_x_and_moves_with_the_shear(advection):
    sim = box(32, 64, "rotation", dx=8.0, keys={"hydro.orbital_advection": advection})
    gas = sim.gather()
    flattened = gas["pressure"] * np.exp(0.5 * (centres(sim)[1] / HEIGHT) ** 2)
    assert_allclose(flattened, flattened[0, 0], rtol=2 * CONSTANTS)
    assert_allclose([gas["vx"], gas["vy"], gas["vz"]], 0, atol=1e-13)


@pytest.mark.parametrize(("nx", "nz"), [(64, 64), (128, 32), (31, 96)])
def test_perturbation_is_ten_percent_rms_over_one_to_eight_waves_in_the_height(nx, nz):
    field = contrast(nx, nz)
    assert field.mean() == pytest.approx(0, abs=1e-7)
    assert field.std() == pytest.approx(0.1)
    waves = nz * np.hypot(np.fft.fftfreq(nx), np.fft.fftfreq(nz)[:, np.newaxis])
    amplitude = abs(np.fft.fft2(field)) / field.size
    assert_array_equal(amplitude > 1e-7, (waves > 1 - 1e-9) & (waves < 8 + 1e-9))


def test_perturbation_is_gaussian_with_flat_power():
    modes = np.fft.fftfreq(32, 1 / 32)
    waves = np.hypot(modes[1:9], modes[:, np.newaxis])  # k_x > 0: each wave once
    power = np.array([abs(np.fft.fft2(contrast(32, 32, seed=s))[:, 1:9]) ** 2 for s in range(8)])
    power /= power[:, waves <= 8].mean()
    for band in (waves <= 4, (waves > 4) & (waves <= 8)):
        assert stats.kstest(power[:, band].ravel(), "expon").pvalue > 1e-4


def test_seed_gives_the_same_disk_at_any_resolution():
    coarse, fine = contrast(32, 32, dx=12.0), contrast(96, 96, dx=4.0)
    assert_allclose(fine[1::3, 1::3], coarse, atol=1e-12)
    assert abs(contrast(32, 32, dx=12.0, seed=2) - coarse).std() > 0.05


def test_strong_perturbation_of_a_thin_disk_leaves_no_cell_empty():
    gas = box(32, 64, dx=8.0, keys={"disk.perturbation": 0.9, "disk.rho_sd": 1e4}).gather()
    assert gas["n"].min() > 0
    assert gas["pressure"].min() > 0


def test_perturbation_in_3d_has_its_rms_and_only_the_wavenumbers_asked_for():
    keys = {"disk.rho_sd": 1e-12, "disk.perturbation_modes": 3}
    n = box(24, 16, ny=32, dx=4.0, keys=keys).gather()["n"]
    assert n.mean() * 64 * MASS_DENSITY == pytest.approx(10, rel=CONSTANTS)
    assert (n / n.mean()).std() == pytest.approx(0.1, rel=1e-6)
    kz, ky, kx = np.ix_(*(16 * np.fft.fftfreq(cells) for cells in n.shape))
    k = np.sqrt(kx**2 + ky**2 + kz**2)
    has_power = abs(np.fft.fftn(n / n.mean() - 1, norm="forward")) > 1e-8
    assert (has_power == ((k > 0.999) & (k < 3.001))).all()


SMOOTH = {"disk.perturbation": 0}
#: Kim & Ostriker (2017, section 3).
STARS = {
    "disk.rho_sd": None,
    "disk.stellar_surface_density": 42,
    "disk.stellar_height": 245,
    "disk.rho_dm": 0.0064,
    "disk.galactic_radius": 8000,
}
G = G_RHO / MASS_DENSITY


def external_potential(z):
    """That paper's eq. 6."""
    stars = 42 * 245 * (np.sqrt(1 + (z / 245) ** 2) - 1)
    return 2 * math.pi * G * (stars + 0.0064 * 8000**2 * np.log(1 + (z / 8000) ** 2))


@pytest.mark.parametrize("ny", [None, 4])
def test_exponential_disk_has_its_height_and_midplane_pressure(ny):
    keys = {"disk.profile": "exponential", "disk.scale_height": 60, "disk.midplane_pressure": 3000}
    sim = box(4, 256, ny=ny, dx=8.0, keys=SMOOTH | keys)
    gas, z = sim.gather(), centres(sim)[-1]
    midplane = 10 / (2 * 60) / MASS_DENSITY
    assert_allclose(gas["n"] * np.exp(abs(z) / 60), midplane, rtol=1e-3)
    assert_allclose(gas["pressure"] * np.exp((abs(z) - 4) / 60), 3000)
    assert layer.midplane_density(sim.config) == pytest.approx(midplane, rel=CONSTANTS)


@pytest.mark.parametrize(("beta", "height"), [(math.inf, 55.9), (10, 59.5), (1, 86.7)])
def test_exponential_disk_by_default_has_the_height_at_which_it_bears_its_weight(beta, height):
    """Those of Kim & Ostriker (2015, section 3), for 4 km/s and a field's support."""
    keys = {"disk.profile": "exponential", "disk.sound_speed": 4 * math.sqrt(1 + 1 / beta)}
    n = box(4, 8, keys=SMOOTH | keys).gather()["n"]
    assert 1 / math.log(n[4, 0] / n[5, 0]) == pytest.approx(height, abs=0.1)


def test_stellar_disk_and_halo_pull_as_their_potential_says():
    sim = box(4, 64, "external_gravity", dx=400.0, keys=STARS)
    fill(sim, n=1.0, pressure=100.0)
    sim.advance_to(1e-3)
    z = centres(sim)[1]
    pull = external_potential(z - 0.5) - external_potential(z + 0.5)
    assert_allclose(sim.gather()["vz"][:, :1] * CROSSING / 1e-3, pull, rtol=1e-4)
    assert sim.config.disk.rho_sd == pytest.approx(0.092, abs=5e-4)
    assert external_potential(2 * galaxy.warm_height(sim.config.disk)) == pytest.approx(
        2 * 7**2, 1e-4
    )


def test_hydrostatic_start_is_warm_and_hot_gas_whose_pressure_bears_their_weight():
    keys = SMOOTH | STARS | {"disk.profile": "hydrostatic"}
    sim = box(4, 2048, "external_gravity", "self_gravity", dx=2.0, keys=keys)
    gas, z = sim.gather(), centres(sim)[1][1024:, 0]
    n, pressure = gas["n"][1024:, 0], gas["pressure"][1024:, 0] / RAM
    potential = external_potential(z) + 2 * math.pi * G * 10 * z
    assert_allclose(-np.diff(pressure), (n[1:] + n[:-1]) / 2 * np.diff(potential), rtol=2e-3)
    assert np.sqrt(pressure / n)[[0, -1]] == pytest.approx([7, 70], rel=1e-3)
    midplane = layer.midplane_density(sim.config)
    assert n[0] * math.exp(potential[0] / 7**2) == pytest.approx(midplane, rel=1e-3)
    assert n[-1] * math.exp(potential[-1] / 70**2) == pytest.approx(1e-5 * midplane, rel=1e-3)
