"""Heating and cooling at constant density."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from support.problems import (
    BOLTZMANN,
    CROSSING,
    GAMMA,
    MYR,
    SOLAR_HEATING,
    box,
    cooling_function,
    fill,
    take_steps,
    thermal_step,
)

#: K/Myr for each erg/s that a hydrogen atom gains.
WARMING = (GAMMA - 1) / (1.1 * BOLTZMANN) * MYR
#: Steps in Myr, from just after a supernova at 1 pc to a quiet time at 4 pc.
STEPS = (0.001, 0.01, 0.1)


def cooled(n, temperature, dt, *, heating=1.0, steps=1, keys=None) -> np.ndarray:
    """The temperatures, [step, z, x], of cells that neither move nor conduct."""
    n, temperature = np.broadcast_arrays(n, temperature)
    sim = box(*n.shape[::-1], "cooling", keys={"hydro.density_floor": 1e-30} | (keys or {}))
    fill(sim, n=n, temperature=temperature)
    history = []
    for _ in range(steps):
        thermal_step(sim, dt / CROSSING, heating)
        history.append(sim.gather()["temperature"])
    return np.array(history)


def measured_cooling_function(temperature: np.ndarray) -> np.ndarray:
    # A change of 1 in 10^8 is as far from round-off as from the rate's own change.
    n = 1e-8 * temperature / (WARMING * cooling_function(temperature))
    after = cooled(n, temperature, 1.0, heating=0.0)[0]
    return (temperature - after) / (WARMING * n)


def equilibrium(n: float) -> float:
    return brentq(lambda t: n * cooling_function(t) - SOLAR_HEATING, 5, 1e5, xtol=1e-12)


@cache
def cells(where: str) -> tuple[np.ndarray, np.ndarray]:
    """Densities and temperatures: all that a run meets, or those that most of its gas has."""
    if where == "anywhere":
        return np.meshgrid(np.geomspace(0.01, 3000, 14), np.geomspace(12, 1e6, 24))
    n, offset = np.meshgrid(np.geomspace(0.1, 1000, 16), [0.97, 0.99, 1.01, 1.03])
    return n, offset * np.vectorize(equilibrium)(n)


@cache
def tight_solution(where: str) -> np.ndarray:
    """The temperatures of those cells, [step, z, x], after each of STEPS."""
    n, start = cells(where)

    def log_rate(time, log_t):
        temperature = np.exp(log_t)
        return WARMING * (SOLAR_HEATING - n.ravel() * cooling_function(temperature)) / temperature

    options = {"method": "LSODA", "lband": 0, "uband": 0, "rtol": 1e-10, "atol": 1e-10}
    solved = solve_ivp(log_rate, (0, STEPS[-1]), np.log(start.ravel()), t_eval=STEPS, **options)
    return np.exp(solved.y.T).reshape(len(STEPS), *start.shape)


def errors_of_one_step(dt: float, where: str = "anywhere", **settings) -> np.ndarray:
    keys = {f"thermal.{name}": value for name, value in settings.items()}
    return abs(cooled(*cells(where), dt, keys=keys)[0] / tight_solution(where)[STEPS.index(dt)] - 1)


def test_cooling_function_is_the_papers_to_one_part_in_a_million():
    temperature = np.geomspace(11, 1e8, 4000).reshape(40, 100)
    found = measured_cooling_function(temperature)
    assert_allclose(found, cooling_function(temperature), rtol=1e-6)


def test_thin_gas_warms_at_the_heating_rate():
    after = cooled(np.full((4, 4), 1e-9), 100.0, 0.001, heating=0.3)
    assert_allclose(after - 100, WARMING * 0.3 * SOLAR_HEATING * 0.001, rtol=1e-6)


def test_equilibrium_curve_turns_where_the_paper_says():
    temperature = np.geomspace(100, 8000, 4000)
    n = SOLAR_HEATING / measured_cooling_function(temperature.reshape(40, 100)).ravel()
    pressure = 1.1 * n * temperature
    warm, cold = np.argmax(pressure * (temperature > 1000)), np.argmin(pressure[temperature < 1000])
    # KKO11 section 3.1, which gives two figures.
    assert [pressure[warm], pressure[cold]] == pytest.approx([5500, 1800], abs=50)
    assert [n[warm], n[cold]] == pytest.approx([1.0, 8.7], abs=0.05)
    assert np.sqrt(pressure[warm] * pressure[cold]) == pytest.approx(3100, abs=50)
    # The turning points of eq. 19 itself, to the spacing of these temperatures.
    assert [temperature[warm], temperature[cold]] == pytest.approx([5039, 184], rel=3e-3)


@pytest.mark.parametrize("dt", STEPS)
def test_default_rule_follows_a_tight_solution(dt):
    # The rate is linearised over changes of 5%, and goes as steeply as T^14. One substep errs by
    # up to 14/2 0.05^2, and gas that cools through many decades adds up those of several; but a
    # cell never ends a whole substep's change from the truth.
    errors = errors_of_one_step(dt)
    assert errors.mean() < 14 / 2 * 0.05**2
    assert errors.max() < 0.05


@pytest.mark.parametrize("dt", STEPS)
def test_papers_rule_follows_a_tight_solution_within_its_limit(dt):
    # Where it rings, it is off by up to the change that it allows.
    for limit in (0.5, 0.01):
        errors = errors_of_one_step(dt, integrator="simpson", max_temperature_change=limit)
        assert errors.max() < limit


@pytest.mark.parametrize("dt", STEPS)
@pytest.mark.parametrize("where", ["anywhere", "near_equilibrium"])
def test_default_rule_is_at_least_as_accurate_as_the_papers(where, dt):
    default = errors_of_one_step(dt, where)
    papers = errors_of_one_step(dt, where, integrator="simpson")
    assert default.max() <= papers.max()
    assert default.mean() <= papers.mean()


@pytest.mark.parametrize("integrator", ["exponential", "simpson"])
def test_both_rules_are_at_least_second_order(integrator):
    n, start, time = np.full((4, 4), 30.0), 100.0, 0.02
    exact = solve_ivp(
        lambda time, t: WARMING * (SOLAR_HEATING - 30.0 * cooling_function(t)),
        (0, time),
        [start],
        rtol=1e-12,
    ).y[0, -1]
    keys = {"thermal.integrator": integrator}
    coarse, fine = (
        cooled(n, start, time / steps, steps=steps, keys=keys)[-1, 0, 0] - exact
        for steps in (8, 16)
    )
    assert np.log2(abs(coarse / fine)) > 1.8


def test_default_rule_settles_on_equilibrium_without_ringing():
    n = np.geomspace(100, 3000, 8)
    settled = np.array([equilibrium(value) for value in n])
    start = settled * np.array([[0.7], [0.97], [1.03], [1.4], [30], [1e4]])
    offsets = cooled(n, start, 0.05, steps=12) / settled - 1
    assert abs(offsets[-1]).max() < 1e-6  # the cooling function's own error
    # The first step may end just past the equilibrium, since the rate is curved. No later one does.
    signs = np.sign(offsets) * (abs(offsets) > 1e-6)
    assert (signs[1:] * signs[:-1] >= 0).all()


@pytest.mark.parametrize("integrator", ["exponential", "simpson"])
def test_cooling_stops_at_the_floor_and_is_counted(integrator):
    keys = {"feedback.fixed_heating": 0.0, "thermal.integrator": integrator}
    sim = box(5, 4, "cooling", keys=keys)
    fill(sim, n=1e6, temperature=300.0)
    assert_allclose(take_steps(sim, 1)["temperature"], 10.0, rtol=1e-12)
    assert sim.counts()["temperature_floors"] == 5 * 4


def test_cooling_leaves_the_motion_alone():
    sim = box(5, 4, "cooling", keys={"feedback.fixed_heating": 1.0})
    fill(sim, n=100.0, vx=30.0, vy=-20.0, vz=10.0, temperature=1e5)
    sim.advance_to(1.0)
    gas = sim.gather()
    assert_allclose(gas["temperature"], equilibrium(100.0), rtol=1e-6)
    for name, value in {"n": 100.0, "vx": 30.0, "vy": -20.0, "vz": 10.0}.items():
        assert_allclose(gas[name], value, rtol=1e-12)


@pytest.mark.parametrize("temperature", [200.0, 7e3, 1e6])
def test_stiff_cell_cools_alike_alone_and_in_a_row_of_its_kind(temperature):
    n = 30.0
    crowd = np.full((4, 21), temperature)
    alone = np.where(np.arange(21) == 5, crowd, equilibrium(n))
    in_crowd, by_itself = (cooled(n, start, 0.1)[0, 0, 5] for start in (crowd, alone))
    assert in_crowd < 0.9 * temperature
    assert by_itself == pytest.approx(in_crowd, rel=1e-10)
