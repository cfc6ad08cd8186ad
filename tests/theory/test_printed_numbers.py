"""The closed forms give the numbers that the paper prints beside them."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from kimsim import theory
from kimsim.measurements import paper

SIGMA = np.array([2.5, 10.0, 20.0, 100.0])
RHO_SD = np.array([[0.003], [0.1], [1.0]])


def column(key):
    return np.array([row[key] for row in paper.tables().values()])


def test_fiducial_model_has_the_weight_8100():
    assert theory.weight(10, 0.05, np.hypot(7.23, 3.73), 0.77) == pytest.approx(8.1e3, abs=50)


def test_pressure_density_and_height_match_their_scaled_forms():
    sigma_z, f_diff = 9.0, 0.6
    speed, gas = sigma_z / 7, SIGMA / 10
    braces = 2 - f_diff + np.sqrt((2 - f_diff) ** 2 + 37 * speed**2 * RHO_SD / 0.1 / gas**2)
    layer = (SIGMA, RHO_SD, sigma_z, f_diff)
    np.testing.assert_allclose(theory.weight(*layer), 1.7e3 * f_diff * gas**2 * braces, rtol=0.03)
    density = 0.20 * f_diff * gas**2 / speed**2 * braces
    np.testing.assert_allclose(theory.midplane_density(*layer), density, rtol=0.01)
    height = 580 * speed**2 / gas / braces
    np.testing.assert_allclose(theory.scale_height(*layer), height, rtol=0.01)


@pytest.mark.parametrize(("rho_sd", "tolerance"), [(0.0, 2e-4), (0.05, 0.02), (1e3, 2e-3)])
def test_weight_is_the_midplane_pressure_of_a_hydrostatic_layer(rho_sd, tolerance):
    gravity, sound_speed = 4.30091e-3, 7.0

    def surface_density(midplane):
        def slopes(z, state):
            log_density, half_column = state
            pull = 4 * np.pi * gravity * (half_column + rho_sd * z)
            return [-pull / sound_speed**2, np.exp(log_density)]

        top = 10 * sound_speed / np.sqrt(4 * np.pi * gravity * (midplane + rho_sd))
        return 2 * solve_ivp(slopes, (0, top), [np.log(midplane), 0], rtol=1e-7).y[1, -1]

    midplane = brentq(lambda density: surface_density(density) - 10, 1e-3, 10, rtol=1e-6)
    # 1 M_sun/pc^3 (km/s)^2 is 6.768e-13 erg/cm^3.
    expected = midplane * sound_speed**2 * 6.768e-13 / 1.380649e-16
    assert theory.weight(10, rho_sd) == pytest.approx(expected, rel=tolerance)


def test_approximate_weights():
    printed = 1e3 * SIGMA * (0.033 * SIGMA + 1.4 * np.sqrt(RHO_SD / 0.1) * 0.8)
    np.testing.assert_allclose(theory.approximate_weight(SIGMA, RHO_SD, 8), printed, rtol=0.03)
    assert theory.external_weight(10, 0.1, 7, 0.5) == pytest.approx(0.5e4, rel=0.01)


def test_gravity_ratio_of_series_qa_and_qb():
    assert theory.gravity_ratio(10, [0.05, 0.2]) == pytest.approx([0.28, 0.07], rel=0.02)
    assert theory.rho_sd_at_gravity_ratio(20, 0.28) == pytest.approx(0.2, rel=0.02)
    assert theory.scale_height(1e-4, 0.05) == pytest.approx(134, rel=0.01)


def test_analytic_yields_follow_from_heating_and_momentum():
    assert theory.measured_yield(theory.driving_pressure(0.02), 0.02) == pytest.approx(3.6, 0.01)
    assert theory.two_phase_pressure(1e-3, f_rad=2) == pytest.approx(2 * 1.2e3, rel=0.04)
    assert theory.pressure_ratio(0.5, yields=theory.ANALYTIC_YIELDS) == pytest.approx(4)
    assert theory.heating_rate([0, 2.5e-3], f_rad=2) == pytest.approx([0.0024, 2.0024])
    assert theory.shielding_factor([10, 10, 320], [1, 0, 0.5]) == pytest.approx([1, 4, 4 / 7])


def test_calibrated_yields_match_the_paper_s_other_forms_of_them():
    sfr = np.array([1e-4, 1e-3, 1e-2])
    x = sfr / 1e-3
    thermal = theory.thermal_pressure(sfr, 2) / theory.two_phase_pressure(sfr, 2)
    np.testing.assert_allclose(thermal, 0.79 * x**-0.09, rtol=0.01)
    turbulent = theory.turbulent_pressure(sfr) / theory.driving_pressure(sfr)
    np.testing.assert_allclose(turbulent, 0.97 * x**-0.17, rtol=0.01)
    np.testing.assert_allclose(theory.pressure_ratio(sfr, 2), 1 + 3.5 / 2 * x**-0.08, rtol=0.01)
    assert theory.pressure_law_sfr(theory.total_pressure(sfr)) == pytest.approx(sfr, rel=0.02)


def test_turbulent_limit_is_two_pi_g_sigma_squared_over_momentum_per_mass():
    column_cgs = 100 * 1.98841e33 / 3.085678e18**2
    rate_cgs = 2 * np.pi * 6.6743e-8 * column_cgs**2 / 3000e5
    expected = rate_cgs / 1.98841e33 * 3.085678e21**2 * 3.15576e7
    assert theory.os11_sfr(100) == pytest.approx(expected, rel=1e-5)
    assert theory.os11_sfr(100, f_p=2, momentum_per_mass=6000) == pytest.approx(expected / 4, 1e-5)


def test_outer_disk_law_follows_from_the_fitted_thermal_pressure():
    pressure = theory.thermal_pressure(theory.outer_disk_sfr(SIGMA, RHO_SD))
    np.testing.assert_allclose(pressure, theory.fitted_thermal_pressure(SIGMA, RHO_SD), rtol=0.01)
    assert theory.feedback_sfr(1e4) == pytest.approx(2e-3)


def test_time_scales():
    assert theory.free_fall_time(100) == pytest.approx(4.35, rel=0.01)
    assert theory.crossing_time(100, 10) == pytest.approx(9.778, rel=1e-4)


@pytest.mark.parametrize(
    ("law", "keys"),
    [
        (theory.schmidt_law_sfr, []),
        (theory.orbital_law_sfr, ["omega"]),
        (theory.outer_disk_sfr, ["rho_sd"]),
        (theory.free_fall_law_sfr, ["n0"]),
        (theory.crossing_law_sfr, ["h_diff", "vz_diff"]),
    ],
)
def test_each_fitted_law_passes_through_the_paper_s_models(law, keys):
    predicted = law(column("surface_density"), *map(column, keys))
    assert abs(np.median(np.log10(predicted) - column("log_sfr"))) < 0.1


def test_fitted_total_pressure_passes_through_the_paper_s_models():
    measured = 10 ** column("log_pth") + 10 ** column("log_pturb")
    fitted = theory.fitted_total_pressure(column("surface_density"), column("rho_sd"))
    assert np.median(fitted / measured) == pytest.approx(1, abs=0.1)
