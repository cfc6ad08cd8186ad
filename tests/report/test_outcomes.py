"""Sets of runs, from folders and summaries in any mixture."""

import json

import pytest
from support.runs import small_run
from support.summaries import paper_summary, write_summary

from kimsim import load_config, open_run
from kimsim.analysis import MissingData
from kimsim.analysis.results.means import paper_differences, results_table
from kimsim.errors import InputError
from kimsim.io.comparison import predicted


def test_a_folder_a_run_and_its_summary_give_one_row():
    summary = json.loads((small_run() / "summary.json").read_text())
    for source in (small_run(), open_run(small_run()), small_run() / "summary.json", summary):
        row = results_table(source).loc["QA20"]
        assert (row.model, row.series, row.dx) == ("QA20", "QA", 4)
        assert (row.log_sfr, row.n0_pm) == (summary["mean"]["log_sfr"], summary["std"]["n0"])


def test_a_run_given_twice_counts_once(tmp_path):
    path = write_summary(tmp_path / "only-a-summary" / "summary.json", "QA10")
    assert list(results_table([path, path.parent, str(path)]).index) == ["QA10"]


def test_runs_of_one_name_are_told_apart_by_where_they_are(tmp_path):
    places = ("seed1/summary.json", "seed2.json", "again/seed2.json")
    table = results_table([write_summary(tmp_path / place, "QA10") for place in places])
    assert list(table.index) == ["seed1", "seed2", "seed2 (2)"]


def test_a_run_is_compared_with_the_model_that_has_its_disk_whatever_its_name():
    renamed = paper_summary("G10", shift={"log_sfr": 0.25}, name="QA10")
    own_disk = paper_summary("QA20", {"disk.rho_sd": 0.3})
    differences = paper_differences([renamed, own_disk])
    assert differences.loc["QA10", ["log_sfr", "h_diff"]].tolist() == pytest.approx([0.25, 0])
    assert differences.loc["QA20"].isna().all()


def test_the_theory_predicts_the_solar_neighbourhood_from_its_parameters_alone():
    row = predicted(load_config("QA10"), {"log_sfr": 3, "log_pth": 3})
    assert (row["log_sfr"], row["log_pth"]) == pytest.approx((-2.74, 3.24), abs=0.11)


def test_a_run_without_heating_still_has_a_row():
    summary = paper_summary("QA10", {"feedback.f_rad": 0, "feedback.momentum": 0})
    assert results_table(summary).iloc[0][["pth_over_ptwo", "pturb_over_pdriv"]].isna().all()
    assert predicted(load_config(summary["config"]), {}) == {}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_summary_saved_by_an_editor_reads_the_same(tmp_path, encoding):
    path = tmp_path / "QA10.json"
    path.write_text(json.dumps(paper_summary("QA10"), indent=2), encoding, newline="\r\n")
    assert results_table(path).at["QA10", "log_sfr"] == -2.74


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        ({"format_version": 99}, "Upgrade kimsim"),
        ({"mean": {"log_sfr": "low"}}, "mean.log_sfr"),
        ({"mean": {"log_sfr": 1e300}}, "mean"),
        ({"time": None}, "time"),
        ({"config": {"disk": {}}}, "config that cannot be used"),
    ],
)
def test_a_damaged_summary_is_refused_by_name(tmp_path, damage, cause):
    path = write_summary(tmp_path / "broken.json", "QA10", **damage)
    with pytest.raises(InputError, match=f"broken.json.*{cause}"):
        results_table(path)


def test_no_runs_are_no_table():
    with pytest.raises(MissingData, match="no runs"):
        results_table([])
