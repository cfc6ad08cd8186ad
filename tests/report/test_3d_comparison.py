"""3D runs are compared with the paper of 2013, and 2D ones with that of 2011."""

import math

import pytest
from support.summaries import paper_summary

from kimsim.analysis import figures, fit_laws, mean_dispersions, paper_differences, paper_table
from kimsim.analysis.report import writing
from kimsim.analysis.report.writing import write_report


def test_each_run_meets_the_row_of_its_own_paper():
    runs = [
        paper_summary(name, shift={"log_sfr": 0.1}) for name in ("QA10", "QA10-3DS", "QA10-3DF")
    ]
    assert paper_differences(runs)["log_sfr"].tolist() == pytest.approx([0.1] * 3)
    assert paper_table(2013).at["QA10-3DS", "log_sfr"] == -2.84


def test_a_3d_box_that_the_paper_did_not_run_is_compared_with_nothing():
    assert paper_differences(paper_summary("QA10", {"grid.ly": 64})).isna().all(axis=None)


def test_the_ten_printed_models_follow_the_laws_that_the_paper_fits_to_all_28():
    fits = fit_laws(paper_table(2013))
    for name in ("ptot_environment", "eta_th", "eta_turb", "sfr_pressure", "sfr_weight", "eps_ff"):
        fit = fits.loc[name]
        assert fit.coefficient == pytest.approx(fit.paper_coefficient, rel=0.25), name
        assert fit.slope == pytest.approx(fit.paper_slope, abs=0.1), name
    assert fits.at["sfr_pressure", "paper_coefficient"] == 2.1e-3
    assert math.isnan(fits.at["sfr_orbit", "paper_coefficient"])
    assert mean_dispersions(paper_table(2013)).at["vz_diff", "paper_mean"] == 5.6


def test_a_figure_sets_3d_runs_among_the_3d_models_and_their_law():
    _, axes = figures.figure_14(paper_summary("QA10-3DS")).axes
    drawn = {line.get_gid() or line.get_label() for line in axes.lines}
    law = r"KOK13: $0.002\,\Sigma/t_\mathrm{ver}$"
    assert drawn == {"kimsim 3DS", "KOK13 3DS", "KOK13 3DF", law}


def test_a_report_of_both_geometries_fits_them_apart(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "FIGURES", ())
    monkeypatch.setattr(writing, "free_keys", lambda table: [])
    runs = [paper_summary(name) for name in ("QA10", "QA20", "QA10-3DS", "QA20-3DS")]
    page = write_report(runs, tmp_path).page.read_text()
    for text in (
        "22 models in the tables of KKO11",
        "10 models in the tables of KOK13",
        "256 × 16",
    ):
        assert text in page
    assert "Read with care" not in page
    assert {path.name for path in tmp_path.glob("fits*")} == {"fits.csv", "fits_3d.csv"}
