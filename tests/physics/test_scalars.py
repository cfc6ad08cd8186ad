"""Passive scalars move with the mass, keep it and their bounds, and leave the gas alone."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.magnetic import NO_FLOORS, magnetic_box, tangled
from support.problems import (
    CROSSING,
    box,
    centres,
    fill,
    hypersonic_gas,
    hypersonic_volume,
    rush_through,
    starburst,
    take_steps,
)

from kimsim import kernels
from kimsim.errors import InputError

DYE = {"scalars.dye.initial": 0}
THREE = {"scalars": {"noise": {}, "spots": {}, "even": {"initial": 0.3}}}

in_both_geometries = pytest.mark.parametrize("ny", [None, 6], ids=["2D", "3D"])


def mass_of(gas, name):
    return math.fsum((gas["n"] * gas[name]).ravel())


def stirred(ny, contrast=1, **keys):
    """At Mach 100 and a fast shear. Thin cells are repaired."""
    sim = box(19, 16, "rotation", ny=ny, keys={**THREE, "disk.omega": 3000, **keys})
    gas = hypersonic_volume(19, ny, 16) if ny else hypersonic_gas(19, 16)
    noise = np.random.default_rng(1).random(gas["n"].shape)
    fill(sim, **gas | {"n": gas["n"] ** contrast, "noise": noise, "spots": noise > 0.5})
    return sim


@in_both_geometries
@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("instruction_set", kernels.available())
def test_mass_and_bounds_are_kept_through_repairs(ny, precision, instruction_set, monkeypatch):
    monkeypatch.setenv(kernels.VARIABLE, instruction_set)
    sim = stirred(ny, **{"run.precision": precision})
    start, rounding = sim.gather(), 8 * float(np.finfo(sim.gas.density.dtype).eps)
    for _ in range(12):
        gas = take_steps(sim, 1)
        assert_array_equal(gas["even"], start["even"])
        for name in ("noise", "spots"):
            assert mass_of(gas, name) == pytest.approx(mass_of(start, name), rel=rounding)
        assert 0 <= gas["spots"].min() < gas["spots"].max() <= 1
        assert start["noise"].min() - rounding < gas["noise"].min()
        assert start["noise"].max() + rounding > gas["noise"].max()
    assert sim.counts()["repairs"] > 0 == sim.counts()["density_floors"]


def test_they_follow_a_magnetised_gas_too():
    keys = {**NO_FLOORS, "disk.omega": 3000}
    plain, sim = (tangled(magnetic_box(11, 6, 8, "rotation", keys=k)) for k in (keys, keys | THREE))
    sim.gas.update(spots=np.random.default_rng(1).random(sim.slab.shape) > 0.5)
    start, gas = sim.gather(), take_steps(sim, 20)
    assert sim.counts()["repairs"] > 0 == sim.counts()["density_floors"]
    assert mass_of(gas, "spots") == pytest.approx(mass_of(start, "spots"), rel=1e-14)
    assert 0 <= gas["spots"].min() < gas["spots"].max() <= 1
    assert abs(gas["spots"] - start["spots"]).mean() > 0.2
    assert_array_equal(gas["even"], 0.3)
    assert_array_equal(gas["n"], take_steps(plain, 20)["n"])


@in_both_geometries
def test_mass_from_a_floor_is_dyed_like_its_cell(ny):
    sim = box(5, 4, ny=ny, keys={**DYE, "hydro.density_floor": 0.01})
    dye = np.random.default_rng(0).random(sim.slab.shape)
    fill(sim, n=0.001, pressure=10, dye=dye)
    gas = take_steps(sim, 1)
    assert_array_equal(gas["n"], 0.01)
    assert_allclose(gas["dye"], dye, atol=1e-14)


@in_both_geometries
def test_bounds_are_kept_through_floors_and_contrasts_of_a_million(ny):
    sim = stirred(ny, contrast=3, **{"hydro.density_floor": 0.01})
    for _ in range(12):
        gas = take_steps(sim, 1)
        assert_array_equal(gas["even"], 0.3)
        assert 0 <= gas["spots"].min() < gas["spots"].max() <= 1
    assert sim.counts()["density_floors"] > 0


@in_both_geometries
def test_an_outflow_boundary_lets_dye_out_and_none_in(ny):
    sim = stirred(ny, **{"grid.z_boundary": "outflow"})
    start, gas = sim.gather(), take_steps(sim, 12)
    lost = start["n"].sum() - gas["n"].sum()
    assert 0 < mass_of(start, "spots") - mass_of(gas, "spots") < lost
    assert 0 <= gas["spots"].min() < gas["spots"].max() <= 1


def test_a_cell_that_gas_rushes_through_passes_on_the_dye_of_that_gas():
    sim = box(4, 8, keys=DYE)
    rush_through(sim, [2, 3])
    dye = sim.gas.fields()["dye"][:, 0]
    # A thin cell first passes on its own clean gas, and then the mixture that has come in.
    assert_allclose(dye[:5], [1, 1, 1, 9 / 10, 9 * 0.9 / 11])
    assert not dye[5:].any()


@pytest.mark.parametrize("is_3d", [False, True], ids=["2D", "3D"])
def test_a_wave_carried_obliquely_converges_at_second_order(is_3d):
    def error(cells):
        sim = box(cells, cells, ny=cells if is_3d else None, dx=64 / cells, keys=DYE)
        *across, z = centres(sim)
        wave = 0.5 + 0.4 * np.sin(2 * math.pi * (sum(across) - z) / 64)
        fill(sim, n=1, vx=20, vy=20, vz=-20, temperature=100, dye=wave)
        sim.advance_to(CROSSING * 64 / 20 / (len(across) + 1) / 2)
        return abs(sim.gather()["dye"] - (1 - wave)).mean()

    assert error(24) / error(48) > 2**1.8


def test_stripes_wind_up_across_the_sheared_edge_at_second_order():
    def error(cells):
        keys = {**DYE, "disk.omega": 1000}
        sim = box(cells, 4, "rotation", ny=cells, dx=64 / cells, keys=keys)
        x, y, _ = centres(sim)
        speed, omega, kappa = 20, 1, math.sqrt(2)  # A flat rotation curve, in km/s/pc.
        fill(sim, n=1, vx=speed, temperature=100, dye=0.5 + 0.4 * np.sin(2 * math.pi * y / 64))
        t = 0.7
        sim.advance_to(CROSSING * t)
        # All the gas makes one epicycle, on top of the shear at the x where it began.
        moved_x = speed / kappa * math.sin(kappa * t)
        moved_y = -2 * omega * speed / kappa**2 * (1 - math.cos(kappa * t))
        began_y = y - moved_y + omega * (x - moved_x) * t
        return abs(sim.gather()["dye"] - 0.5 - 0.4 * np.sin(2 * math.pi * began_y / 64)).mean()

    assert error(32) / error(64) > 2**1.8


@in_both_geometries
def test_a_contact_keeps_its_dye_through_a_shock_tube(ny):
    sim = box(4, 64, ny=ny and 4, keys={**DYE, "grid.z_boundary": "outflow"})
    is_below = centres(sim)[-1] < 0
    n, pressure = np.where(is_below, 1, 1 / 8), np.where(is_below, 1e4, 1e3)
    fill(sim, n=n, pressure=pressure, dye=is_below)
    gas = take_steps(sim, 25)
    n, dye = (gas[name].reshape(64, -1)[:, 0] for name in ("n", "dye"))
    contact = np.searchsorted(n.cumsum(), 32)  # The same mass lies below it as ever.
    assert contact > 34
    assert dye[contact - 3] > 0.99 > 0.01 > dye[contact + 4]


@in_both_geometries
def test_the_gas_keeps_its_bits(ny):
    plain, dyed = (starburst(16, 16, keys, ny=ny) for keys in ({}, {"scalars.dye.remnant": 1}))
    dyed.sources.append(lambda gas, dt: gas.update(dye=gas.fields()["dye"] / 2))
    take_steps(plain, 15)
    assert take_steps(dyed, 15)["dye"].max() > 0
    assert_array_equal(dyed.gas.conserved, plain.gas.conserved)


@pytest.mark.parametrize("ny", [None, 16], ids=["2D", "3D"])
def test_a_remnant_mixes_scalars_by_mass_or_marks_its_cells(ny):
    sim = box(16, 16, ny=ny, dx=2.0, keys={**THREE, "scalars.spots.remnant": 0.8})
    n, noise = np.random.default_rng(2).uniform(0.1, 1, (2, *sim.slab.shape))
    fill(sim, n=100 * n, pressure=3000, noise=noise)
    start = sim.gather()
    sim.explode(1, 1 if ny else 0, 1)
    gas = sim.gather()
    distance = np.sqrt(sum((place - 1) ** 2 for place in centres(sim)))
    inside, outside = distance < 10 - math.sqrt(3), distance > 10 + math.sqrt(3)
    assert mass_of(gas, "noise") == pytest.approx(mass_of(start, "noise"), rel=1e-14)
    assert np.ptp(gas["noise"][inside]) < 1e-15
    assert_array_equal(gas["noise"][outside], noise[outside])
    assert_array_equal(gas["spots"][inside], 0.8)
    assert_array_equal(gas["spots"][outside], 0)
    assert_array_equal(gas["even"], 0.3)


def test_a_fraction_outlasts_a_change_of_density_and_a_new_state_resets_it():
    sim = box(4, 4, keys={"scalars.dye.initial": 0.25})
    assert_array_equal(sim.gather()["dye"], 0.25)
    sim.set_state(lambda x, z: {"n": 1, "pressure": 3000, "dye": x > 0})
    sim.gas.update(n=7)
    assert sim.gas.fields()["dye"].tolist() == [[0, 0, 1, 1]] * 4
    with pytest.raises(InputError, match="'dye' must be finite"):
        sim.gas.update(dye=math.nan)
    fill(sim, n=1, pressure=3000)
    assert_array_equal(sim.gather()["dye"], 0.25)
