"""Pressure against weight."""

import numpy as np
import pytest
import xarray as xr

from kimsim.analysis import pressure_and_weight


@pytest.mark.parametrize("acceleration", [0.0, 0.3])
def test_an_isothermal_layer_bears_its_weight_even_as_it_bobs(acceleration):
    z = np.linspace(-2, 3, 501)
    n = np.exp(-(z**2) / 2)[np.newaxis]  # In a pull of -z, with a total dispersion of 1.
    columns = {"n": n, "pth": 0.2 * n, "pturb": 0.8 * n, "gravity": n * (acceleration - z)}
    variables = {name: (("phase", "z"), v, {"units": ""}) for name, v in columns.items()}
    balance = pressure_and_weight(xr.Dataset(variables, {"z": z}))
    np.testing.assert_allclose(balance["weight"], n[0], atol=1e-4)
    np.testing.assert_allclose(balance["ptot"], n[0])


def test_a_fields_support_bears_its_part_of_the_weight():
    z = np.linspace(-2, 3, 501)
    n = np.exp(-(z**2) / 2)[np.newaxis]
    columns = {"n": n, "pth": 0.2 * n, "pturb": 0.5 * n, "pmag": 0.3 * n, "gravity": -n * z}
    variables = {name: (("phase", "z"), v, {"units": ""}) for name, v in columns.items()}
    balance = pressure_and_weight(xr.Dataset(variables, {"z": z}))
    np.testing.assert_allclose(balance["weight"], balance["ptot"], atol=1e-4)
    np.testing.assert_allclose(balance["pmag"], 0.3 * balance["ptot"])


def test_the_simulated_disk_is_held_up_by_its_pressure(run):
    midplane = pressure_and_weight(run.mean_profiles()).sel(z=slice(-20, 20)).mean("z")
    assert (midplane["ptot"] / midplane["weight"]).item() == pytest.approx(1, abs=0.2)
