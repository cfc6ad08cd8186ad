"""Tables 1-3 as CSV and LaTeX."""

import csv
import math

import pytest
from support.summaries import paper_summary

from kimsim.analysis.presenting.csv_and_latex import table_csv, table_latex, write_tables
from kimsim.analysis.results.means import paper_table, results_table
from kimsim.measurements import paper


def rows_of(text: str) -> dict[str, dict[str, str]]:
    return {row["name"]: row for row in csv.DictReader(text.splitlines())}


def test_the_csv_files_hold_every_value_of_the_papers_tables(tmp_path):
    write_tables([paper_summary(model) for model in paper.tables()], tmp_path / "new")
    tables = [rows_of((tmp_path / "new" / f"table_{n}.csv").read_text()) for n in (1, 2, 3)]
    for model, printed in paper.tables().items():
        written = tables[0][model] | tables[1][model] | tables[2][model]
        assert {key: float(written[key]) for key in printed} == printed


@pytest.mark.parametrize(
    ("model", "h_w", "s0"), [("QA10", 134, 0.28), ("QB15", 44, 0.07), ("S20", 134, 1.10)]
)
def test_table_1_derives_the_papers_scale_height_and_gravity_ratio(model, h_w, s0):
    row = rows_of(table_csv(paper_table(), 1))[model]
    assert float(row["h_w"]) == pytest.approx(h_w, abs=1)
    assert round(float(row["s0"]), 2) == s0


def test_a_latex_row_reads_like_the_papers():
    row = r"QA10 & $-2.74 \pm 0.11$ & $3.24 \pm 0.15$ & $3.85 \pm 0.60$ & $1.12 \pm 0.58$"
    assert rf"{row} & $92 \pm 18$ \\" in table_latex(paper_table(), 2).splitlines()


def test_what_a_run_could_not_measure_is_left_blank():
    starless = results_table(paper_summary("QA10", shift={"log_sfr": math.nan}))
    assert rows_of(table_csv(starless, 2))["QA10"]["log_sfr"] == ""
    assert r"QA10 & $\cdots$ &" in table_latex(starless, 2)


def test_a_name_is_neither_a_formula_nor_tex():
    summary = results_table(paper_summary("QA10", name=r"=SUM(A1,2) & \input{x}_50%"))
    assert list(rows_of(table_csv(summary, 2))) == [r"'=SUM(A1,2) & \input{x}_50%"]
    assert r"=SUM(A1,2) \& \textbackslash{}input\{x\}\_50\% & $-2.74" in table_latex(summary, 2)
