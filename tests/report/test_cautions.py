"""The report says when its numbers cannot be trusted, or compared with the paper's."""

import html

import numpy as np
import pandas as pd
import pytest
from support.summaries import STEPS, paper_summary, steady_run

from kimsim.analysis import figures, results_table
from kimsim.analysis.report import writing
from kimsim.analysis.report.writing import write_report
from kimsim.analysis.results.changed_physics import changed_physics
from kimsim.config import load_config
from kimsim.config.models import MODELS, MODELS_3D

CELLS = 512 * 512
DISKS = ("QA05", "QA10", "QA20")


@pytest.fixture
def page(tmp_path, monkeypatch):
    """The text of a report without figures."""
    monkeypatch.setattr(writing, "FIGURES", ())
    monkeypatch.setattr(writing, "free_keys", lambda table: [])

    def text(runs, **window):
        return html.unescape(write_report(runs, tmp_path / "report", **window).page.read_text())

    return text


def test_a_high_rate_of_floors_is_named(page):
    counts = {"temperature_floors": STEPS * CELLS // 20, "density_floors": STEPS * CELLS // 2000}
    text = page(paper_summary("QA10", counts=counts))
    assert "QA10: temperature floors in 5% of the cell updates" in text
    assert "density floors in" not in text


def test_floors_in_the_time_averaged_are_not_hidden_by_a_quiet_start(page, tmp_path):
    """The rate is 0.2% in the last orbit, and a third of that over the run."""
    run = steady_run(
        tmp_path / "run",
        step=lambda orbit: np.round(1000 * orbit),
        density_floors=lambda orbit: np.round(2 * CELLS * np.maximum(orbit - 2, 0)),
    )
    assert "density floors in 0.2% of the cell updates in the time averaged" in page(run)


def test_a_mean_that_one_row_dominates_is_named(page, tmp_path):
    """Of the last orbit's hundred rows, one has 297 and the others 1."""
    run = steady_run(
        tmp_path / "run",
        pturb=lambda orbit: np.where(np.isclose(orbit, 2.5), 297, 1),
        drag=lambda orbit: np.where(np.isclose(orbit, 2.5), -99, 1),
        pth=lambda orbit: np.where(np.isclose(orbit, 2.5), 20, 1),
    )
    assert "at 548.54 Myr, gives 75% of the mean pturb, 50% of the mean drag." in page(run)
    for orbits in ((1, 2), (2.8, 2.82)):
        assert "one row" not in page(run, orbits=orbits)


def test_runs_with_changed_physics_stay_out_of_the_fit_beside_the_papers(page, tmp_path):
    usual = [paper_summary(disk) for disk in DISKS]
    usual.append(paper_summary("QA10", {"disk.rho_sd": 0.07, "grid.dx": 2}, name="own disk"))
    weak = paper_summary("QA10", {"feedback.momentum": 3e4}, {"log_sfr": 1}, name="weak")
    assert results_table(weak)["changed_physics"].item() == "feedback.momentum=30000"
    fits, lines = [], []
    for runs in (usual, [*usual, weak]):
        text = page(runs)
        fits.append((tmp_path / "report" / "fits.csv").read_text())
        lines.append([line.get_label() for line in figures.figure_12(runs).axes[0].lines[-2:]])
    assert "left out of the fits: weak." in text
    assert (fits[0], lines[0]) == (fits[1], lines[1])
    assert pd.read_csv(tmp_path / "report" / "fits.csv")["runs"].max() == 4


def test_every_model_of_the_papers_has_the_papers_physics():
    assert {changed_physics(load_config(model)) for model in (*MODELS, *MODELS_3D)} == {None}


def test_a_sweep_of_the_physics_has_no_fit(page):
    text = page([paper_summary("QA10", {"feedback.momentum": p}) for p in (1e4, 1e5, 1e6)])
    assert "left out of the fits" in text
    assert "Relation" not in text


def test_runs_that_share_other_physics_are_fitted_without_the_papers_values(page, tmp_path):
    text = page([paper_summary(disk, {"thermal.metallicity": 0.3}) for disk in DISKS])
    assert "c<br>kimsim" in text
    assert "<br>printed" not in text
    assert "<br>tables" not in text
    assert pd.read_csv(tmp_path / "report" / "fits.csv")["paper_coefficient"].isna().all()
