"""The three-phase curve: hot gas's temperature, cooling and ceiling."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from support.hot_gas import THREE_PHASE
from support.problems import BOLTZMANN, CROSSING, GAMMA, MYR, SOLAR_HEATING, box, fill

from kimsim import theory
from kimsim.ionisation import COLLISIONAL

CURVE = theory.ThreePhaseCooling()


def cooled(n, temperature, dt, heating=1.0, steps=1, keys=None) -> np.ndarray:
    """The final temperatures of cells that neither move nor conduct."""
    n, temperature = np.broadcast_arrays(n, temperature)
    sim = box(*n.shape[::-1], "cooling", keys=THREE_PHASE | (keys or {}))
    fill(sim, n=n, temperature=temperature)
    for _ in range(steps):
        sim.thermal.advance(dt / steps / CROSSING, heating)
    return sim.gather()["temperature"]


def solved(n, start, time, heating) -> np.ndarray:
    """The same by LSODA, from the energy for each H atom and the paper's eq. 24."""
    grid = np.geomspace(5, 2e9, 40001)
    mu = 1.295 / COLLISIONAL.particles(grid)
    energies = 1.1 * 1.295 / mu * BOLTZMANN * grid / (GAMMA - 1)
    gains = heating * SOLAR_HEATING * (mu - 0.618) / (1.295 - 0.618)
    losses, logs = theory.cooling_function(grid, CURVE), np.log(energies)

    def log_rate(time, log_e):
        gain, loss = np.interp(log_e, logs, gains), np.interp(log_e, logs, losses)
        return MYR * (gain - n.ravel() * loss) / np.exp(log_e)

    options = {"method": "LSODA", "lband": 0, "uband": 0, "rtol": 1e-7, "atol": 1e-7}
    end = solve_ivp(log_rate, (0, time), np.interp(start.ravel(), grid, logs), **options).y[:, -1]
    return np.interp(end, logs, grid).reshape(n.shape)


@pytest.mark.parametrize(("dt", "heating"), [(0.003, 1.0), (0.1, 1.0), (0.1, 50.0)])
def test_cooling_follows_the_ode(dt, heating):
    n, start = np.meshgrid(np.geomspace(1e-4, 100, 7), np.geomspace(3e3, 1e9, 16))
    expected = solved(n, start, dt, heating)
    # As in two phases, a cell never ends a whole substep's change from the truth.
    for keys in ({}, {"run.precision": "single"}):
        assert_allclose(cooled(n, start, dt, heating, keys=keys), expected, rtol=0.05)
