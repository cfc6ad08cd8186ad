"""The three-phase curve: hot gas's temperature, cooling and ceiling."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from support.hot_gas import THREE_PHASE
from support.problems import (
    BOLTZMANN,
    CROSSING,
    GAMMA,
    MYR,
    PARSEC,
    SOLAR_HEATING,
    box,
    fill,
    thermal_step,
    totals,
)

import kimsim
from kimsim import theory
from kimsim.config.cautions import cautions
from kimsim.equation_of_state import COLLISIONAL
from kimsim.errors import InputError

CURVE = theory.ThreePhaseCooling()


def cooled(n, temperature, dt, heating=1.0, steps=1, keys=None) -> np.ndarray:
    """The final temperatures of cells that neither move nor conduct."""
    n, temperature = np.broadcast_arrays(n, temperature)
    sim = box(*n.shape[::-1], "cooling", keys=THREE_PHASE | (keys or {}))
    fill(sim, n=n, temperature=temperature)
    for _ in range(steps):
        thermal_step(sim, dt / steps / CROSSING, heating)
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


def test_simpsons_rule_follows_it_too():
    n, start = np.meshgrid(np.geomspace(1e-3, 1, 4), np.geomspace(2e4, 1e7, 8))
    keys = {"thermal.integrator": "simpson", "thermal.max_temperature_change": 0.05}
    assert_allclose(cooled(n, start, 0.1, keys=keys), solved(n, start, 0.1, 1.0), rtol=0.05)


#: log10 T, log10 Lambda and mu, from Sutherland & Dopita (1993) as Kim & Ostriker (2017) use them.
PUBLISHED = [
    (3.0, -26.093, 1.295),
    (4.15, -22.098, 1.0541),
    (4.3, -21.849, 0.7033),
    (4.6, -21.45, 0.6506),
    (5.3, -20.84, 0.6206),
    (5.5, -21.229, 0.62),
    (6.0, -21.84, 0.6182),
    (7.0, -22.45, 0.6182),
    (8.5, -22.26, 0.6182),
]


@pytest.mark.parametrize(("log_t", "log_rate", "mu"), PUBLISHED)
def test_gas_has_the_published_weight_and_cooling(log_t, log_rate, mu):
    keys = THREE_PHASE | {"gas.mass_per_hydrogen": 1.427, "gas.particles_per_hydrogen": 1.102}
    sim = box(4, 4, "cooling", keys=keys)
    fill(sim, n=2.0, temperature=10**log_t)
    before = sim.gather()
    assert_allclose(before["temperature"], 10**log_t, rtol=1e-12)
    assert_allclose(1.427 * 2.0 * 10**log_t / before["pressure"], mu, rtol=0.02)
    thermal_step(sim, 1e-7 / CROSSING, 0.0)
    lost = BOLTZMANN * (before["pressure"] - sim.gather()["pressure"]) / (GAMMA - 1)
    assert_allclose(np.log10(lost / (1e-7 * MYR * 2.0**2)), log_rate, atol=0.05)


def test_update_keeps_or_sets_the_true_temperature():
    sim = box(4, 4, keys=THREE_PHASE)
    sim.gas.update(n=0.1, temperature=1e6)
    assert_allclose(sim.gather()["pressure"], 0.1 * 1.1 * 1.295 / 0.618 * 1e6)


def test_ionised_gas_is_not_heated():
    assert_allclose(cooled(np.full((4, 4), 1e-9), 1e6, 1.0, heating=100.0), 1e6, rtol=1e-6)


def test_hot_gas_leaves_the_two_phases_where_they_were():
    assert theory.turning_points(1.0, CURVE) == theory.turning_points()


def test_thin_gas_settles_on_the_theorys_curve():
    temperature = np.geomspace(9e3, 1.5e4, 16).reshape(4, 4)
    n, _ = theory.equilibrium_curve(temperature, 1.0, CURVE)
    assert_allclose(cooled(n, 8000.0, 100.0, steps=100), temperature, rtol=1e-3)


def test_table_supplies_the_hot_part(tmp_path):
    (tmp_path / "hot.txt").write_text("T Lambda\n1e6 1e-23\n1e7 1e-23\n1e9 1e-23\n")
    keys = {"thermal.cooling_table": str(tmp_path / "hot.txt"), "thermal.table_above": 1e6}
    n = np.full((4, 4), 0.01)
    fall = 0.01 * 1e-23 * MYR * (GAMMA - 1) / (1.1 * 1.295 / 0.618 * BOLTZMANN)
    assert_allclose(5e6 - cooled(n, 5e6, 1.0, keys=keys), fall, rtol=1e-5)
    assert_allclose(cooled(n, 3e5, 0.1, keys=keys), cooled(n, 3e5, 0.1), rtol=1e-12)


@pytest.mark.parametrize("ny", [None, 4])
@pytest.mark.parametrize("curve", ["two_phase", "three_phase"])
def test_floor_and_ceiling_are_true_temperatures_and_are_counted(curve, ny):
    keys = {"hydro.temperature_floor": 2e4, "hydro.temperature_ceiling": 1e7}
    sim = box(5, 4, ny=ny, keys=keys | {"thermal.curve": curve})
    fill(sim, n=1.0, vx=30.0, temperature=np.array([1e3, 1e5, 9e6, 2e7, 1e11]))
    thermal_step(sim, 0.001, 1.0)
    gas, counts, rows = sim.gather(), sim.counts(), 4 * (ny or 1)
    assert_allclose(gas["temperature"] / [2e4, 1e5, 9e6, 1e7, 1e7], 1, rtol=1e-9)
    assert (counts["temperature_floors"], counts["temperature_ceilings"]) == (rows, 2 * rows)


@pytest.mark.parametrize("ny", [None, 4])
def test_heat_flows_down_the_gradient_of_the_true_temperature(ny):
    sim = box(4, 4, "conduction", ny=ny, keys=THREE_PHASE | {"thermal.conduction_density": 0})
    fill(sim, n=1.0, temperature=np.array([1e3, 1e3, 1e6, 1e6]))
    before = sim.gather()["pressure"]
    thermal_step(sim, 0.01 / CROSSING, 0.0)
    gained = BOLTZMANN * (sim.gather()["pressure"] - before) / (GAMMA - 1)
    flow = 4e7 * (1e6 - 1e3) / PARSEC**2 * 0.01 * MYR
    assert_allclose(gained / [1, 1, -1, -1], flow, rtol=1e-5)


def test_floors_and_fallbacks_give_no_energy_to_cavities():
    """The two-phase model's floor, which keeps the speed and the temperature, does."""
    sim = box(11, 12, ny=6, keys=THREE_PHASE | {"hydro.density_floor": 0.1, "hydro.cfl": 0.5})
    random, shape = np.random.default_rng(1), sim.config.grid.shape
    flow = {name: random.normal(0, 500, shape) for name in ("vx", "vy", "vz")}
    fill(sim, n=10 ** random.uniform(-3, 1, shape), temperature=10.0, **flow)
    start = totals(sim)[4]
    for _ in range(30):
        sim.step()
        assert totals(sim)[4] <= start
    assert sim.counts()["fallbacks"] > 0


def test_ceiling_must_be_above_the_floor():
    with pytest.raises(InputError, match="must be above hydro"):
        kimsim.load_config("QA10", {"hydro.temperature_ceiling": 9})


def test_a_coarse_three_phase_model_is_noted():
    sound = {"feedback.remnant": "adaptive", "grid.dx": 16, "grid.ly": 512, "grid.lz": 2048}
    assert not list(cautions(kimsim.load_config("QA10", sound)))
    (caution,) = cautions(kimsim.load_config("QA10", sound | {"grid.dx": 32}))
    assert "grid.dx=16 or less" in caution


@pytest.mark.parametrize("metallicity", [0, 0.1, 3])
def test_the_metals_share_of_hot_cooling_follows_the_metallicity(metallicity):
    # By log T, from Gnat & Ferland (2012).
    shares = {4.5: 0.552, 5: 0.855, 5.5: 0.964, 6: 0.966, 7: 0.702, 8: 0.097}
    temperature, share = 10.0 ** np.array(list(shares)), np.array(list(shares.values()))
    config = kimsim.load_config("SOLAR-3P", {"thermal.metallicity": metallicity})
    own = theory.cooling_function(temperature, theory.Cooling.from_config(config))
    ratio = own / theory.cooling_function(temperature, CURVE)
    assert_allclose(np.log10(ratio), np.log10(1 - share + metallicity * share), atol=0.06)


def test_gas_of_a_million_kelvin_with_a_tenth_of_the_metals_cools_eight_times_slower():
    start = np.full((4, 4), 1e6)
    poor, solar = (cooled(0.01, start, 0.01, keys={"thermal.metallicity": z}) for z in (0.1, 1))
    assert_allclose((start - poor) / (start - solar), 0.034 + 0.1 * 0.966, rtol=0.1)
