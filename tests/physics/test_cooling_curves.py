"""Gas cools by the curve in use: the formula at another metallicity, or a table."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from support.problems import BOLTZMANN, CROSSING, GAMMA, MYR, SOLAR_HEATING, box, fill, thermal_step

from kimsim import kernels

WARMING = (GAMMA - 1) / (1.1 * BOLTZMANN) * MYR
#: A curve with a steep rise at 10^4 K, a peak, and the fall beyond it that the formula lacks.
KNOTS = (
    np.array([10, 100, 8e3, 2e4, 2e5, 3e7, 1e9]),
    np.array([1e-29, 2e-27, 3e-26, 1e-22, 8e-22, 2e-23, 8e-23]),
)


def curve(temperature):
    return np.exp(np.interp(np.log(temperature), *np.log(KNOTS)))


@pytest.fixture
def table(tmp_path):
    np.savetxt(tmp_path / "curve.txt", np.transpose(KNOTS))
    return {"thermal.cooling_table": str(tmp_path / "curve.txt")}


def cooled(n, temperature, dt, keys, heating=1.0, ny=None):
    sim = box(n.shape[-1], len(n), "cooling", ny=ny, keys={"hydro.density_floor": 1e-30} | keys)
    fill(sim, n=n, temperature=temperature)
    thermal_step(sim, dt / CROSSING, heating)
    return sim.gather()["temperature"]


def measured_curve(temperature, expected, keys):
    n = 1e-7 * temperature / (WARMING * expected)
    return (temperature - cooled(n, temperature, 1.0, keys, heating=0.0)) / (WARMING * n)


def test_metallicity_scales_the_carbon_line_alone():
    temperature = np.geomspace(11, 1e6, 200).reshape(10, 20)
    lyman = 2e-19 * np.exp(-1.184e5 / (temperature + 1000))
    expected = lyman + 0.1 * 2.8e-28 * np.sqrt(temperature) * np.exp(-92 / temperature)
    assert_allclose(
        measured_curve(temperature, expected, {"thermal.metallicity": 0.1}), expected, rtol=1e-5
    )


def test_gas_cools_at_the_tables_rate(table):
    temperature = np.geomspace(11, 9e8, 4000).reshape(40, 100)
    errors = abs(measured_curve(temperature, curve(temperature), table) / curve(temperature) - 1)
    # The kernels' own table is linear over 1/256 of T, where this curve goes as steeply as T^9.
    assert np.quantile(errors, 0.99) < 9 * 8 / 8 / 256**2
    assert errors.max() < 9 / 4 / 256  # at a knot


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("instruction_set", kernels.INSTRUCTION_SETS)
@pytest.mark.parametrize("ny", [None, 4])
def test_gas_follows_a_tight_solution_over_the_peak(
    table, ny, instruction_set, precision, monkeypatch
):
    if instruction_set not in kernels.available():
        pytest.skip(f"this processor does not run {instruction_set}")
    monkeypatch.setenv("KIMSIM_KERNELS", instruction_set)
    n, start = np.meshgrid(np.geomspace(0.03, 1000, 7), np.geomspace(30, 3e5, 8))

    def log_rate(time, log_t):
        return WARMING * (SOLAR_HEATING - n.ravel() * curve(np.exp(log_t))) / np.exp(log_t)

    options = {"method": "LSODA", "lband": 0, "uband": 0, "rtol": 1e-7, "atol": 1e-7}
    expected = np.exp(solve_ivp(log_rate, (0, 0.01), np.log(start.ravel()), **options).y[:, -1])
    shape = (8, 1, 7) if ny else (8, 7)
    found = cooled(
        n.reshape(shape), start.reshape(shape), 0.01, table | {"run.precision": precision}, ny=ny
    )
    assert abs(found / expected.reshape(shape) - 1).max() < 0.05  # one substep's change
