"""The total pressure includes the field, and a wind stands beside the paper's at its own height."""

import math

import pytest
from support.launch import ROOT
from support.summaries import catalogue, paper_summary

from kimsim import load_config, open_run
from kimsim.analysis import results_table
from kimsim.analysis.report import writing
from kimsim.analysis.results.means import paper_rows
from kimsim.io.comparison import predicted
from kimsim.io.loadings import supernova_yields


def test_a_runs_total_pressure_includes_its_field():
    run = open_run(ROOT / "tests/samples/3/magnetic")
    mean = run.statistics().mean
    parts = [mean[name] for name in ("pth", "pturb", "pmag_turb", "pmag_mean")]
    assert mean["pmag_mean"] > 0
    assert mean["ptot"] == pytest.approx(sum(parts))


def test_a_field_supports_the_gas_as_turbulence_of_the_same_pressure_would():
    row = {"log_pth": 3, "vth_diff": 4, "log_pturb": 3, "vz_diff": 4, "alpha": 2}
    magnetised, stirred = paper_summary("QA10"), paper_summary("QA10")
    magnetised["mean"] |= row | {"pmag_turb": 1000, "pmag_mean": 2000}
    stirred["mean"] |= row | {"log_pturb": math.log10(4000), "vz_diff": 8, "alpha": 5}
    keys = ["ptot", "ptot_de", "pth_de", "ptot_excess", "pth_excess", "n0_de", "h_de"]
    first, second = results_table([magnetised, stirred])[keys].to_numpy()
    assert first[0] == pytest.approx(5000)
    assert first == pytest.approx(second)


def test_the_theory_without_a_field_predicts_nothing_for_a_run_with_one():
    assert "log_sfr" in predicted(load_config("HL"), {})
    assert predicted(load_config("MB1"), {}) == {}


@pytest.mark.parametrize(
    ("lz", "wind"),
    [(4096, (0.138, 0.033, 0.032)), (1024, (0.184, 0.040, 0.067)), (1536, [math.nan] * 3)],
)
def test_a_wind_stands_beside_the_published_one_at_its_own_height(lz, wind):
    row = paper_rows(paper_summary("SOLAR-3P", {"grid.dx": 16, "grid.lz": lz})).iloc[0]
    found = row[["hot_mass_loading", "hot_mass_loading_error", "hot_energy_loading"]]
    assert found.tolist() == pytest.approx(wind, nan_ok=True)


def test_an_older_summarys_energy_loading_is_put_right():
    summary = paper_summary("SOLAR-3P", {"star_formation.mass_per_supernova": 50})
    summary["mean"]["hot_energy_loading"] = 0.01
    loading = results_table(summary)["hot_energy_loading"].item()
    assert loading == pytest.approx(0.01 * 95.5 / 50, rel=0.01)


def test_fixed_remnants_yield_what_they_gave_in_the_window():
    """One star of 100 M_sun, and one supernova of a plugin's that counts for no stars."""
    config = load_config("QA10")
    events = catalogue([1, 2, 9], momentum=[3e5, 1e5, 7e5], counted=[1, 0, 1], star=-1)
    assert supernova_yields(config, events, (0, 5))["momentum"] == pytest.approx(4000)
    events["energy"] = 2e49
    assert supernova_yields(config, events, (0, 5))["energy"] == pytest.approx(4e47)
    assert supernova_yields(config, events, (3, 5))["momentum"] == pytest.approx(3000)


def test_a_report_names_the_height_of_each_runs_wind(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "FIGURES", ())
    monkeypatch.setattr(writing, "free_keys", lambda table: [])
    runs = [paper_summary("SOLAR-3P", {"grid.dx": 16, "grid.lz": lz}) for lz in (1024, 4096)]
    for run in runs:
        run["mean"] |= {
            "volume_hot": 0.5,
            "mass": 10,
            "weight": 2e4,
            "pmag_turb": 0,
            "pmag_mean": 0,
        }
    page = writing.write_report(runs, tmp_path).page.read_text()
    assert "at |z| = 504 or 1000 pc" in " ".join(page.split())
