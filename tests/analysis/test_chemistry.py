"""Means, figures and the report of a run with photochemistry, and runs that are no sweep."""

import numpy as np
import pytest
from astropy import constants
from astropy import units as u
from matplotlib import pyplot
from support.launch import ROOT
from support.recorded import recorded_standing_still

import kimsim
from kimsim import theory
from kimsim.analysis import MissingData, figures, results_table
from kimsim.analysis.report import writing
from kimsim.io.averages import run_statistics
from kimsim.io.folder import RunFolder
from kimsim.io.loadings import NO_SUPERNOVAE
from kimsim.io.summary import summarize_history
from kimsim.running.closing import closing_table

KEYS = {"grid.dx": 64, "grid.lx": 512, "grid.ly": 512, "grid.lz": 1024}
KEYS |= {"thermal.metallicity": 0.1, "thermal.dust": 0.1}
#: M_sun/kpc^2/yr: the cluster's mass, over the box's area and 40 Myr.
SFR = 1e4 / 0.512**2 / 4e7


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A warm disk with one cluster, recorded as if it stayed as its first short step left it."""
    sim = kimsim.Simulation(kimsim.load_config("NCR-R8", KEYS))
    folder = RunFolder(tmp_path_factory.mktemp("chemistry"), sim.config.name)
    gas = {"temperature": 7000, "x_hii": 0, "vz": 5, "by": 3}
    sim.set_state(lambda x, y, z: gas | {"n": np.where(abs(z) < 128, 1.2, 0.01)})
    sim.add_cluster(z=10, mass=1e4, age=1)
    sim.step(until=1e-7)
    yield recorded_standing_still(sim, folder, range(2, 5))
    pyplot.close("all")


def test_yields_are_the_midplanes_pressures_over_the_sfr(run):
    pressures = {
        "thermal": 1.1 * 1.2 / u.cm**3 * constants.k_B * 7000 * u.K,
        "turbulent": 1.4 * 1.2 * constants.m_p / u.cm**3 * (5 * u.km / u.s) ** 2,
        "magnetic": 3e-6**2 / (8 * np.pi) * u.erg / u.cm**3,
    }
    pressures["total"] = u.Quantity([*pressures.values()]).sum()
    for name, pressure in pressures.items():
        speed = (pressure / (SFR * u.Msun / u.kpc**2 / u.yr)).to_value("km/s")
        assert run.statistics().mean[f"yield_{name}"] == pytest.approx(speed, rel=0.02)


def test_rows_without_the_neutral_gass_field_take_that_of_all_gas(run):
    history = run.columns()
    history["pmag_neutral"] = np.where(history["time"] < 3, np.nan, history["pmag_neutral"])
    history["sfr"] = history["sfr"] * history["time"] / 2
    found = run_statistics(run.config, history, NO_SUPERNOVAE, (0, 4), []).mean["yield_magnetic"]
    assert found == pytest.approx(run.statistics().mean["yield_magnetic"], rel=0.02)


def test_a_steady_share_of_a_flickering_light_does_not_fluctuate(run):
    light = np.arange(len(run.history)) ** 2.0
    history = run.columns() | {"photons_emitted": light, "photons_gas": 0.7 * light}
    found = run_statistics(run.config, history, NO_SUPERNOVAE, (0, 4), [])
    share = found.mean["photons_gas_share"], found.std["photons_gas_share"]
    assert share == pytest.approx((0.7, 0))


def test_the_closing_table_has_the_papers_run_of_that_metallicity(run):
    summary = summarize_history(run.config, run.columns()) | {"cell_updates_per_second": 0}
    text = closing_table(run.config, summary)
    rows = [line.split("|") for line in text.splitlines()]
    rows = {row[0].strip(): [cell.strip() for cell in row[2:]] for row in rows if len(row) == 5}
    fit = 1650 * (summary["mean"]["weight"] / 1e4) ** -0.29 * 0.1**-0.27
    assert rows["total yield"][1:] == ["3048", f"{fit:.0f}"]
    assert rows["LyC to gas"][1] == "0.8419"
    assert "cool wind" in rows
    assert "R8-b1-Z0.1 of Kim et al. (2024)" in text
    assert "thermal.dust" not in text


def test_the_phase_diagram_has_the_equilibrium_in_the_runs_own_light(run):
    curve, *edges = figures.phase_diagram(run).axes[0].lines
    n, pressure = curve.get_data()
    light, rays = run.face_on()["fuv"].mean().item(), run.history["cosmic_ray_rate"].iloc[-1]
    expected = theory.photochemical_equilibrium(1, light, rays, 0.1).pressure
    assert np.interp(1, n, pressure) == pytest.approx(expected, rel=0.02)
    heat = sorted(edge.get_ydata()[0] / edge.get_xdata()[0] for edge in edges)
    assert heat[:2] == pytest.approx([1.1 * 500, 1.1 * 6000])


def test_a_shadow_is_dark_and_not_blank(run):
    image = figures.gas_map(run, "photoionisation").axes[0].images[0]
    assert image.to_rgba(np.zeros((1, 1)))[0, 0] == pytest.approx(image.cmap(0.0))


def test_runs_that_are_no_sweep_stand_side_by_side(run, tmp_path, monkeypatch):
    drawn = {}

    def save(picture, folder):
        drawn[picture.stem] = picture.draw()
        return 1

    other = run.summary | {"name": "other", "config": kimsim.load_config("SOLAR-3P").model_dump()}
    monkeypatch.setattr(writing, "FIGURES", ["photochemistry", "weight_law", "yields"])
    monkeypatch.setattr(writing, "_save", save)
    page = " ".join(writing.write_report([run, other], tmp_path).page.read_text().split())
    assert list(drawn) == ["trend_name", *writing.FIGURES]
    panels = drawn["trend_name"].axes
    assert {tick.get_text() for tick in panels[0].get_xticklabels()} == {
        "NCR-R8 (changed)",
        "other",
    }
    assert all(line.get_linestyle() == "None" for line in panels[0].lines)
    assert "Cool wind" in " ".join(axes.get_ylabel() for axes in panels)
    assert "3048" in page and "(0.842)" in page and "Kim &amp; Ostriker (2017)" in page
    assert max(row.count("<td") for row in page.split("<tr")) < 20


def test_a_run_without_chemistry_says_what_it_lacks():
    sample = ROOT / "tests/samples/3/three-phase"
    for figure, given in (
        (figures.photochemistry, sample),
        (figures.yields, results_table(sample)),
    ):
        with pytest.raises(MissingData, match="photochemistry"):
            figure(given)
