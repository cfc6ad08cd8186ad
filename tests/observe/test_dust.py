"""Dust polarisation in fields whose Stokes parameters are known."""

import math

import numpy as np
import pytest
from astropy import units
from astropy.io import fits
from astropy.wcs import WCS
from numpy.testing import assert_allclose
from scipy import constants
from support.layouts import ramps, ramps_3d
from support.problems import PARSEC

from kimsim.analysis import MissingData, observe
from kimsim.errors import InputError

FIELD = {"physics.magnetic_field": True}
GAS = {"n": 2, "pressure": 3000}


def unit_vector(direction):
    return np.eye(3)["xyz".index(direction[-1])] * (-1 if "-" in direction else 1)


def unpolarised(length, temperature=18):
    """MJy/sr from n = 2, by Planck's law."""
    photon = constants.h * 353e9
    planck = (
        2 * photon * (353e9 / constants.c) ** 2 / math.expm1(photon / constants.k / temperature)
    )
    return 1e20 * planck * 1.2e-26 * 2 * length * PARSEC


@pytest.mark.parametrize(
    ("along", "length", "position", "tilt"),
    [
        *(("z", 64, 0, 0), ("z", 64, 10, 90), ("z", 64, 30, 40), ("-z", 64, 30, 40)),
        *(("x", 96, -65, -20), ("-x", 96, -65, -20), ("y", 40, 20, 9), ("-y", 40, 20, 9)),
    ],
)
def test_a_uniform_field(snapshot, along, length, position, tilt):
    """It is `position` degrees east of north, and `tilt` out of the sky.

    The IAU's north, east and direction towards the observer are right-handed, in that order.
    """
    up, right = (axis for axis in "zyx" if axis != along[-1])
    chi, gamma = np.radians([position, tilt])
    north, towards = unit_vector(up), -unit_vector(along)
    in_sky = math.cos(chi) * north + math.sin(chi) * np.cross(towards, north)
    vector = 3 * (math.cos(gamma) * in_sky + math.sin(gamma) * towards)
    field = dict(zip(("bx", "by", "bz"), vector, strict=True))
    gas = snapshot(lambda x, y, z: GAS | field, FIELD)
    dust = observe.dust_polarisation(gas, along)
    light, share = unpolarised(length), math.cos(gamma) ** 2
    assert (dust["I"].dims, dust["I"].units) == ((up, right), "MJy/sr")
    assert_allclose(dust["I"] / light, 1 - 0.2 * (share - 2 / 3), rtol=1e-6)
    psi = chi + math.pi / 2
    assert_allclose(dust["Q"] / light, 0.2 * share * math.cos(2 * psi), atol=1e-6)
    assert_allclose(dust["U"] / light, 0.2 * share * math.sin(2 * psi), atol=1e-6)
    if tilt != 90:
        assert_allclose(np.cos(2 * (np.radians(dust["angle"]) - psi)), 1)


def test_crossed_fields_cancel_and_no_field_adds_no_polarisation(snapshot):
    def state(x, y, z):
        return GAS | {"bx": 5.0 * (z < -16), "by": 1.0 * (z > np.where(x < 0, 16, 99))}

    options = {"intrinsic_polarisation": 0.3, "dust_temperature": 25}
    dust = observe.dust_polarisation(snapshot(state, FIELD), **options)
    crossed, alone = dust.isel(x=0, y=0), dust.isel(x=-1, y=0)
    assert crossed["fraction"] == pytest.approx(0, abs=1e-12)
    assert alone["I"] == pytest.approx(unpolarised(64, 25) * (1 - 0.3 / 3 / 4), rel=1e-6)
    assert alone["fraction"] == pytest.approx(0.3 / 4 / (1 - 0.3 / 3 / 4))


@pytest.mark.parametrize("metallicity", [0.1, 0])
def test_the_dust_follows_the_metallicity_unless_its_cross_section_is_given(snapshot, metallicity):
    gas = snapshot(lambda x, y, z: GAS | {"bx": 1}, FIELD | {"thermal.metallicity": metallicity})
    dust, solar = observe.dust_polarisation(gas), unpolarised(64) * (1 - 0.2 / 3)
    assert_allclose(dust["I"], metallicity * solar, rtol=1e-6)
    assert_allclose(dust["fraction"], 0.2 / (1 - 0.2 / 3))
    given = {"cross_section": 1.2e-30 * units.m**2, "dust_temperature": 18e3 * units.mK}
    assert_allclose(observe.dust_polarisation(gas, **given)["I"], solar, rtol=1e-6)


@pytest.mark.parametrize("along", ["x", "-x", "y", "-y", "z", "-z"])
@pytest.mark.parametrize("distance", [None, 2 * units.kpc])
def test_in_a_fits_image_a_filament_lies_along_its_own_field(snapshot, tmp_path, along, distance):
    """A mirrored image, or a mirrored angle, would set the two at right angles."""
    up, level = (axis for axis in "zyx" if axis != along[-1])

    def state(x, y, z):
        at = {"x": x, "y": y, "z": z}
        return GAS | {"n": np.where(at[up] == at[level], 50, 1), f"b{up}": 1, f"b{level}": 1}

    dust = observe.dust_polarisation(snapshot(state, FIELD), along)
    observe.write_fits(dust, path := tmp_path / "dust.fits", distance=distance)
    (light, header), angle = fits.getdata(path, header=True), fits.getdata(path, "angle")
    rows, columns = np.nonzero(light > light.mean())
    ends = [WCS(header).pixel_to_world(columns[end], rows[end]) for end in (0, -1)]
    position = np.degrees(np.arctan2(columns[0] - columns[-1], rows[-1] - rows[0]))
    assert_allclose((angle + 90) % 180, position % 180)
    if distance is not None:
        assert ends[0].position_angle(ends[1]).deg % 180 == pytest.approx(position % 180, abs=0.01)
        length = 4 * math.sqrt(2) * (len(rows) - 1)
        assert ends[0].separation(ends[1]).rad == pytest.approx(2 * math.atan(length / 2 / 2000))
    else:
        assert all(across == upright for across, upright in ends)


def test_the_maps_are_written_with_their_axes_and_their_convention(snapshot, tmp_path):
    dust = observe.dust_polarisation(snapshot(lambda *at: ramps_3d(*at) | {"bx": 1}, FIELD), "x")
    observe.write_fits(dust.sel(z=slice(0, None)), tmp_path / "dust.fits")
    values, header = fits.getdata(tmp_path / "dust.fits", "I", header=True)
    y, z = WCS(header).pixel_to_world(7, 3)
    assert values[3, 7] == dust["I"].sel(y=y.to_value("pc"), z=z.to_value("pc"))
    assert (units.Unit(header["BUNIT"]), header["POLCCONV"]) == ("MJy/sr", "IAU")


def test_it_needs_a_field_and_a_possible_polarisation(snapshot):
    for gas in (snapshot(ramps_3d), snapshot(ramps, is_3d=False)):
        with pytest.raises(MissingData, match=r"3D run with physics\.magnetic_field=true"):
            observe.dust_polarisation(gas)
    with pytest.raises(InputError, match=r"0 to 0\.75, not 20"):
        observe.dust_polarisation(snapshot(ramps_3d, FIELD), intrinsic_polarisation=20)
