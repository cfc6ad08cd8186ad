"""The manual's pages on analysis and snapshots match the code."""

import re
import shutil

import pytest
from support.launch import ROOT
from support.runs import copy_of_small_run
from support.summaries import steady_run

from kimsim import analysis
from kimsim.analysis import figures
from kimsim.config import dump_config, with_overrides
from kimsim.measurements.quantities import MAGNETIC_PROFILES, PHASES, PROFILES
from kimsim.measurements.statistics import KEYS


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


@pytest.fixture
def follow(run, tmp_path, monkeypatch):
    """Runs a page's examples in order. The small run stands in for the runs that they name."""
    copy_of_small_run(tmp_path / "runs", "QA10")
    other = copy_of_small_run(tmp_path / "runs", "seed2")
    (other / "config.yaml").write_text(dump_config(with_overrides(run.config, {"run.seed": 2})))
    shutil.copytree(ROOT / "tests" / "samples" / "2" / "output", tmp_path / "runs" / "QA10-3DS")
    for f_rad in (1, 3):
        steady_run(tmp_path / "runs" / "study" / str(f_rad), {"feedback.f_rad": f_rad})
    monkeypatch.chdir(tmp_path)
    return lambda name: exec("".join(re.findall(r"```python\n(.*?)```", page(name), re.DOTALL)), {})


def test_the_analysis_examples_run(follow, tmp_path, capsys):
    follow("analysis.md")
    assert "\nFalse ['log_sfr'" in capsys.readouterr().out
    saved = {path.name for path in tmp_path.glob("*.*")}
    assert saved == {"phases.pdf", "mine.png", "trend.png"}


def test_the_yt_example_finds_the_surface_density(follow, capsys):
    follow("snapshots.md")
    assert float(capsys.readouterr().out.split()[-2]) == pytest.approx(20, rel=1e-4)


def test_every_name_is_explained():
    functions = [name for name in analysis.__all__ if name.islower()]
    functions += [name for name in figures.__all__ if not name.startswith("figure_")]
    assert [name for name in functions if name not in page("analysis.md")] == []
    assert [key for key in KEYS if f"`{key}`" not in page("analysis.md")] == []
    profiles = (*PHASES, *PROFILES, *MAGNETIC_PROFILES)
    assert [key for key in profiles if f"`{key}`" not in page("snapshots.md")] == []
