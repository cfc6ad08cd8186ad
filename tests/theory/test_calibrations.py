"""The later calibrations, against the simulations that they come from."""

import numpy as np
import pandas as pd
import pytest
from astropy import constants
from astropy import units as u

from kimsim import load_config, theory
from kimsim.config.models import MODELS_3D
from kimsim.errors import InputError
from kimsim.measurements import paper


def disk(model):
    config = load_config(model)
    keys = {"surface_density": config.disk.surface_density, "rho_sd": config.disk.rho_sd}
    return keys | {"f_rad": config.feedback.f_rad}


@pytest.mark.parametrize(("name", "rms"), [("sfr", 0.072), ("pth", 0.076), ("pturb", 0.117)])
def test_the_2013_yields_predict_the_3d_models_as_the_manual_says(name, rms):
    misses = []
    for model, row in paper.tables(paper.KOK13).items():
        state = theory.predict(**disk(model), calibration="kok13")
        misses.append(np.log10(getattr(state, name)) - row[f"log_{name}"])
    assert np.sqrt(np.mean(np.square(misses))) < rms


def test_the_2013_pressures_follow_that_papers_fits():
    state = theory.predict(8, 0.1, f_rad=2, calibration="kok13")
    rate = state.sfr / 1e-3
    assert state.pth == pytest.approx(1e3 * 1.3 * 2 * rate**0.86)
    assert state.pturb == pytest.approx(1e3 * 4.3 * rate**0.89)


def test_the_2013_range_is_that_of_its_models():
    disks = [disk(model) for model in MODELS_3D]
    for name in disks[0]:
        values = [each[name] for each in disks]
        assert theory.calibrated_ranges("kok13")[name] == (min(values), max(values))
    for each in disks:
        assert not any(theory.outside_calibration(**each, calibration="kok13").values())


def test_the_2022_rate_is_the_weight_over_the_yield():
    gas, stars, speed = 30 * u.Msun / u.pc**2, 0.2 * u.Msun / u.pc**3, 15 * u.km / u.s
    weight = np.pi * constants.G * gas**2 / 2 + gas * np.sqrt(2 * constants.G * stars) * speed
    p4 = (weight / constants.k_B).to_value("K/cm3") / 1e4
    # The authors' own rounding of the three yields, in km/s.
    total, thermal, turbulent = 1030 * p4**-0.212, 267 * p4**-0.506, 370 * p4**-0.06
    state = theory.predict(30, 0.2, sigma_z=15, calibration="ok22")
    expected = (weight / (total * u.km / u.s)).to_value("Msun/(kpc2 yr)")
    assert state.sfr == pytest.approx(expected, rel=0.005)
    pressures = 1e4 * p4 * np.array([1, thermal / total, turbulent / total])
    assert [state.ptot, state.pth, state.pturb] == pytest.approx(pressures, rel=0.01)
    assert np.isnan([state.f_diff, state.n0, state.h_diff]).all()


def test_by_default_the_2022_dispersion_is_the_authors_fit_at_the_pressure_that_it_gives():
    disks = [3, 10, 100], [0.01, 0.05, 1]
    ptot = theory.ok22(*disks).ptot
    assert theory.approximate_weight(*disks, 12 * (ptot / 1e4) ** 0.22) == pytest.approx(ptot)


def test_a_condition_that_a_calibration_ignores_is_refused():
    with pytest.raises(InputError, match="ok22 has no use for f_rad"):
        theory.predict(10, 0.05, f_rad=2, calibration="ok22")


def runs_of_2024():
    return pd.DataFrame(paper.tables(paper.KIM24)).T.rename(columns=lambda x: x.split(".")[-1])


def rms_dex(ours, theirs):
    return np.sqrt(np.mean(np.log10(ours / theirs) ** 2))


def test_the_2024_yields_fit_that_papers_runs():
    runs = runs_of_2024()
    fits = theory.kim24_yields(runs["weight"], runs["metallicity"])._asdict()
    for name, most in {"total": 0.13, "thermal": 0.09, "turbulent": 0.16, "magnetic": 0.35}.items():
        assert rms_dex(fits[name], runs[f"yield_{name}"]) < most
        assert abs(np.log10(fits[name] / runs[f"yield_{name}"]).mean()) < 0.01


def test_the_2024_calibration_predicts_that_papers_runs_as_the_manual_says():
    runs = runs_of_2024()
    stars = runs["stellar_surface_density"] / (2 * runs["stellar_height"]) + runs["rho_dm"]
    disks = {"surface_density": runs["mass"], "rho_sd": stars, "metallicity": runs["metallicity"]}
    state = theory.predict(**disks, calibration="kim24")
    assert rms_dex(state.ptot, runs["weight"]) < 0.1
    assert rms_dex(state.sfr, runs["sfr"]) < 0.225
    thin = (runs["surface_density"] <= 50).to_numpy()
    assert rms_dex(state.sfr[thin], runs["sfr"][thin]) < 0.11


def test_the_2024_range_of_metallicity_is_that_of_its_runs():
    found = theory.outside_calibration(10, 0.1, metallicity=[0.03, 0.1, 3, 4], calibration="kim24")
    assert found["metallicity"].tolist() == [True, False, False, True]
