"""H-alpha, the two measures and the atomic share, against uniform slabs worked out by hand."""

import math
import runpy

import numpy as np
import pytest
import xarray as xr
from astropy import constants, units
from astropy.io import fits
from matplotlib import pyplot
from support.launch import ROOT
from support.layouts import ramps, ramps_with_field, small_box, small_cube
from support.problems import PARSEC

import kimsim
from kimsim.analysis import MissingData, observe
from kimsim.errors import InputError
from kimsim.io.snapshots import write_snapshot

CHEMISTRY = {"thermal.curve": "photochemistry", "radiation.rays": False}
HOT = {"thermal.curve": "three_phase"}
FIELD = {"physics.magnetic_field": True}
DEPTHS = {"x": 96, "y": 40, "z": 64}
LAMP = """import kimsim
class Lamp(kimsim.Plugin):
    def initial_state(self, x, y, z):
        self.box.add_cluster(mass=300)
        return {"n": 5, "temperature": 500}
"""
#: Case B at 1e4 K: rayleighs for each pc/cm^6 (Haffner et al. 2003 have 1/2.75).
BRIGHTNESS = 0.362


def uniform(**state):
    return lambda *places: state


@pytest.mark.parametrize("along", ["x", "-y", "z"])
def test_an_ionised_slab_shines_as_its_emission_measure_dimmed_by_its_own_dust(snapshot, along):
    keys = CHEMISTRY | {"thermal.metallicity": 0.1, "thermal.dust": 2}
    line = observe.h_alpha(snapshot(uniform(n=10, temperature=1e4, x_hii=1), keys), along)
    depth = DEPTHS[along[-1]]
    tau = 2 * 4e-22 * 10 * depth * PARSEC
    assert line["emission_measure"].to_numpy() == pytest.approx(100 * depth, rel=2e-3)
    assert line["tau"].to_numpy() == pytest.approx(tau)
    expected = BRIGHTNESS * 100 * depth
    assert line["unabsorbed"].to_numpy() == pytest.approx(expected, rel=5e-3)
    dimmed = expected * (1 - math.exp(-tau)) / tau
    assert line["intensity"].to_numpy() == pytest.approx(dimmed, rel=5e-3)


def test_cooler_gas_recombines_faster_and_without_dust_nothing_is_absorbed(snapshot):
    gas = snapshot(uniform(n=1, temperature=5000, x_hii=0.5), CHEMISTRY | {"thermal.dust": 0})
    # Case B has 2.2e-13 cm^3/s at 5000 K, against 1.17e-13 at 1e4 K (Storey & Hummer 1995).
    expected = 2.2e-13 * 0.25 * 64 * PARSEC / 1e6
    assert observe.h_alpha(gas)["intensity"].to_numpy() == pytest.approx(expected, rel=0.02)


def test_a_cloud_dims_only_the_light_behind_it(snapshot):
    def state(x, y, z):
        return {"n": np.where(z < 0, 50, 1), "temperature": 1e4, "x_hii": 1.0 * (z > 0)}

    gas = snapshot(state, CHEMISTRY)
    behind, before = (observe.h_alpha(gas, along)["intensity"] for along in ("z", "-z"))
    assert (behind / before).to_numpy() == pytest.approx(math.exp(-4e-22 * 50 * 32 * PARSEC))


@pytest.mark.parametrize(("kelvin", "electrons", "protons"), [(8000, 0, 0), (1e6, 1.2, 1)])
@pytest.mark.parametrize("is_3d", [False, True])
def test_hot_gas_has_the_electrons_of_hydrogen_and_helium(
    snapshot, is_3d, kelvin, electrons, protons
):
    gas = snapshot(uniform(n=0.5, temperature=kelvin), HOT, is_3d=is_3d)
    found = observe.dispersion_measure(gas, "x").to_numpy()
    assert found == pytest.approx(electrons * 0.5 * 96, rel=0.01)
    found = observe.h_alpha(gas, "x")["emission_measure"].to_numpy()
    assert found == pytest.approx(electrons * protons * 0.25 * 96, rel=0.01)


@pytest.mark.parametrize(("along", "towards"), [("x", -1), ("-x", 1), ("y", 2), ("-z", 3)])
def test_a_field_towards_the_observer_gives_a_positive_rotation_measure(snapshot, along, towards):
    gas = snapshot(uniform(n=2, temperature=8000, x_hii=0.5, bx=1, by=-2, bz=3), CHEMISTRY | FIELD)
    e, mass, c = constants.e.esu.value, constants.m_e.cgs.value, constants.c.cgs.value
    faraday = e**3 / (2 * math.pi * mass**2 * c**4) * 1e-6 * PARSEC * 1e4
    depth = DEPTHS[along[-1]]
    assert observe.dispersion_measure(gas, along).to_numpy() == pytest.approx(depth, rel=2e-3)
    found = observe.rotation_measure(gas, along).to_numpy()
    assert found == pytest.approx(faraday * towards * depth, rel=2e-3)


def test_the_21_cm_line_sees_only_the_atoms(snapshot):
    gas = snapshot(uniform(n=0.1, temperature=3e4, x_hii=0.2, x_h2=0.25), CHEMISTRY)
    line, atoms = observe.hi_line(gas, velocities=np.arange(-90, 91)), 0.3 * 0.1 * 64 * PARSEC
    assert line["column"].to_numpy() == pytest.approx(atoms)
    assert 1.823e18 * line["brightness"].sum("velocity").to_numpy() == pytest.approx(
        atoms, rel=1e-3
    )
    assert not observe.hi_line(gas, ionised_above=2e4)["column"].any()


def test_the_dusts_emission_follows_the_dust_and_not_the_metals(snapshot):
    state = uniform(n=1, temperature=100, by=1)
    solar, dusty = (snapshot(state, CHEMISTRY | FIELD | {"thermal.dust": d}) for d in (None, 3))
    ratio = observe.dust_polarisation(dusty)["I"] / observe.dust_polarisation(solar)["I"]
    assert ratio.to_numpy() == pytest.approx(3)


def test_gas_that_cannot_give_a_map_is_refused(snapshot):
    neutral, hot = (snapshot(uniform(n=1, temperature=1e6), keys) for keys in (FIELD, HOT))
    for function in (observe.h_alpha, observe.dispersion_measure, observe.rotation_measure):
        with pytest.raises(MissingData, match=r"thermal\.curve=three_phase"):
            function(neutral)
    with pytest.raises(MissingData, match="no magnetic field"):
        observe.rotation_measure(hot)
    with pytest.raises(InputError, match="finite"):
        observe.h_alpha(hot.where(hot["z"] > 0))


def test_the_maps_go_into_fits_with_their_units(snapshot, tmp_path):
    def state(x, y, z):
        return {"n": 2 + x / 50, "temperature": 1e6, "bz": 1}

    gas, path = snapshot(state, HOT | FIELD), tmp_path / "map.fits"
    for function, unit in (
        (observe.h_alpha, units.R),
        (observe.dispersion_measure, units.pc / units.cm**3),
        (observe.rotation_measure, units.rad / units.m**2),
    ):
        observe.write_fits(seen := function(gas, "-z"), path, distance=1e6)
        image, header = fits.getdata(path, header=True)
        assert units.Unit(header["BUNIT"], format="fits") == unit
        np.testing.assert_array_equal(image, seen["intensity"] if unit == units.R else seen)


@pytest.mark.parametrize("is_3d", [False, True])
def test_a_live_snapshot_is_the_one_that_a_run_would_store(tmp_path, is_3d):
    box, keys, state = (small_cube, FIELD, ramps_with_field) if is_3d else (small_box, {}, ramps)
    sim, folder = box(tmp_path, CHEMISTRY | keys, state)
    sim.step()
    write_snapshot(folder.snapshot(0), sim)
    live, stored = sim.snapshot(), kimsim.open_run(tmp_path).snapshot()
    xr.testing.assert_allclose(live, stored, rtol=1e-6)
    assert (live.attrs, live["n"].attrs) == (stored.attrs, stored["n"].attrs)


def test_the_example_draws_its_maps(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["", str(ROOT / "tests" / "samples" / "4" / "run")])
    runpy.run_path(str(ROOT / "examples" / "ionised_gas.py"))
    pyplot.close("all")
    assert (tmp_path / "ionised_gas.png").stat().st_size


def test_the_picture_in_starlight_shows_the_lit_dust_nearest_to_the_observer(tmp_path, monkeypatch):
    (tmp_path / "lamp.py").write_text(LAMP)
    keys = {"run.max_steps": 3, "plugins.lamp.use": f"{tmp_path}/lamp.py:Lamp"}
    keys |= dict.fromkeys(("grid.lx", "grid.ly", "grid.lz"), 128)
    kimsim.run("NCR-R8", keys, out=tmp_path / "run", quiet=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["", "run"])
    example = runpy.run_path(str(ROOT / "examples" / "starlight.py"))
    pyplot.close("all")
    picture = pyplot.imread("starlight.png")[..., :3]
    assert picture[230:270, 230:270].mean() > 1.5 * picture[-40:, :40].mean()

    gas = example["gas"]
    slab = gas.assign(n=0 * gas["n"] + 5, fuv=0 * gas["fuv"] + (gas["z"] > 0))
    half = math.exp(-1e-21 * 5 * 64 * PARSEC)
    np.testing.assert_allclose(example["lit_dust"](slab, "-z"), 1 - half, rtol=1e-3)
    np.testing.assert_allclose(example["lit_dust"](slab, "z"), half * (1 - half), rtol=1e-3)
