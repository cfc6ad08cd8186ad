"""Every instruction set that this machine runs, in both precisions."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.problems import (
    CROSSING,
    GAMMA,
    PROCESSES,
    RAM,
    box,
    centres,
    fill,
    hypersonic_gas,
    hypersonic_volume,
    starburst,
    take_steps,
    totals,
)

from kimsim import kernels
from kimsim.errors import InputError

ROUNDING = {"double": 2.0**-53, "single": 2.0**-24}


@pytest.fixture(params=kernels.INSTRUCTION_SETS)
def instruction_set(request, monkeypatch):
    if request.param not in kernels.available():
        pytest.skip(f"this processor does not run {request.param}")
    monkeypatch.setenv("KIMSIM_KERNELS", request.param)
    return request.param


@pytest.fixture(params=ROUNDING)
def precision(request, instruction_set):
    return request.param


def test_variable_and_config_choose_the_kernels(instruction_set, precision):
    sim = box(4, 4, keys={"run.precision": precision})
    assert sim.instruction_set == instruction_set
    assert sim.gas.kernels.__name__.endswith(f"{instruction_set}_{precision}")
    assert np.finfo(sim.gas.conserved.dtype).epsneg == ROUNDING[precision]


def test_fastest_is_the_default(monkeypatch):
    monkeypatch.delenv("KIMSIM_KERNELS", raising=False)
    assert box(4, 4).instruction_set == max(kernels.available(), key=kernels.INSTRUCTION_SETS.index)


def test_unknown_instruction_set_is_refused_with_the_choices(monkeypatch):
    monkeypatch.setenv("KIMSIM_KERNELS", "sse9")
    with pytest.raises(InputError, match=r"KIMSIM_KERNELS is 'sse9'.*baseline"):
        box(4, 4)


def test_sound_wave_comes_round(precision):
    nx, nz, amplitude, sound = 67, 66, 1e-3, 10.0
    sim = box(nx, nz, keys={"run.precision": precision})
    x, z = centres(sim)
    waves = math.hypot(1 / nx, 1 / nz)
    wave = amplitude * np.sin(2 * math.pi * (x / nx + z / nz))
    vx, vz = (sound * wave / (cells * waves) for cells in (nx, nz))
    fill(sim, n=1 + wave, vx=vx, vz=vz, pressure=RAM * sound**2 * (1 / GAMMA + wave))
    sim.advance_to(CROSSING / (waves * sound))
    lag = 2 * math.pi * (2 * math.pi * waves) ** 2 / 6  # that of centred differences
    assert abs(sim.gather()["n"] - 1 - wave).mean() < lag * amplitude


@pytest.mark.parametrize(
    ("nx", "ny", "integrator"),
    [
        *((nx, ny, "exponential") for nx, ny in [(4, None), (34, None), (4, 19), (21, 5), (80, 4)]),
        *((nx, ny, "simpson") for nx, ny in [(21, None), (48, None), (21, 5)]),
    ],
)
def test_all_the_physics_agrees_with_the_baseline_in_double(
    precision, nx, ny, integrator, monkeypatch
):
    def evolved(precision):
        keys = {"run.precision": precision, "thermal.integrator": integrator}
        sim = box(nx, 12, *PROCESSES, ny=ny, dx=4.0, keys=keys | {"feedback.fixed_heating": 1.0})
        phases = zip(centres(sim), sim.config.grid.shape[::-1], strict=True)
        ripple = np.sin(0.3 + sum(math.pi * place / (2 * cells) for place, cells in phases))
        fill(sim, n=10**ripple, vx=3 * ripple, vy=ripple, vz=-2 * ripple, pressure=4000.0)
        return take_steps(sim, steps), sim.measure().history

    steps = 10
    found, history = evolved(precision)
    monkeypatch.setenv("KIMSIM_KERNELS", "baseline")
    expected, expected_history = evolved("double")
    # Some hundred roundings a step.
    tolerance = 100 * steps * ROUNDING[precision]
    for name, values in expected.items():
        assert_allclose(found[name], values, atol=tolerance * abs(values).max(), rtol=0)
    assert history == pytest.approx(expected_history, rel=tolerance)


def test_cell_does_not_depend_on_its_lane(precision):
    results = []
    for shift in (0, 5):
        sim = box(21, 8, "cooling", "conduction", keys={"run.precision": precision})
        fill(sim, **{name: np.roll(f, shift, 1) for name, f in hypersonic_gas(21, 8).items()})
        results.append(np.roll(take_steps(sim, 3)["n"], -shift, 1))
        assert sim.counts()["repairs"] > 0
    # The compiler may fuse multiplications differently in a row's first vector.
    assert_allclose(*results, rtol=1e4 * ROUNDING[precision])


def test_cell_does_not_depend_on_its_lane_in_3d(precision):
    results = []
    for shift in (0, 5):
        sim = box(21, 8, "cooling", "conduction", ny=18, keys={"run.precision": precision})
        start = hypersonic_volume(21, 18, 8)
        fill(sim, **{name: np.roll(f, (shift, shift), (1, 2)) for name, f in start.items()})
        results.append(np.roll(take_steps(sim, 3)["n"], (-shift, -shift), (1, 2)))
        assert sim.counts()["repairs"] > 0
    # At the edge in x, a cell takes the repairs of its faces in another order.
    assert_allclose(*results, rtol=1e4 * ROUNDING[precision])


@pytest.mark.parametrize("ny", [None, 7])
def test_mass_survives_supernovae_and_repairs(precision, ny):
    sim, steps = starburst(21, 20, {"run.precision": precision}, ny=ny), 40
    mass = totals(sim)[0]
    take_steps(sim, steps)
    assert len(sim.supernovae) > 0
    assert sim.counts()["repairs"] > 0
    # A random walk of one rounding a step, even if all the mass were in one cell.
    assert abs(totals(sim)[0] / mass - 1) < math.sqrt(steps) * ROUNDING[precision]
