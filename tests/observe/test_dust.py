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


def unpolarised(length, temperature=18):
    """MJy/sr from n = 2, by Planck's law."""
    photon = constants.h * 353e9
    planck = (
        2 * photon * (353e9 / constants.c) ** 2 / math.expm1(photon / constants.k / temperature)
    )
    return 1e20 * planck * 1.2e-26 * 2 * length * PARSEC


@pytest.mark.parametrize(
    ("along", "length", "position", "tilt"),
    [("z", 64, 0, 0), ("z", 64, 10, 90), ("z", 64, 30, 40), ("x", 96, -65, -20), ("y", 40, 20, 9)],
)
def test_a_uniform_field(snapshot, along, length, position, tilt):
    """It is `position` degrees east of north, which is left of up, and `tilt` out of the sky."""
    up, right = (axis for axis in "zyx" if axis != along)
    chi, gamma = np.radians([position, tilt])
    in_sky = 3 * math.cos(gamma)
    field = {f"b{up}": in_sky * math.cos(chi), f"b{right}": -in_sky * math.sin(chi)}
    gas = snapshot(lambda x, y, z: GAS | field | {f"b{along}": 3 * math.sin(gamma)}, FIELD)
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
