"""Thermal conduction, alone and against thermal instability."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.problems import (
    BOLTZMANN,
    CROSSING,
    GAMMA,
    MYR,
    PARSEC,
    RAM,
    SOLAR_HEATING,
    box,
    centres,
    cooling_function,
    fill,
    thermal_step,
    totals,
)


def diffusivity(n: float, halved_at: float = 0.05) -> float:
    """At constant density, in pc^2/Myr (KKO11 section 3.1)."""
    conductivity = 4e7 / (1 + halved_at / n)
    return (GAMMA - 1) * conductivity / (1.1 * n * BOLTZMANN) * MYR / PARSEC**2


@pytest.mark.parametrize("n", [0.01, 1.0])
@pytest.mark.parametrize("modes", [(1, 0), (0, 1), (1, 1)], ids=["x", "z", "diagonal"])
def test_temperature_mode_diffuses(n, modes):
    sim = box(30, 30, "conduction", dx=2.0)
    x, z = centres(sim)
    k = 2 * math.pi / 60
    shape = np.sin(k * (modes[0] * x + modes[1] * z) + 0.4)
    fill(sim, n=n, temperature=1000 * (1 + 0.1 * shape))
    steps, dt = 100, 0.02
    for _ in range(steps):
        thermal_step(sim, dt / CROSSING, 0.0)
    left = 2 * ((sim.gather()["temperature"] / 1000 - 1) * shape).mean() / 0.1
    rate = diffusivity(n) * k**2 * sum(modes)
    # Differences in space slow the decay by (k dx)^2 / 12; those in time speed it by rate dt / 2.
    tolerance = (2 * k) ** 2 / 12 + rate * dt / 2
    assert -math.log(left) / (steps * dt) == pytest.approx(rate, rel=tolerance)


def test_conduction_limits_the_step_in_slow_gas():
    sim = box(4, 4, "conduction")
    fill(sim, n=1.0, temperature=100.0)
    # Four faces, each up to twice as conductive as the cell, in the thinnest possible gas.
    assert sim.stable_timestep() == pytest.approx(1 / (8 * diffusivity(1e-12)))


@pytest.mark.parametrize("halved_at", [0.05, 0.0])
def test_thin_gas_among_clouds_conducts_stably_and_keeps_the_heat(halved_at):
    sim = box(13, 12, "conduction", keys={"thermal.conduction_density": halved_at})
    thin = np.random.default_rng(0).random((12, 13)) < 0.3
    fill(sim, n=np.where(thin, 1e-4, 100.0), temperature=np.where(thin, 8000.0, 50.0))
    before, dt = totals(sim), sim.stable_timestep()
    for _ in range(20):
        thermal_step(sim, dt / CROSSING, 0.0)
        temperature = sim.gather()["temperature"]
        assert 50 - 1e-6 < temperature.min() < temperature.max() < 8000 + 1e-6
    assert temperature[thin].mean() < 4000
    assert_allclose(totals(sim), before, rtol=1e-13)


@pytest.mark.parametrize("wavelength", [3.0, 6.0, 24.0])
def test_thermal_instability_grows_at_fields_rate(wavelength):
    cells, temperature, amplitude = 64, 1000.0, 1e-4
    n = SOLAR_HEATING / cooling_function(temperature)
    # Field's (1965) linear equations for the density, velocity and temperature, in pc and Myr.
    k, theta = 2 * math.pi / wavelength, 1.1 * temperature / RAM / CROSSING**2
    cooling = (GAMMA - 1) * SOLAR_HEATING / (1.1 * BOLTZMANN * temperature) * MYR
    slope = math.log(cooling_function(1.0001 * temperature) / cooling_function(temperature)) / 1e-4
    conduction = diffusivity(n, halved_at=1.0) * k**2
    rates, modes = np.linalg.eig(
        [
            [0, -k, 0],
            [k * theta, 0, k * theta],
            [-cooling, -(GAMMA - 1) * k, -cooling * slope - conduction],
        ]
    )
    fastest = rates.real.argmax()
    rate, (_, velocity, warmth) = rates[fastest].real, (modes[:, fastest] / modes[0, fastest]).real

    # A higher conduction_density allows longer steps.
    keys = {"feedback.fixed_heating": 1.0, "thermal.conduction_density": 1.0}
    sim = box(cells, 4, "cooling", "conduction", dx=wavelength / cells, keys=keys)
    x = centres(sim)[0]
    fill(
        sim,
        n=n * (1 + amplitude * np.cos(k * x)),
        vx=amplitude * velocity * CROSSING * np.sin(k * x),
        temperature=temperature * (1 + amplitude * warmth * np.cos(k * x)),
    )
    dt = sim.stable_timestep()
    sim.advance_to(1 / cooling)
    growth = 2 * ((sim.gather()["n"] / n - 1) * np.cos(k * x)).mean() / amplitude
    # Second order in space; first order in time, since cooling follows the hydrodynamic step.
    tolerance = cooling * ((2 * math.pi / cells) ** 2 / 3 + cooling * dt / 2)
    assert math.log(growth) / sim.time == pytest.approx(rate, abs=tolerance)
