"""The examples of docs/tour.md do what it says."""

import math
import re

import pytest
from support.launch import ROOT

import kimsim
from kimsim.config.schema import Physics


def test_the_examples_run_and_their_drag_slows_a_wind_without_heating_it():
    page = (ROOT / "docs" / "tour.md").read_text(encoding="utf-8")
    names = {}
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert names["sim"].time == 4

    nothing = {f"physics.{name}": False for name in Physics.model_fields}
    sim = kimsim.Simulation(kimsim.load_config("QA10", {"grid.dx": 64, **nothing}))
    sim.set_state(lambda x, z: {"n": 1, "vz": 10, "pressure": 3000})
    sim.sources.append(names["drag"])
    sim.advance_to(5.0)
    fields = sim.gather()
    assert fields["vz"] == pytest.approx(10 / math.e)
    assert fields["pressure"] == pytest.approx(3000)
