"""Simulation's interface: setting, stepping, extending and restoring."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.problems import (
    CROSSING,
    PROCESSES,
    RAM,
    box,
    centres,
    fill,
    starburst,
    take_steps,
)

from kimsim.errors import InputError, NumericalError
from kimsim.physics.gas import ENERGY
from kimsim.physics.process import Saved


@pytest.mark.parametrize("advection", [True, False], ids=["advected", "literal"])
def test_gather_returns_what_set_state_was_given(advection):
    def state(x, z):
        return {"n": 20 + x + z, "vx": x, "vy": 3.0, "vz": z, "pressure": 3000 + 10 * x * z}

    sim = box(7, 6, "rotation", dx=2.0, keys={"hydro.orbital_advection": advection})
    sim.set_state(state)
    gas, given = sim.gather(), state(*centres(sim))
    given["temperature"] = given["pressure"] / (1.1 * given["n"])
    assert gas.keys() == given.keys()
    for name, values in given.items():
        assert_allclose(gas[name], np.broadcast_to(values, (6, 7)), rtol=1e-12, atol=1e-14)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"n": 1, "presure": 1}, "unknown field 'presure'"),
        ({"pressure": 1}, "needs 'n'"),
        ({"n": 1}, "'pressure' or 'temperature'"),
        ({"n": 0, "pressure": 1}, "'n' must be positive"),
        ({"n": 1, "temperature": -5}, "'temperature' must be positive"),
        ({"n": 1, "pressure": 1, "vx": math.nan}, "'vx' must be finite"),
        ({"n": math.inf, "pressure": 1}, "'n' must be finite"),
        ({"n": np.ones((5, 4)), "pressure": 1}, "'n' must be a number, or an array"),
        ({"n": "dense", "pressure": 1}, "'n' must be a number, or an array"),
    ],
)
def test_bad_state_is_named_and_changes_nothing(fields, message):
    sim = box(5, 4)
    before = sim.gas.conserved.copy()
    with pytest.raises(InputError, match=message):
        sim.set_state(lambda x, z: fields)
    assert_array_equal(sim.gas.conserved, before)


def test_new_state_gets_its_own_time_step():
    sim = box(4, 4)
    fill(sim, n=1.0, temperature=100.0)
    sim.step()
    fill(sim, n=1.0, temperature=400.0)
    assert sim.stable_timestep() == pytest.approx(sim.dt / 2)


def test_advance_to_lands_exactly():
    sim = box(8, 8, *PROCESSES, dx=4.0)
    for time in (1e-9, 0.1, 0.1 + 0.2, 1 / 3, math.nextafter(1 / 3, 1), 2.7):
        sim.advance_to(time)
        assert sim.time == time
    steps = sim.steps
    sim.advance_to(2.7)
    assert sim.steps == steps


@pytest.mark.parametrize("time", [-1.0, math.nan, math.inf])
def test_advance_to_refuses_a_time_it_cannot_reach(time):
    with pytest.raises(InputError, match="cannot advance"):
        box(4, 4).advance_to(time)


def test_source_acts_in_every_step_in_code_units():
    def heat(gas, dt):
        gas.conserved[ENERGY] += 3.0 * dt

    sim = box(5, 4)
    fill(sim, n=1.0, pressure=RAM)
    sim.sources.append(heat)
    sim.advance_to(10 * CROSSING)
    assert_allclose(sim.gather()["pressure"], RAM * (1 + 2 / 3 * 3.0 * 10), rtol=1e-7)
    assert sim.stable_timestep() == pytest.approx(0.4 * CROSSING / math.sqrt(5 / 3 * 21))


@pytest.mark.parametrize("processes", [(), PROCESSES], ids=["hydro", "everything"])
def test_nan_stops_the_step_and_is_located(processes):
    def spoil(gas, dt):
        gas.conserved[ENERGY, 5, 3] = math.nan

    sim = box(9, 8, *processes)
    sim.sources.append(spoil)
    with pytest.raises(NumericalError, match=r"not finite at step 1 .*cell \([2-4], [4-6]\)"):
        sim.step()


def test_collapsing_step_names_the_fast_cell():
    sim = box(9, 8)
    vx = np.zeros((8, 9))
    vx[2, 7] = 1e9
    fill(sim, n=1.0, vx=vx, temperature=1e12)
    with pytest.raises(NumericalError, match=r"collapsed .*cell \(7, 2\)"):
        sim.step()


def restored(source, keys=None):
    sim = starburst(21, 20, keys)
    moment = source.time, source.dt, source.steps
    sim.load(Saved(source.config, *moment, source.counts(), source.save(), source.distributed()))
    return sim


@pytest.mark.parametrize("precision", ["double", "single"])
def test_run_restored_at_every_step_keeps_the_same_bits(precision):
    keys = {"run.precision": precision}
    straight, broken = starburst(21, 20, keys), starburst(21, 20, keys)
    for _ in range(60):
        straight.step()
        broken = restored(broken, keys)
        broken.step()
        broken.measure()  # looking changes nothing either
    assert len(straight.supernovae) > 0
    assert_array_equal(broken.gas.conserved, straight.gas.conserved)
    assert broken.measure().history == straight.measure().history


@pytest.mark.parametrize(
    "change",
    [
        {"hydro.orbital_advection": False},
        {"physics.rotation": False},
        {"gas.gamma": 1.4},
        {"run.precision": "single"},
        {"run.precision": "single", "hydro.orbital_advection": False},
    ],
)
def test_gas_survives_a_restore_into_another_form(change):
    source = starburst(21, 20)
    before = take_steps(source, 3)
    there = restored(source, change)
    # Pressure is a difference of energies, so a few roundings grow by the Mach number squared.
    squared_speed = before["vx"] ** 2 + before["vy"] ** 2 + before["vz"] ** 2
    growth = 1 + (RAM * before["n"] * squared_speed / before["pressure"]).max()
    tolerance = 4 * np.finfo(there.gas.conserved.dtype).eps * growth
    for sim in (there, restored(there)):
        for name, values in sim.gather().items():
            assert_allclose(values, before[name], rtol=tolerance, atol=tolerance)
        assert (sim.time, sim.steps, sim.counts()) == (source.time, 3, source.counts())
