"""The observables take quantities in any unit, and refuse what is no number or is too large."""

import numpy as np
import pytest
import unyt
import xarray as xr
from astropy import units
from support.layouts import ramps_with_field

from kimsim.analysis import observe
from kimsim.analysis.observe import hydrogen
from kimsim.errors import InputError


@pytest.fixture
def gas(snapshot):
    return snapshot(ramps_with_field, {"physics.magnetic_field": True}, time=5.0)


def test_quantities_are_converted(gas):
    edges = np.array([0.05, 0.2, 0.5])
    for bins in (1000 * edges / units.kpc, unyt.unyt_array(1000 * edges, "1/kpc")):
        xr.testing.assert_allclose(
            *(observe.power_spectrum(gas, "n", bins=b) for b in (bins, edges))
        )
    dense = observe.clouds(gas, density=3.5e6 / units.m**3)["cells"].sum()
    assert dense == (gas["n"] > 3.5).sum() > 0
    line = observe.hi_line(gas, "z", [0, 900] * units.m / units.s, ionised_above=0.9 * units.kK)
    xr.testing.assert_allclose(line, observe.hi_line(gas, "z", [0, 0.9], ionised_above=900))


def test_a_plain_array_has_the_spectrum_of_its_field(gas):
    named = observe.power_spectrum(gas, "vx")
    for source, array in ((gas, gas["vx"].values), (gas.transpose(), gas["vx"].values.T.tolist())):
        np.testing.assert_allclose(observe.power_spectrum(source, array), named)
    speeds = observe.power_spectrum(gas, gas["vx"].values * units.km / units.s)
    assert speeds.units == "(km / s)^2 pc"
    line = observe.hi_line(gas, "y", [0])
    of_map = observe.power_spectrum(line, line["column"].values)
    np.testing.assert_allclose(of_map, observe.power_spectrum(line, "column"))
    with pytest.raises(InputError, match=r"shape, \(16, 10, 24\), not \(10, 24\)"):
        observe.power_spectrum(gas, gas["n"].values[0])


def test_what_is_no_number_of_the_right_kind_is_refused_by_name(gas, tmp_path):
    line = observe.hi_line(gas, "z", [0])
    calls = {
        "velocities": lambda bad: observe.hi_line(gas, velocities=bad),
        "ionised_above": lambda bad: observe.hi_line(gas, ionised_above=bad),
        "field": lambda bad: observe.hi_line(gas, spin_temperature=bad),
        "look along": lambda bad: observe.hi_line(gas, bad),
        "dust_temperature": lambda bad: observe.dust_polarisation(gas, dust_temperature=bad),
        "cross_section": lambda bad: observe.dust_polarisation(gas, cross_section=bad),
        "intrinsic": lambda bad: observe.dust_polarisation(gas, intrinsic_polarisation=bad),
        "density": lambda bad: observe.clouds(gas, bad),
        "bins": lambda bad: observe.power_spectrum(gas, "n", bins=bad),
        "field|array": lambda bad: observe.power_spectrum(gas, bad),
        "distance": lambda bad: observe.write_fits(line, tmp_path / "a.fits", distance=bad),
    }
    for name, call in calls.items():
        for bad in (np.nan, -np.inf, "abc", 3 * units.kg, [1, np.nan], 1j, {}):
            with pytest.raises(InputError, match=name):
                call(bad)


def test_a_cube_that_is_too_large_is_refused(gas, monkeypatch):
    for velocities in (np.linspace(-50, 50, 10**6), range(10**12)):
        with pytest.raises(InputError, match="at most 10,000 velocities"):
            observe.hi_line(gas, velocities=velocities)
    monkeypatch.setattr(hydrogen, "node_memory", lambda: 8 * 121 * 240 - 1)
    with pytest.raises(InputError, match="of memory"):
        observe.hi_line(gas)
