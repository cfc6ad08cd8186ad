"""The report and the closing table tell where the energy went, and what floors supplied."""

import html
import re

import numpy as np
import pytest
from support.launch import ROOT
from support.runs import small_run
from support.summaries import paper_summary, steady_run

from kimsim import open_run
from kimsim.analysis import results_table
from kimsim.analysis.reading.outcome import load_result
from kimsim.analysis.report import writing
from kimsim.analysis.report.writing import write_report
from kimsim.errors import InputError
from kimsim.measurements.quantities import BUDGET_HISTORY
from kimsim.measurements.totals import budgets, energy_shares
from kimsim.running.closing import closing_table

#: For each orbit. 100 + 10 + (5 - 2) come in, 90 + 12 + 1 go out, and 14 stay: the work is 4.
RATES = {"supernovae": 100, "driving": 10, "added": 3, "capped": 2, "radiated": 90, "lost": 12}
RATES = {f"energy_{name}": rate for name, rate in RATES.items()}
RATES |= {"energy_accreted": 1, "energy": 14}


def told(folder, monkeypatch, rates, since=0):
    """The report's text and the closing table, for totals that grow steadily from an orbit on."""
    columns = {
        name: lambda orbit, name=name: np.where(orbit < since, np.nan, rates.get(name, 0) * orbit)
        for name in BUDGET_HISTORY
    }
    run = open_run(steady_run(folder / "run", **columns))
    monkeypatch.setattr(writing, "FIGURES", ())
    page = write_report(run, folder / "report").page.read_text()
    summary = run.summary | {"cell_updates_per_second": None}
    texts = html.unescape(re.sub("<[^>]+>", " ", page)), closing_table(run.config, summary)
    return [" ".join(text.split()) for text in texts]


@pytest.mark.parametrize(("since", "span"), [(0, "0 to 658.2 3.00e+02"), (1, "to 658.2 2.00e+02")])
def test_the_report_shares_out_the_supernovaes_energy(tmp_path, monkeypatch, since, span):
    page, closing = told(tmp_path, monkeypatch, RATES, since)
    assert f"{span} 10.0 5.0 4.0 90.0 12.0 1.0 2.0 14.0 0 " in page
    for text in (page, closing):
        assert "supplied 5.0% as much energy as the supernovae" in text
        assert "as much mass" not in text


def test_floors_that_supplied_mass_are_named_and_a_little_energy_is_not(tmp_path, monkeypatch):
    rates = RATES | {"energy_added": -1.1, "mass_floors": 0.01, "mass_added": 0.5}
    for text in told(tmp_path, monkeypatch, rates):
        assert "supplied 3.0% as much mass" in text
        assert "as much energy" not in text


def test_a_run_that_recorded_no_totals_has_no_budgets(tmp_path, monkeypatch):
    assert "Budgets" not in told(tmp_path, monkeypatch, RATES, since=9)[0]


def test_a_real_runs_budget_has_the_energy_of_its_catalogue():
    """A slice of 512 pc stands for a slab 20 pc thick."""
    run = open_run(small_run())
    given = run.supernovae["energy"].sum() / (0.512 * 0.020)
    assert run.summary["budgets"]["energy_supernovae"] == pytest.approx(given, rel=1e-6)


def test_a_plugins_column_is_not_taken_for_the_gass_energy():
    history = dict.fromkeys(("time", "mass", *BUDGET_HISTORY), np.array([1.0, 3.0]))
    assert budgets(history | {"kimsim_energy": np.array([1.0, 8.0])})["energy"] == 7


def test_the_sample_summary_of_version_3_is_read():
    summary = load_result(ROOT / "tests/samples/summary-3.json").summary
    assert (summary.verdict, summary.momentum_per_mass) == ("too short to tell", 3000)
    assert energy_shares(summary.budgets)["lost"] == 0  # Its box is periodic.


def test_a_summary_with_half_its_budgets_is_refused():
    with pytest.raises(InputError, match="budgets"):
        results_table(paper_summary("QA10", budgets={"energy": 1.0}))
