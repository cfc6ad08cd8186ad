"""docs/report.md: its examples run, and its list of fits is the code's."""

import re

from support.launch import ROOT
from support.summaries import write_summary

from kimsim.analysis.results.laws import LAWS

PAGE = (ROOT / "docs" / "report.md").read_text(encoding="utf-8")


def test_the_examples_run(tmp_path, monkeypatch):
    for model in ("QA05", "QA10", "QA20", "R50"):
        write_summary(tmp_path / "docs" / "results" / "2pc" / f"{model}.json", model)
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)), {})
    assert (tmp_path / "series_qa.pdf").read_bytes().startswith(b"%PDF")
    assert "R50" in (tmp_path / "tables" / "table_2.tex").read_text()


def test_the_table_of_fits_is_current():
    for name, law in LAWS.items():
        (row,) = (line for line in PAGE.splitlines() if line[:1] == "|" and f"`{name}`" in line)
        assert (f"`{name}`†" in row) == (not law.series_r)
        assert row.endswith("| Yes |") == (law.slope is not None)
