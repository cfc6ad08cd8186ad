"""The 21 cm line of slabs whose radiative transfer is known, and its FITS cube."""

import math

import numpy as np
import pytest
import yt
from astropy import units
from astropy.io import fits
from astropy.wcs import WCS
from numpy.testing import assert_allclose, assert_array_equal
from scipy import constants
from support.layouts import ramps, ramps_3d
from support.problems import PARSEC

from kimsim.analysis import observe
from kimsim.analysis.observe import cells, hydrogen
from kimsim.errors import InputError

SIDES = {"x": 96, "y": 40, "z": 64}
V = np.arange(-30, 30.1, 0.5)
STILL = {"physics.rotation": False}


def optical_depth(n, length, temperature, velocity, spin=None):
    """In cgs, from the Einstein coefficient that observers use. A newer one is 0.5% higher."""
    decay, wavelength = 2.869e-15, 21.10611
    width = math.sqrt(constants.k * temperature / (1.00783 * constants.u)) / 1e3
    profile = np.exp(-0.5 * ((V - velocity) / width) ** 2) / (math.sqrt(math.tau) * width * 1e5)
    excitation = constants.h * constants.c / constants.k * 100 / (spin or temperature)
    return 3 / (32 * math.pi) * decay * wavelength**2 * excitation * n * length * PARSEC * profile


@pytest.mark.parametrize(
    ("along", "n", "temperature"),
    [
        ("x", 40, 60),
        ("y", 1, 900),
        ("z", 1e-4, 8000),
        ("-z", 40, 60),
        ("-x", 40, 60),
        ("-y", 1, 900),
    ],
)
def test_a_uniform_slab(snapshot, along, n, temperature):
    flow = {"vx": 3, "vy": -5, "vz": 8}
    gas = snapshot(lambda x, y, z: {"n": n, "temperature": temperature, **flow}, STILL)
    line = observe.hi_line(gas, along, V)
    length, away = SIDES[along[-1]], flow[f"v{along[-1]}"] * (-1 if "-" in along else 1)
    tau = optical_depth(n, length, temperature, away)
    assert line["tau"].dims == ("velocity", *(axis for axis in "zyx" if axis not in along))
    for name, expected in {"tau": tau, "brightness": -temperature * np.expm1(-tau)}.items():
        assert abs(line[name].T - expected).max() < 1e-3 * expected.max()
    assert_allclose(line["column"], n * length * PARSEC, rtol=1e-6)
    assert (line["brightness"].units, line["velocity"].units) == ("K", "km/s")


def test_a_cold_cloud_absorbs_the_warm_gas_behind_it_and_not_that_in_front(snapshot):
    def state(x, y, z):
        return {"n": np.where(z < 0, 6, 30), "temperature": np.where(z < 0, 40, 6000), "vz": 0}

    gas = snapshot(state)
    cold, warm = optical_depth(6, 32, 40, 0), optical_depth(30, 32, 6000, 0)
    of_cold, of_warm = -40 * np.expm1(-cold), -6000 * np.expm1(-warm)
    before, behind = (observe.hi_line(gas, a, V).isel(x=0, y=0) for a in ("z", "-z"))
    assert_allclose(before["brightness"], of_cold + of_warm * np.exp(-cold), rtol=1e-3)
    assert_allclose(behind["brightness"], of_warm + of_cold * np.exp(-warm), rtol=1e-3)
    assert_allclose(before["tau"], cold + warm, rtol=1e-3)
    assert before["brightness"].sel(velocity=0) < 0.6 * before["brightness"].sel(velocity=3)


@pytest.mark.parametrize(("along", "sign"), [("y", 1), ("-y", -1)])
def test_the_shear_moves_the_line_along_y(snapshot, along, sign):
    gas = snapshot(lambda x, y, z: {"n": 1, "temperature": 500, "vy": 2}, {"disk.shear": 1.5})
    tau = observe.hi_line(gas, along, V)["tau"].isel(z=0)
    centre = tau["velocity"].weighted(tau).mean("velocity")
    assert_allclose(sign * centre, 2 - 1.5 * 0.028 * tau["x"], atol=1e-5)


def test_ionised_gas_is_dark_and_the_spin_temperature_can_be_chosen(snapshot):
    gas = snapshot(lambda x, y, z: {"n": 1, "temperature": np.where(z < 16, 1e9, 7000)})
    line = observe.hi_line(gas.assign(spin=2000.0), "z", V, spin_temperature="spin").isel(x=3, y=4)
    assert_allclose(line["tau"], optical_depth(1, 16, 7000, 0, spin=2000), rtol=1e-3)
    assert line["column"] == pytest.approx(16 * PARSEC)
    assert not observe.hi_line(gas, ionised_above=5000)["brightness"].any()


@pytest.mark.parametrize("along", "xyz")
def test_blocks_and_batches_leave_no_trace(snapshot, along, monkeypatch):
    gas = snapshot(ramps_3d)
    whole = observe.hi_line(gas, along)
    monkeypatch.setattr(cells, "BLOCK_CELLS", 1200)
    monkeypatch.setattr(hydrogen, "_BATCH", 121 * 17)
    assert_allclose(observe.hi_line(gas, along)["brightness"], whole["brightness"], rtol=1e-6)


def test_velocities_too_far_apart_for_the_gas_are_warned_of(snapshot):
    gas = snapshot(lambda x, y, z: {"n": 1, "temperature": 50})
    with pytest.warns(UserWarning, match="100% .* too narrow for steps of 4 km/s"):
        observe.hi_line(gas, velocities=V[::8])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("speed", "temperature", "count"), [(5, 8000, 121), (-70, 8000, 201), (0, 10, 241)]
)
def test_the_default_velocities_hold_the_whole_line(snapshot, speed, temperature, count):
    gas = snapshot(lambda x, y, z: {"n": 1, "temperature": temperature, "vz": speed})
    line = observe.hi_line(gas.isel(x=[0], y=[0]))
    column = 1.823e18 * temperature * line["tau"].integrate("velocity")
    assert column.item() == pytest.approx(64 * PARSEC, rel=0.01)
    assert line.sizes["velocity"] == count


def test_a_2d_run_is_seen_within_its_plane_only(snapshot):
    gas = snapshot(ramps, is_3d=False)
    assert_allclose(observe.hi_line(gas)["column"], 4 * PARSEC * gas["n"].sum("z"))
    with pytest.raises(InputError, match="cannot look along 'y': this gas spans z, x"):
        observe.hi_line(gas, "y")


def test_bad_input_is_refused_with_its_cause(snapshot, tmp_path):
    gas = snapshot(ramps_3d)
    for cause, call in {
        "run.snapshot": lambda: observe.hi_line("runs/QA10"),
        "without gaps": lambda: observe.hi_line(gas.isel(z=slice(None, None, 2))),
        "list of numbers": lambda: observe.hi_line(gas, velocities=[0, np.nan]),
        "no field 'ts'": lambda: observe.hi_line(gas, spin_temperature="ts"),
        "above 0 K": lambda: observe.hi_line(gas, spin_temperature="vz"),
        "even steps": lambda: observe.write_fits(observe.hi_line(gas, "z", [0, 1, 3]), tmp_path),
        "that hi_line": lambda: observe.write_fits(gas, tmp_path / "a.fits"),
    }.items():
        with pytest.raises(InputError, match=cause):
            call()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["hi.fits", "hi.fits.gz"])
def test_astropy_finds_each_value_of_the_cube_at_its_place(snapshot, tmp_path, name):
    line = observe.hi_line(snapshot(ramps_3d), "y", V * 1000 * units.m / units.s)
    observe.write_fits(line, tmp_path / name)
    with fits.open(tmp_path / name) as images:
        images.verify("exception")
        for key, unit in {"brightness": "K", "tau": "", "column": "cm^-2"}.items():
            assert_array_equal(images[key].data.squeeze(), line[key])
            assert units.Unit(images[key].header["BUNIT"], format="fits") == unit
        x, z, v = WCS(images[0].header).pixel_to_world(23, 2, 70)
    assert (x.to_value("pc"), z.to_value("pc"), v.to_value("km/s")) == (46, -22, pytest.approx(5))
    assert v.to_value("MHz") == pytest.approx(1420.405752 * (1 - 5e3 / constants.c), rel=1e-9)


@pytest.mark.parametrize("distance", [None, 1000])
@pytest.mark.parametrize(("is_3d", "along"), [(True, "y"), (True, "z"), (False, "z")])
def test_yt_opens_the_cube(snapshot, tmp_path, is_3d, along, distance):
    line = observe.hi_line(snapshot(ramps_3d if is_3d else ramps, is_3d=is_3d), along, V)
    observe.write_fits(line, tmp_path / "hi.fits", distance=distance)
    dataset = yt.load(tmp_path / "hi.fits")
    seen = dataset.covering_grid(0, dataset.domain_left_edge, dataset.domain_dimensions)
    left_to_right = line["brightness"][..., :: 1 if along == "y" else -1]
    assert_array_equal(seen["fits", "brightness"].to_value("K").T.squeeze(), left_to_right)
    assert distance or dataset.length_unit.to_value("pc") == 4


@pytest.mark.parametrize("along", ["x", "-x"])
def test_on_the_sky_a_cloud_is_on_the_side_where_its_observer_sees_it(snapshot, tmp_path, along):
    """Looking outward with z up, y is on the left, which is the way that longitude rises."""

    def state(x, y, z):
        return {"n": np.where((y == 14) & (z == 22), 9, 1), "temperature": 500, "vx": 7}

    line = observe.hi_line(snapshot(state), along, V).sel(z=slice(0, None))
    observe.write_fits(line, tmp_path / "hi.fits", distance=1000)
    cube, header = fits.getdata(tmp_path / "hi.fits", header=True)
    place, v = WCS(header).pixel_to_world(*np.unravel_index(cube.argmax(), cube.shape)[::-1])
    sign = -1 if "-" in along else 1
    expected = [math.pi + sign * math.atan(0.014), math.atan(22 / math.hypot(1000, 14)), sign * 7]
    assert [place.l.rad, place.b.rad, v.to_value("km/s")] == pytest.approx(expected)
