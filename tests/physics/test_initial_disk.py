"""The initial conditions (KKO11 section 3.3)."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from support.problems import CONSTANTS, G_RHO, MASS_DENSITY, RAM, box, centres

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
