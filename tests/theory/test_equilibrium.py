"""The self-regulated state, against independent solutions and the paper's simulations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Polynomial
from scipy.optimize import brentq

from kimsim import theory
from kimsim.errors import InputError
from kimsim.measurements import paper

GRAVITY = 4.30091e-3  # pc (km/s)^2 / M_sun
PRESSURE = 4902.1  # K/cm^3 in 1 M_sun/pc^3 (km/s)^2


def column(key):
    return np.array([row[key] for row in paper.tables().values()])


def decades(lowest, highest):
    return st.floats(lowest, highest).map(lambda exponent: 10.0**exponent)


@pytest.mark.parametrize(("sigma", "rho_sd", "dust"), [(2, 0.003, 0.2), (10, 0.05, 1), (90, 1, 2)])
def test_oml10_is_the_root_of_its_cubic(sigma, rho_sd, dust):
    alpha, fw_tilde, c_warm, t_sf, zeta = 4.0, 0.4, 8.0, 1.5, 0.33
    f = Polynomial([0, 1])
    sfr = (1 - f) * sigma / (1e3 * t_sf)
    total = alpha * 3000 * 4 / (1 + 3 * dust * (sigma / 10) ** 0.4) * sfr / 2.5e-3 / PRESSURE
    # Squaring the root away in eq. 1 leaves this.
    own = np.pi * GRAVITY * sigma**2 * f * (2 - f) / 2
    stars = 2 * np.pi * zeta * GRAVITY * c_warm**2 * fw_tilde * alpha * rho_sd * (sigma * f) ** 2
    roots = (total**2 - own * total - stars).roots()
    (f_diff,) = [root.real for root in roots if root.imag == 0 and 0 < root.real < 1]

    state = theory.oml10(
        sigma,
        rho_sd,
        alpha=alpha,
        fw_tilde=fw_tilde,
        t_sf=t_sf,
        dust=dust,
        c_warm=c_warm,
        zeta=zeta,
    )
    assert (state.f_diff, state.sfr) == pytest.approx((f_diff, sfr(f_diff)), rel=1e-4)
    assert state.pth == pytest.approx(total(f_diff) * PRESSURE / alpha, rel=1e-4)


def test_oml10_approximation_is_exact_where_stars_dominate_gravity():
    # The weight is then linear in f_diff. The paper rounds this coefficient to 3e-4.
    coefficient = 10 * 7 * np.sqrt(2 * GRAVITY * 0.1 / 50) * PRESSURE * 2.5e-3 / (4 * 3000)
    assert coefficient == pytest.approx(3e-4, abs=0.05e-4)
    sigma, t_sf = np.geomspace(0.1, 10, 5), np.array([[0.0002], [0.002], [0.02]])
    exact = theory.oml10(sigma, 1e5, t_sf=t_sf)
    assert exact.f_diff.min() < 0.3 and exact.f_diff.max() > 0.95
    approximate = theory.oml10_approximate_sfr(sigma, 1e5, t_sf=t_sf, coefficient=coefficient)
    np.testing.assert_allclose(approximate, exact.sfr, rtol=2e-4)


def test_oml10_without_stars_divides_its_gas_in_the_golden_ratio():
    # Where both limits of the rate are equal, 1 - f = f (2 - f).
    diffuse_limit = np.pi * GRAVITY * 10**2 / 2 * PRESSURE / (5 * 3000) * 2.5e-3
    state = theory.oml10(10, 0, t_sf=10 / diffuse_limit / 1e3)
    assert state.f_diff == pytest.approx((3 - 5**0.5) / 2, rel=1e-4)


def test_oml10_outer_disk_rate_matches_the_formula_worked_by_hand():
    assert theory.oml10_outer_disk_sfr(10, 0.1) == pytest.approx(12e-4 * (0.4 + 5**0.5))


@pytest.mark.parametrize("s0", [0.02, 0.07, 0.28, 1.1])
@pytest.mark.parametrize("sigma", [1.0, 10.0, 100.0])
def test_figure_13_curves_solve_their_three_equations(sigma, s0):
    def imbalance(sfr):
        f = 1 - 1300 * sfr / sigma
        weight = 1656 * (sigma / 10) ** 2 * f * (2 - f + np.sqrt((2 - f) ** 2 + 16 / np.pi / s0))
        return 990 * (sfr / 1e-3) ** 0.91 - weight / 5

    state = theory.equilibrium(sigma, theory.rho_sd_at_gravity_ratio(sigma, s0), alpha=5)
    assert state.sfr == pytest.approx(brentq(imbalance, 1e-9, sigma / 1300), rel=2e-4)


@pytest.mark.parametrize(
    ("key", "measured", "rms"),
    [
        ("sfr", 10 ** column("log_sfr"), 0.06),
        ("pth", 10 ** column("log_pth"), 0.05),
        ("pturb", 10 ** column("log_pturb"), 0.10),
        ("h_diff", column("h_diff"), 0.06),
        ("f_diff", column("f_diff"), 0.03),
        ("n0", column("n0"), 0.18),
    ],
)
def test_equilibrium_predicts_the_paper_s_simulations(key, measured, rms):
    state = theory.equilibrium(column("surface_density"), column("rho_sd"), f_rad=column("f_rad"))
    assert np.sqrt(np.mean(np.log10(getattr(state, key) / measured) ** 2)) < rms


def test_dense_disks_are_all_bound_and_turn_into_stars_in_t_sf():
    assert theory.equilibrium(1e5, 10, t_sf=2).depletion_time == pytest.approx(2, rel=1e-3)


def test_turbulence_alone_gives_the_ostriker_shetty_limit():
    yields = theory.Yields(thermal=0, turbulent=3.5948, turbulent_slope=0)
    state = theory.equilibrium(300, 0, yields=yields, t_sf=1e-7)
    assert state.sfr == pytest.approx(2 * np.pi * GRAVITY * 300**2 / 3000 / 0.97779, rel=1e-4)


@given(
    sigma=decades(-6, 6),
    rho_sd=st.just(0.0) | decades(-8, 6),
    sigma_z=decades(-2, 3),
    f_rad=decades(-6, 6),
    t_sf=decades(-4, 3),
    alpha=st.none() | decades(0, 3),
    slopes=st.tuples(st.floats(-0.7, 1), st.floats(-0.7, 1)),
)
def test_pressure_equals_weight_for_any_disk(sigma, rho_sd, sigma_z, f_rad, t_sf, alpha, slopes):
    yields = theory.Yields(thermal_slope=slopes[0], turbulent_slope=slopes[1])
    state = theory.equilibrium(
        sigma, rho_sd, sigma_z=sigma_z, f_rad=f_rad, t_sf=t_sf, alpha=alpha, yields=yields
    )
    assert np.isfinite(state).all()
    weight = theory.weight(sigma, rho_sd, sigma_z, state.f_diff)
    assert state.ptot / weight == pytest.approx(1, rel=1e-10)
    assert state.f_diff + t_sf / state.depletion_time == pytest.approx(1, rel=1e-12)


def test_arguments_broadcast_and_a_missing_value_spoils_only_its_own_result():
    sigma = np.ma.masked_equal([5.0, np.nan, -99.0, 2000.0], -99.0)
    state = theory.equilibrium(sigma, [[0.01], [0.1]], f_rad=[[[1.0]], [[2.0]], [[3.0]]])
    for values, alone in zip(state, theory.equilibrium(5, 0.1, f_rad=3), strict=True):
        assert values.shape == (3, 2, 4)
        assert (np.isnan(values) == [False, True, True, False]).all()
        assert values[2, 1, 0] == pytest.approx(alone, rel=1e-13)
    assert theory.equilibrium([], []).sfr.shape == (0,)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"surface_density": [1, 0]}, "surface_density must be positive and finite, not 0"),
        ({"rho_sd": -1}, "rho_sd must be finite and not negative, not -1"),
        ({"sigma_z": np.inf}, "sigma_z must be positive"),
        ({"alpha": 0.5}, "at least 1"),
        ({"alpha": 5, "f_rad": 0}, "fixed alpha"),
        ({"yields": theory.Yields(thermal=0, turbulent=0)}, "yields.turbulent must be positive"),
        ({"yields": theory.Yields(thermal_slope=-1)}, "above -1"),
    ],
)
def test_unphysical_arguments_are_named(change, message):
    with pytest.raises(InputError, match=message):
        theory.equilibrium(**{"surface_density": 10, "rho_sd": 0.05} | change)


def test_the_paper_s_models_are_calibrated_and_the_corners_of_their_range_are_not():
    own = theory.outside_calibration(
        column("surface_density"), column("rho_sd"), f_rad=column("f_rad")
    )
    assert not np.any(list(own.values()))
    corners = theory.outside_calibration([20, 2.5, 21], [0.0031, 0.45, 0.2])
    assert corners["s0"].tolist() == [True, True, False]
    assert corners["surface_density"].tolist() == [False, False, True]
