"""Setting, measuring and storing the field."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.magnetic import MICROGAUSS, div_b, magnetic_box, set_plain, tangled
from support.problems import BOLTZMANN, CROSSING, PROCESSES, box, centres, take_steps

from kimsim import kernels
from kimsim.errors import InputError
from kimsim.io.checkpoint import read_checkpoint, write_checkpoint

GAS = {"n": 1, "pressure": 3000}
#: P / k_B of a field of one microgauss.
PRESSURE = 1e-12 / (8 * math.pi * BOLTZMANN)


def continued(sim, new, folder):
    write_checkpoint(folder / "checkpoint.h5", sim, {})
    read_checkpoint(folder / "checkpoint.h5", new).restore(new)
    return new


def test_field_in_2d_is_refused_with_the_reason():
    with pytest.raises(InputError, match="needs a 3D box"):
        box(8, 8, keys={"physics.magnetic_field": True})


@pytest.mark.parametrize("profile", ["uniform", "constant_beta"])
def test_initial_field_has_its_beta(profile):
    sim = magnetic_box(8, 6, 32, dx=16.0, keys={"magnetic.beta": 4, "magnetic.profile": profile})
    gas = sim.gather()
    pressure = gas["pressure"] if profile == "constant_beta" else gas["pressure"][16, 0, 0]
    assert_allclose(pressure / (PRESSURE * gas["by"] ** 2), 4, rtol=1e-6)
    assert not np.any([gas["bx"], gas["bz"]])


def test_field_and_curl_of_the_potential_add_up():
    sim = magnetic_box(6, 8, 10, keys={"grid.z_boundary": "outflow"})
    sim.set_state(lambda x, y, z: GAS | {"ax": z * z, "ay": 3 * x, "az": 5 * y, "bx": z})
    gas, (_, _, z) = sim.gather(), centres(sim)
    for name, expected in {"bx": 5 + z, "by": 2 * z, "bz": 3}.items():
        assert_allclose(gas[name] - expected, 0, atol=1e-13)


@pytest.mark.parametrize(
    ("field", "cause"),
    [
        (lambda x, y, z: {"bx": np.cos(math.pi * x / 4)}, "vector potential"),
        (lambda x, y, z: {"bx": x, "by": -y}, "periodic along y"),
        (lambda x, y, z: {"ay": x * x}, None),
        (lambda x, y, z: {"az": x * np.sin(math.pi * y / 4)}, "periodic along x"),
        (lambda x, y, z: {"ax": z * np.sin(math.pi * y / 4)}, "periodic along z"),
    ],
)
def test_field_with_a_divergence_is_refused_and_changes_nothing(field, cause):
    sim = magnetic_box(8, 8, 8)
    before = sim.gather()
    if cause is None:
        sim.set_state(lambda *at: GAS | field(*at))
        assert div_b(sim) == 0
        return
    with pytest.raises(InputError, match=f"divergence.*{cause}"):
        sim.set_state(lambda *at: GAS | field(*at))
    assert_array_equal(list(sim.gather().values()), list(before.values()))


def test_field_must_be_continuous_across_the_sheared_edge_at_any_time():
    sim = magnetic_box(8, 16, 8, "rotation", keys={"grid.z_boundary": "outflow"})
    sim.advance_to(20)
    with pytest.raises(InputError, match="periodic along x"):
        sim.set_state(lambda x, y, z: GAS | {"bx": x / 32, "bz": -z / 32})
    with pytest.raises(InputError, match="periodic along x"):
        sim.set_state(lambda x, y, z: GAS | {"az": np.sin(math.pi * y / 8)})
    strain = 0.028 * 20 / CROSSING
    sim.set_state(lambda x, y, z: GAS | {"az": np.sin(math.pi * (y + strain * x) / 8)})
    assert div_b(sim) < 1e-14


def test_rescaled_gas_keeps_its_beta():
    sim = tangled(magnetic_box(8, 8, 8))
    before = sim.gather()
    sim.gas.rescale(5)
    after = sim.gather()
    for name, factor in {"n": 5, "pressure": 5, "vx": 1, "bx": 5**0.5, "bz": 5**0.5}.items():
        assert_allclose(after[name], factor * before[name], rtol=1e-9, atol=1e-13)


def test_history_splits_the_field_into_its_mean_and_the_rest():
    sim = magnetic_box(10, 8, 4)

    def state(x, y, z):
        wave = np.cos(math.pi * x / 5)
        return {"n": 4, "pressure": 3000, "bx": 1, "by": -2 + 3 * wave, "bz": 0.5 + wave}

    sim.set_state(state)
    expected = {
        "pmag_mean": PRESSURE * (1 + 4 - 0.25),
        "pmag_turb": PRESSURE * (9 - 1) / 2,
        "va_mean": math.sqrt(5.25 / 4) / MICROGAUSS,
        "va_turb": math.sqrt(5 / 4) / MICROGAUSS,
        "maxwell_stress": 2 * PRESSURE * 2,
    }
    history = sim.measure().history
    assert {name: history[name] for name in expected} == pytest.approx(expected, rel=1e-6)


def test_history_reports_a_divergence():
    sim = magnetic_box(8, 8, 8)
    set_plain(sim, lambda x, y, z: {"n": 1, "pressure": 1, "by": 2})
    sim.field.distributed()["bx"][3, 2, 5] = 0.01
    assert sim.measure().history["div_b"] == pytest.approx(0.005, rel=1e-4)


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("instruction_set", kernels.available())
def test_restart_keeps_every_bit(instruction_set, precision, tmp_path, monkeypatch):
    monkeypatch.setenv("KIMSIM_KERNELS", instruction_set)
    keys = {"run.precision": precision, "disk.omega": 3000, "grid.z_boundary": "outflow"}
    whole, resumed = (magnetic_box(13, 6, 8, *PROCESSES, keys=keys) for _ in range(2))
    take_steps(tangled(whole), 10)
    continued(whole, resumed, tmp_path)
    assert_array_equal(*(list(take_steps(sim, 10).values()) for sim in (whole, resumed)))
    assert whole.measure().history == resumed.measure().history


@pytest.mark.parametrize("dx", [0.5, 1 / 3, 2.0, 3.0])
def test_regridding_keeps_the_flux_and_makes_no_divergence(dx, tmp_path):
    sim = tangled(magnetic_box(12, 12, 12))
    before = take_steps(sim, 5)
    new = continued(sim, magnetic_box(*[round(12 / dx)] * 3, dx=dx), tmp_path)
    assert div_b(new) < 1e-14
    for name in ("bx", "by", "bz"):
        assert new.gather()[name].mean() == pytest.approx(before[name].mean(), rel=1e-12)
    if dx > 1:
        assert new.measure().history["energy"] == pytest.approx(sim.measure().history["energy"])
    if dx < 1:
        back = continued(new, magnetic_box(12, 12, 12), tmp_path).gather()
        assert_allclose(back["by"], before["by"], atol=1e-12)


def test_branch_adds_a_field_to_a_run_that_had_none(tmp_path):
    hydro = box(8, 8, ny=8)
    hydro.set_state(lambda x, y, z: GAS | {"vx": 3})
    gas = continued(hydro, magnetic_box(8, 8, 8, keys={"magnetic.beta": 2}), tmp_path).gather()
    assert_allclose(gas["pressure"], 3000)
    assert_allclose(PRESSURE * gas["by"] ** 2, 1500, rtol=1e-6)


def test_branch_cannot_join_ends_whose_fields_differ(tmp_path):
    sim = tangled(magnetic_box(8, 8, 8, keys={"grid.z_boundary": "outflow"}))
    take_steps(sim, 5)
    with pytest.raises(InputError, match=r"keep grid\.z_boundary=outflow"):
        continued(sim, magnetic_box(8, 8, 8), tmp_path)
