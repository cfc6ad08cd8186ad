"""docs/report.md: its examples run, and its numbers are the code's."""

import math
import re

from support.launch import ROOT
from support.summaries import write_summary

from kimsim.analysis import fit_laws, paper_table

PAGE = (ROOT / "docs" / "report.md").read_text(encoding="utf-8")


def test_the_examples_run(tmp_path, monkeypatch):
    for model in ("QA05", "QA10", "QA20", "R50"):
        write_summary(tmp_path / "docs" / "results" / "2pc" / f"{model}.json", model)
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)), {})
    assert (tmp_path / "series_qa.pdf").read_bytes().startswith(b"%PDF")
    assert "R50" in (tmp_path / "tables" / "table_2.tex").read_text()


def test_the_table_of_fits_is_current():
    fits_3d = fit_laws(paper_table(2013))
    for name, fit in fit_laws(paper_table()).iterrows():
        (row,) = (line for line in PAGE.splitlines() if line.startswith(f"| `{name}`"))
        printed = [[*map(float, law.split(",")), 1][:2] for law in row.split("|")[-2].split(";")]
        laws = [[f.paper_coefficient, f.paper_slope] for f in (fit, fits_3d.loc[name])]
        assert printed == [law for law in laws if not math.isnan(law[0])]
        assert ("†" in row) == (fit.runs == 18)
