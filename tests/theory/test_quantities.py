"""A quantity is converted, wherever the theory takes a physical value."""

import inspect

import astropy.units as u
import numpy as np
import pytest
from astropy.constants import m_p
from astropy.table import MaskedColumn

from kimsim import theory
from kimsim.errors import InputError

COLUMN, VOLUME, SPEED = u.Msun / u.pc**2, u.Msun / u.pc**3, u.km / u.s
SFR, PRESSURE = u.Msun / u.kpc**2 / u.yr, u.K / u.cm**3
#: A plain value, and the unit that the manual gives it.
VALUES = {
    **dict.fromkeys(("surface_density", "solar_surface_density"), (12, COLUMN)),
    **dict.fromkeys(("rho_sd", "rho_dm"), (0.04, VOLUME)),
    **dict.fromkeys(("sigma_z", "sound_speed", "c_warm", "velocity", "vz_diff"), (8, SPEED)),
    **dict.fromkeys(("height", "stellar_height", "h_diff"), (200, u.pc)),
    **dict.fromkeys(("sfr", "solar_sfr"), (3e-3, SFR)),
    **dict.fromkeys(("pressure", "solar_pressure", "weight"), (4e3, PRESSURE)),
    **dict.fromkeys(("density", "n0", "n"), (2, u.cm**-3)),
    "stellar_surface_density": (40, COLUMN),
    "momentum_per_mass": (2500, SPEED),
    "mass_per_hydrogen": (1.3, m_p),
    "omega": (28, SPEED / u.kpc),
    "t_sf": (1.5, u.Gyr),
    "temperature": (300, u.K),
    "s0": (0.3, u.one),
}
FUNCTIONS = [
    name
    for name in theory.__all__
    if inspect.isfunction(getattr(theory, name)) and name != "calibrated_ranges"
]


def in_si(value, unit):
    return (value * unit).si


@pytest.mark.parametrize("name", FUNCTIONS)
def test_si_quantities_give_the_result_of_plain_numbers(name):
    function = getattr(theory, name)
    known = VALUES | {"coefficient": (0.5, SFR if name.endswith("sfr") else PRESSURE)}
    known |= {"heating": (2, u.one)}
    given = {key: known[key] for key in inspect.signature(function).parameters if key in known}
    plain = function(**{key: value for key, (value, _) in given.items()})
    converted = function(**{key: in_si(*pair) for key, pair in given.items()})
    if isinstance(plain, dict):
        assert converted == plain
    else:
        np.testing.assert_allclose(np.array(converted), np.array(plain), rtol=1e-7)


def test_the_calibrated_range_is_judged_in_its_own_units():
    outside = theory.outside_calibration(1e7 * u.Msun / u.kpc**2, 0.05, t_sf=1300 * u.Myr)
    assert not any(outside.values())


def test_cooling_coefficients_and_tables_are_converted():
    si = theory.TabulatedCooling(
        solar_heating=2e-33 * u.W,
        carbon_coefficient=2.8e-41 * u.W * u.m**3 / u.K**0.5,
        temperatures=[10, 100] * u.kK,
        rates=[1e-36, 1e-34] * u.W * u.m**3,
        table_above=10 * u.kK,
    )
    cgs = theory.TabulatedCooling(temperatures=(1e4, 1e5), rates=(1e-23, 1e-21), table_above=1e4)
    found, expected = (theory.equilibrium_curve([100, 5e4], 1, each) for each in (si, cgs))
    np.testing.assert_allclose(found, expected)


def test_a_quantity_of_another_kind_is_refused():
    with pytest.raises(InputError, match="surface_density must be in Msun"):
        theory.equilibrium(10 * u.pc, 0.05)
    with pytest.raises(InputError, match="heating must be a pure number"):
        theory.turning_points(2e-26 * u.erg / u.s)


def test_a_masked_row_of_a_column_with_a_unit_is_missing():
    column = MaskedColumn([1e7, 1e7], mask=[False, True], unit="Msun/kpc2")
    np.testing.assert_allclose(theory.weight(column, 0.05), [theory.weight(10, 0.05), np.nan])
