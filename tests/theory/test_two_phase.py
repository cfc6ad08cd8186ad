"""The cooling function and its equilibrium curve."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as property_settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from kimsim import load_config, theory
from kimsim.errors import InputError
from kimsim.theory import Cooling


def test_cooling_matches_the_formula_worked_by_hand():
    at_100 = 2.8e-27 * math.exp(-0.92)
    at_9000 = 2e-19 * math.exp(-11.84) + 2.8e-28 * 94.86833 * math.exp(-92 / 9000)
    np.testing.assert_allclose(theory.cooling_function([100, 9000]), [at_100, at_9000], rtol=1e-8)


def test_slope_is_the_logarithmic_derivative():
    temperature = np.geomspace(10, 1e7, 50)
    ratio = theory.cooling_function(temperature * 1.00001) / theory.cooling_function(
        temperature / 1.00001
    )
    expected = np.log(ratio) / (2 * math.log(1.00001))
    np.testing.assert_allclose(theory.cooling_slope(temperature), expected, rtol=1e-6)


def test_turning_points_are_the_printed_ones():
    points = theory.turning_points()
    assert (points.p_max, points.n_warm, points.t_warm) == pytest.approx((5.5e3, 1, 5e3), rel=0.01)
    assert (points.p_min, points.n_cold) == pytest.approx((1.8e3, 8.7), rel=0.03)
    assert points.p_two == pytest.approx(3.1e3, rel=0.01)


def test_cold_turning_point_is_at_twice_the_carbon_temperature():
    # With [C II] alone the slope is 1/2 + 92 K / T. The paper prints 188 K.
    assert theory.turning_points().t_cold == pytest.approx(184, rel=1e-12)


def test_turning_points_scale_with_heating():
    heating = np.array([0.0, 0.0024, 1.0, 30.0])
    points = theory.turning_points(heating)
    np.testing.assert_allclose(points.p_max, 5508 * heating, rtol=2e-4)
    np.testing.assert_allclose(points.n_cold, 8.68 * heating, rtol=3e-4)


def test_heating_balances_cooling_along_the_curve():
    temperature = np.geomspace(20, 1e4, 9)
    density, pressure = theory.equilibrium_curve(temperature, heating=3.0)
    np.testing.assert_allclose(density * theory.cooling_function(temperature), 6e-26)
    np.testing.assert_allclose(pressure, 1.1 * density * temperature)


@property_settings(max_examples=25)
@given(factors=st.tuples(*[st.floats(0.5, 2.0)] * 7))
def test_turning_points_are_the_extremes_of_pressure_for_other_coefficients(factors):
    cooling = Cooling(*np.multiply(list(vars(Cooling()).values())[: len(factors)], factors))

    def extreme(sign, lowest, highest):
        def pressure(log_t):
            return sign * theory.equilibrium_curve(math.exp(log_t), 1.0, cooling)[1]

        best = minimize_scalar(pressure, bounds=np.log([lowest, highest]), method="bounded")
        return sign * best.fun, math.exp(best.x)

    points = theory.turning_points(1.0, cooling)
    assert (points.p_min, points.t_cold) == pytest.approx(extreme(1, 30, 500), rel=1e-4)
    assert (points.p_max, points.t_warm) == pytest.approx(extreme(-1, 500, 3e4), rel=1e-4)


@pytest.mark.parametrize("missing", ["lyman_coefficient", "carbon_temperature"])
def test_a_curve_without_two_phases_is_refused(missing):
    with pytest.raises(InputError, match="both cold and warm"):
        theory.turning_points(cooling=replace(Cooling(), **{missing: 0.0}))


def test_coefficients_come_from_a_config():
    assert Cooling.from_config(load_config("QA10")) == Cooling()
    changes = {"thermal.carbon_temperature": 60, "gas.particles_per_hydrogen": 1.2}
    cooling = Cooling.from_config(load_config("QA10", changes))
    assert cooling == Cooling(carbon_temperature=60, particles_per_hydrogen=1.2)
