"""Power spectra of waves whose wavenumbers are known."""

import math

import numpy as np
import pytest
import xarray as xr
from support.layouts import ramps_3d, small_cube
from support.problems import CROSSING, PROCESSES

import kimsim
from kimsim.analysis import observe
from kimsim.errors import InputError
from kimsim.io.snapshots import write_snapshot

GAS = {"n": 1, "pressure": 3000}
KX, KY, KZ = 2 * math.tau / 96, math.tau / 40, 3 * math.tau / 64


def strongest(modes):
    """The wavenumbers and the power of the strongest mode with k_y above 0."""
    modes = modes.where(modes["ky"] > 0)
    mode = modes.isel(modes.argmax(...))
    return [mode[name].item() for name in ("kx", "ky", "kz")], mode.item()


@pytest.mark.parametrize("time", [0.0, 5.0, 9.0, 52.0])
def test_a_sheared_wave_is_one_mode_at_its_true_wavenumber(snapshot, time):
    """The box is plainly periodic every 14.55 Myr."""
    kx = KX + 0.028 * time / CROSSING * KY
    wave = lambda x, y, z: GAS | {"vz": 7 + 3 * np.sin(kx * x + KY * y + KZ * z)}  # noqa: E731
    gas = snapshot(wave, time=time)
    k, power = strongest(observe.power_spectrum(gas, "vz", shells=False))
    assert (k, power) == (pytest.approx([kx, KY, KZ]), pytest.approx(9 / 4, rel=1e-6))

    length = math.hypot(kx, KY, KZ)
    thin = observe.power_spectrum(gas, "vz", bins=length + np.array([-1e-6, 1e-6]))
    assert thin.item() * 2e-6 == pytest.approx(9 / 2, rel=1e-6)
    spectrum = observe.power_spectrum(gas, "vz")
    assert spectrum.idxmax() == pytest.approx(length, abs=math.pi / 96)
    assert spectrum.max() * math.tau / 96 == pytest.approx(9 / 2, rel=1e-6)
    assert (spectrum.units, spectrum["k"].units, spectrum.tapered) == ("(km/s)^2 pc", "1/pc", "")


def test_a_wave_that_the_simulation_shears_stays_one_mode(tmp_path):
    keys = {f"physics.{name}": name == "rotation" for name in PROCESSES} | {"grid.ly": 80}
    stripes = lambda x, y, z: {"n": 1 + 0.1 * np.sin(KY / 2 * y), "pressure": 3000}  # noqa: E731
    sim, folder = small_cube(tmp_path, keys, stripes)
    sim.advance_to(5.0)
    write_snapshot(folder.snapshot(0), sim)
    modes = observe.power_spectrum(kimsim.open_run(tmp_path).snapshot(), "n", shells=False)
    k, power = strongest(modes)
    assert k == pytest.approx([0.028 * 5 / CROSSING * KY / 2, KY / 2, 0])
    assert 2 * power / modes.sum() == pytest.approx(1, abs=0.002)


def test_the_power_adds_up_to_the_variance_of_a_cube_a_map_and_a_2d_run(snapshot):
    noise = np.random.default_rng(1).normal
    cube = snapshot(lambda x, y, z: GAS | {"vx": noise(size=(16, 10, 24))}, time=5.0)
    flat = snapshot(lambda x, z: GAS | {"vx": noise(size=(16, 24))}, is_3d=False)
    for gas, field in ((cube, cube["vx"].T ** 2), (cube, cube["vx"].sum("z")), (flat, flat["vx"])):
        spectrum = observe.power_spectrum(gas, field)
        assert spectrum.sum() * math.tau / 96 == pytest.approx(field.var().item())
        assert spectrum["modes"].sum() == field.size - 1


def test_ends_that_do_not_meet_are_tapered(snapshot):
    keys = {"grid.z_boundary": "outflow", "grid.lz": 512}
    gas = snapshot(lambda x, y, z: GAS | {"vz": z, "vx": np.sin(0.5 * z)}, keys, time=5.0)
    wind = observe.power_spectrum(gas, "vz")
    # The jump between the two ends would put 512 / (pi k^2) there.
    assert wind.sel(k=slice(0.5, 0.7)).max() < 1e-3 * 512 / (math.pi * 0.7**2)
    wave = observe.power_spectrum(gas, "vx", bins=[0.45, 0.55])
    assert 0.1 * wave.item() == pytest.approx(1 / 2, rel=0.01)
    parts = {"z": gas, "z x": gas.isel(y=0), "z y x": gas.isel(y=slice(6)), "": gas.isel(z=0)}
    for axes, part in parts.items():
        assert observe.power_spectrum(part, "vx").tapered == axes


def test_bad_input_is_refused_with_its_cause(snapshot):
    gas = snapshot(ramps_3d)
    for cause, field, bins in [
        ("no field 'bx'; use n, ", "bx", None),
        ("finite", gas["n"].where(gas["x"] > 0), None),
        ("x, y or z alone", xr.DataArray([1, 2], dims="time"), None),
        ("edges of the shells", "n", 20),
    ]:
        with pytest.raises(InputError, match=cause):
            observe.power_spectrum(gas, field, bins=bins)
