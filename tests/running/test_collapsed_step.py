"""A run whose time step has collapsed says so, and why."""

import pytest
from support.burst import burst_here

from kimsim.cli import main
from kimsim.io.status import read_status

JET = """import kimsim
class Jet(kimsim.Plugin):
    def __init__(self, config, speed: float, first: int, last: int):
        self.speed, self.steps = speed, range(first, last)
    def initial_state(self, x, z):
        return {"n": 1, "vz": self.speed * (self.box.step in self.steps), "temperature": 8000}
    def source(self, gas, dt):
        gas.update(vx=0, **self.initial_state(0, 0))
"""


@pytest.fixture
def jet(tmp_path, folder):
    """Warm gas, whose sound speed is 9 km/s, that moves at some speed for some steps."""
    (tmp_path / "jet.py").write_text(JET)

    def run(speed, first, last, steps, *more):
        keys = {"use": f"{tmp_path}/jet.py:Jet", "speed": speed, "first": first, "last": last}
        words = [f"plugins.jet.{key}={value}" for key, value in keys.items()]
        words += [f"output.{name}_every=9" for name in ("snapshot", "checkpoint")]
        words += ["physics.star_formation=false", "grid.lx=8", "grid.lz=8", "run.orbits=9"]
        words += ["star_formation.efficiency=0.01", "star_formation.threshold=500"]  # No note.
        assert burst_here(folder, *words, *more, f"run.max_steps={steps}", "--quiet") == 0
        return read_status(folder)

    return run


def test_a_lasting_fall_is_told_once_with_its_cause_and_shows_in_status(jet, folder, capsys):
    status = jet(speed=2000, first=150, last=999, steps=610)
    assert status.dt == pytest.approx(0.978 * 0.4 * 2 / 2009, rel=1e-2)
    (warning,) = capsys.readouterr().err.splitlines()
    assert "by step 401 the time step has collapsed to 0.00039 Myr, from a usual 0.0" in warning
    assert "vz = 2000 km/s" in warning
    assert main(["status", str(folder)]) == 0
    assert "has collapsed to 0.00039 Myr" in capsys.readouterr().out


def test_a_run_that_never_had_a_sound_step_is_told_too(jet):
    assert "collapsed" in jet(speed=1e5, first=0, last=999, steps=410).warning


def test_a_short_fall_is_no_collapse(jet, capsys):
    assert jet(speed=5000, first=210, last=360, steps=410).warning is None
    assert capsys.readouterr().err == ""


def test_a_few_hundred_km_s_after_a_quiet_start_is_no_collapse(jet, capsys):
    assert jet(speed=600, first=150, last=999, steps=410).warning is None
    assert capsys.readouterr().err == ""


def test_the_status_forgets_a_collapse_that_has_passed(jet, capsys):
    assert jet(speed=2000, first=150, last=450, steps=610).warning is None
    assert "collapsed" in capsys.readouterr().err


@pytest.mark.parametrize(("speed", "is_told"), [(8000, False), (1e5, True)])
def test_with_three_phases_only_an_unphysical_speed_is_a_collapse(jet, speed, is_told):
    assert bool(jet(speed, 150, 999, 410, "thermal.curve=three_phase").warning) == is_told
