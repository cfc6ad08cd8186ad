"""The steps by which docs/tour.md adds a process."""

import sys

import pytest
from numpy.testing import assert_allclose
from support.problems import box, fill, take_steps

import kimsim.physics
from kimsim.physics import contents
from kimsim.physics.process import Measured, Process
from kimsim.units import Units

DECLARATION = """
from kimsim.config.scalar_keys import ScalarKeys
from kimsim.measurements.quantities import Quantity
from kimsim.physics.process import Contents

def contents(config):
    yield Contents(scalars={"age": ScalarKeys(initial=0.25)}, history={"aged": Quantity("Myr", "")})
"""


class Ageing(Process):
    def __init__(self, gas):
        self._gas, self._aged = gas, 0.0

    def advance(self, step):
        self._gas.update(age=self._gas.fields()["age"] + step.duration)
        self._aged += step.duration

    def longest_step(self):
        return 1e-3

    def measure(self, phases):
        return Measured({"aged": self._aged}, {})


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "ageing").mkdir()
    (tmp_path / "ageing" / "__init__.py").write_text(DECLARATION)
    monkeypatch.setattr(kimsim.physics, "__path__", [*kimsim.physics.__path__, str(tmp_path)])
    contents._declarations.cache_clear()
    yield
    contents._declarations.cache_clear()
    del sys.modules["kimsim.physics.ageing"]


def test_a_folder_declares_a_scalar_and_a_column(folder):
    sim = box(8, 8)
    sim.source_terms.append(sim.add(Ageing(sim.gas)))
    fill(sim, n=1.0, vx=3.0, temperature=100.0)
    assert_allclose(take_steps(sim, 5)["age"], 0.25 + sim.time)
    assert sim.measure().history["aged"] == pytest.approx(5e-3 * 0.9778, rel=1e-4)
    assert list(contents.history_columns(sim.config))[-1] == "aged"
    assert "n_age" in contents.profile_quantities(sim.config)


def test_temperature_follows_from_abundances_where_they_are_given():
    """Molecular gas has 0.6 particles for each H nucleus, and atomic gas 1.1."""
    state = Units().equation_of_state
    pressure = 0.6 * 100 * 20 / Units().pressure
    assert state.temperature(pressure, 100, particles=0.6 / 1.1) == pytest.approx(20)
    assert state.pressure(20, 100, particles=0.6 / 1.1) == pytest.approx(pressure)
