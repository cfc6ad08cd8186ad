"""Means, loading factors, figures and the report of three-phase runs."""

import math
import shutil

import numpy as np
import pytest
from matplotlib import pyplot
from PIL import Image, ImageSequence
from support.launch import ROOT
from support.recorded import recorded_standing_still
from support.summaries import catalogue

import kimsim
from kimsim import theory
from kimsim.analysis import MissingData, Run, figures, loading_factors, results_table
from kimsim.analysis.movie import write_movie
from kimsim.analysis.report import writing
from kimsim.config import with_overrides
from kimsim.config.models import paper_model
from kimsim.errors import InputError
from kimsim.io.averages import default_window, window_text
from kimsim.io.folder import RunFolder
from kimsim.io.summary import summarize_history
from kimsim.physics.contents import profile_quantities
from kimsim.running.closing import closing_table

SMALL = {"grid.dx": 64, "grid.lx": 512, "grid.ly": 512, "grid.lz": 2560}
METALS = {"scalars.metals.initial": 0.02, "scalars.metals.ejecta": 0.2}
#: M_sun/kpc^2/yr: the two young clusters' mass, over the box's area and 10 Myr.
SFR = 5e4 / 0.512**2 / 1e7
#: The same unit: n = 1e-3 cm^-3 at 200 km/s, through both sides.
OUTFLOW = 2 * 1e-3 * 1.427 * 1.6726e-24 * 2e7 * 3.0857e21**2 * 3.1558e7 / 1.9884e33


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A warm disk at rest under a hot wind, recorded as if it stayed so for 3 Myr."""
    sim = kimsim.Simulation(kimsim.load_config("SOLAR-3P", SMALL | METALS))
    folder = RunFolder(tmp_path_factory.mktemp("three_phase"), sim.config.name)

    def state(x, y, z):
        disk = abs(z) < 128
        wind = {"n": np.where(disk, 1, 1e-3), "temperature": np.where(disk, 8e3, 1e6)}
        return wind | {"vz": 200 * np.sign(z) * ~disk}

    sim.set_state(state)
    for y, mass, age in ((0, 1e4, 1), (250, 4e4, 1), (0, 9e4, 90)):
        sim.add_cluster(x=-100, y=y, z=10, mass=mass, age=age)
    yield recorded_standing_still(sim, folder, range(1, 4))
    pyplot.close("all")


def test_loading_factors_are_the_winds_fluxes_over_those_of_the_stars(run):
    factors = loading_factors(run).sel(height=1000, method="nearest")
    mass, sound_squared = OUTFLOW / SFR, 1.3806e-16 * 1e6 / (0.618 * 1.6726e-24)
    energy = mass * 95.5 * 1.9884e33 * (2e7**2 / 2 + 2.5 * sound_squared) / 1e51
    for name, value in {"mass": mass, "energy": energy}.items():
        assert factors[f"{name}_out"].values == pytest.approx([0, 0, 0, 0, value], rel=0.01)
        assert not factors[f"{name}_in"].any()
        for means in (run.statistics().mean, run.summary["mean"]):
            assert means[f"hot_{name}_loading"] == pytest.approx(value, rel=0.01)


def test_a_scalars_loading_is_its_flux_over_the_sfr_and_over_its_supply_in_ejecta(run):
    factors = loading_factors(run).sel(height=1000, method="nearest")
    flux = np.array([0, 0, 0, 0, 0.02 * OUTFLOW])
    assert factors["metals_mass_out"].values == pytest.approx(flux / SFR, rel=0.01)
    supply = 0.2 * 10 / 95.5 * SFR
    assert factors["metals_ejecta_out"].values == pytest.approx(flux / supply, rel=0.01)
    assert not factors["metals_mass_in"].any()
    assert figures.wind(run).axes[-1].get_ylabel() == "metals loading"


def test_the_cool_wind_is_all_that_is_not_hot_and_falling_gas_is_no_wind():
    sim = kimsim.Simulation(kimsim.load_config("SOLAR-3P", SMALL | METALS))

    def state(x, y, z):
        kelvin = np.select([x < -128, x < 0, x < 128], [8e3, 1e5, 1e6], 8e3)
        return {"n": 1e-3, "temperature": kelvin, "vz": 200 * np.sign(z) * np.sign(128 - x)}

    sim.set_state(state)
    history, profiles = sim.measure()
    winds = history["cool_mass_out"], history["hot_mass_out"]
    assert winds == pytest.approx((OUTFLOW / 2, OUTFLOW / 4), rel=0.01)
    falling = profiles[:, list(profile_quantities(sim.config)).index("metals_mass_in")]
    assert falling.sum(axis=0) == pytest.approx(0.02 * OUTFLOW / 8, rel=0.01)


def test_loadings_follow_the_runs_own_supernovae_and_not_keys_that_cannot_act(run, tmp_path):
    """Two supernovae of a cluster gave 1e5 and 3e5 M_sun km/s."""
    folder = RunFolder(shutil.copytree(run.path, tmp_path / "run"), run.name)
    idle = {"star_formation.mass_per_supernova": 50, "feedback.momentum": 1e5}
    other = Run(folder, with_overrides(run.config, idle))
    other._events = catalogue(time=[1, 2], momentum=[1e5, 3e5], star=0, counted=0)
    factors = loading_factors(other).sel(phase="hot").sel(height=1000, method="nearest")
    speed = 200 + 1.3806e-16 * 1e6 / (0.618 * 1.6726e-24) / 2e7 / 1e5
    assert factors["momentum_out"] == pytest.approx(OUTFLOW / SFR * speed * 95.5 / 2e5, rel=0.01)
    row = results_table(other).iloc[0]
    assert row["momentum_per_mass"] == pytest.approx(2e5 / 95.5, rel=0.01)
    assert row["hot_energy_loading"] == run.statistics().mean["hot_energy_loading"]


def test_a_poynting_flux_is_loaded_as_energy_is(run):
    other = kimsim.open_run(run.path)
    other.profiles = run.profiles.assign(poynting_out=run.profiles["energy_out"] / 4)
    factors = loading_factors(other)
    assert factors["poynting_out"].values == pytest.approx(factors["energy_out"].values / 4)


def test_histograms_know_each_bins_phase(run):
    shares = run.mean_histograms()
    volume = shares["volume"].groupby("phase").sum()
    assert volume.sel(phase=["warm", "hot"]).values == pytest.approx([0.1, 0.9])
    hottest = shares["temperature"].where(shares["volume"] > 0).max()
    assert math.log10(hottest) == pytest.approx(6, abs=0.05)


@pytest.mark.parametrize(("end", "window"), [(500, (200, 400)), (399, (399 - 219.4, 399))])
def test_means_are_over_the_fall_from_11_to_9_once_that_is_over(end, window):
    time = np.arange(end + 1.0)
    found = default_window(kimsim.load_config("SOLAR-3P"), {"time": time, "mass": 13 - time / 100})
    assert found == pytest.approx(window, abs=0.1)
    assert window_text([kimsim.load_config("SOLAR-3P")]).endswith("from 11 to 9")


@pytest.mark.parametrize("last", [None, 12])
def test_a_fall_that_has_no_lower_end_is_refused(last):
    with pytest.raises(InputError, match="first_surface_density above"):
        kimsim.load_config("SOLAR-3P", {"measure.last_surface_density": last})


def test_closing_table_has_the_paper_and_the_calibration(run):
    summary = summarize_history(run.config, run.columns()) | {"cell_updates_per_second": 0}
    rows = [line.split("|") for line in closing_table(run.config, summary).splitlines()]
    rows = {row[0].strip(): [cell.strip() for cell in row[2:]] for row in rows if len(row) == 5}
    mean = summary["mean"]
    state = theory.ok22(mean["mass"], run.config.disk.rho_sd, sigma_z=mean["sigma_z"])
    assert rows["SFR"] == [f"{SFR:.5f} +/- 0.00000", "0.005", f"{state.sfr:.5f}"]
    assert rows["H"][1] == "317"
    assert paper_model(kimsim.load_config("SOLAR-3P", {"disk.surface_density": 50})) is None


def test_maps_show_young_particles_and_planes_only_those_near_them(run):
    def marks(field, **keywords):
        axes = figures.gas_map(run, field, view="edge_on", **keywords).axes[0]
        return sorted(area for dots in axes.collections for area in dots.get_sizes())

    small, large = marks("surface_density")
    assert large == pytest.approx(2 * small)
    assert marks("n") == [small]  # The plane is at y = 32, and three cells are 192 pc.
    assert marks("n", particles=False) == []


def test_a_movie_has_the_particles_in_their_own_colour(run, tmp_path):
    write_movie(run, tmp_path / "a.gif", field="temperature")
    with Image.open(tmp_path / "a.gif") as gif:
        pixels = np.array(next(ImageSequence.Iterator(gif)).convert("RGB"))
    above_legend = pixels[: len(pixels) * 9 // 10].reshape(-1, 3)
    assert {(255, 102, 255), (0, 255, 255)} & set(map(tuple, above_legend.tolist()))


def test_report_gives_each_kind_of_run_its_own_figures_and_comparison(run, tmp_path, monkeypatch):
    drawn = []

    def save(picture, folder):
        assert picture.draw().axes
        drawn.append(picture.stem)
        return picture

    new = ["star_formation_cycle", "phase_shares", "wind", "figure_4", "vertical_balance"]
    kept = (*new, "figure_2", "weight_law")
    monkeypatch.setattr(writing, "FIGURES", [f for f in writing.FIGURES if f in kept])
    monkeypatch.setattr(writing, "_save", save)
    report = writing.write_report([run, ROOT / "docs/results/2pc/QA10.json"], tmp_path)
    assert [stem for stem in drawn if not stem.startswith("trend")] == [*new, "weight_law"]
    page = report.page.read_text()
    assert "317" in page and "Ostriker &amp; Kim (2022)" in page and "KKO11" in page
    assert "SOLAR" not in (tmp_path / "table_2.csv").read_text()


@pytest.mark.parametrize("asked", [loading_factors, figures.wind, figures.weight_law])
def test_a_two_phase_run_says_what_it_lacks(asked):
    with pytest.raises(MissingData, match=r"three[-_]phase"):
        asked(ROOT / "tests/samples/3/magnetic")
