"""The pages on plugins and the API, and the citation, match the code."""

import math
import re
import runpy

import pytest
import yaml
from support.launch import ROOT
from support.problems import box, fill

import kimsim


def test_the_live_example_runs_and_its_drag_slows_a_wind_without_heating_it():
    page = (ROOT / "docs" / "plugins.md").read_text(encoding="utf-8")
    names = {}
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert names["sim"].time == 4

    sim = box(4, 4, dx=64.0)
    fill(sim, n=1, vz=10, pressure=3000)
    sim.sources.append(names["drag"])
    sim.advance_to(5.0)
    fields = sim.gather()
    assert fields["vz"] == pytest.approx(10 / math.e)
    assert fields["pressure"] == pytest.approx(3000)


def test_the_api_reference_is_current_and_has_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    tool = runpy.run_path(str(ROOT / "tools" / "api_reference.py"))
    assert page == tool["page"](), "run: python tools/api_reference.py"
    assert [name for name in kimsim.__all__ if not re.search(rf"`kimsim\S*\.{name}\b", page)] == []


def test_the_citation_has_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == kimsim.__version__
