"""A run with a field, from the command line to its report."""

import math
import re
import signal

import numpy as np
import pytest
from support.burst import IN_3D, burst_here, burst_with_fault, differences
from support.launch import run_kimsim
from support.magnetic import MICROGAUSS
from support.problems import BOLTZMANN

import kimsim
from kimsim.cli import main
from kimsim.io.hdf5 import open_for_reading

FIELD = (*IN_3D, "physics.magnetic_field=true", "grid.z_boundary=outflow", "--quiet")
#: P / k_B of a field of one microgauss.
PRESSURE = 1e-12 / (8 * math.pi * BOLTZMANN)

COMPASS = """import kimsim
class Compass(kimsim.Plugin):
    def initial_state(self, x, y, z):
        return {"n": 1 + 0 * x, "temperature": 100, "by": 30 + 1000 * (abs(z - 5) < 1)}
    def source(self, gas, dt):
        gas.update(vy=gas.fields()["by"] / 10)
    def history(self, gas):
        return {"mean_by": gas.fields()["by"], "mean_vy": gas.fields()["vy"]}
"""


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken") / "run"
    assert burst_here(folder, *FIELD) == 0
    return folder


@pytest.fixture
def compass(tmp_path):
    """The words for a plugin that sets a sheet of strong field at z = 5, and reads it."""
    (tmp_path / "compass.py").write_text(COMPASS)
    plugin = f"plugins.compass.use={tmp_path}/compass.py:Compass"
    return plugin, *FIELD, "physics.star_formation=false", "magnetic.max_alfven_speed=null"


def test_a_run_that_is_killed_and_resumed_on_other_ranks_ends_the_same(unbroken, tmp_path, capsys):
    result = burst_with_fault("kill('os.rename', 'checkpoints/.', 2)", tmp_path, *FIELD)
    assert result.returncode == -signal.SIGKILL, result.stderr
    assert main(["status", str(tmp_path)]) == 0
    assert re.search(r"killed.*goes on from step [1-9]", capsys.readouterr().out, re.DOTALL)
    run_kimsim(tmp_path, "--resume", ranks=2, check=True)
    assert differences(tmp_path, unbroken) == []


def test_a_branch_adds_a_field_and_another_drops_it(tmp_path):
    plain = (*IN_3D[:-1], "physics.star_formation=false", "--quiet")
    assert burst_here(tmp_path / "0", *plain, "run.max_steps=2") == 0
    added = ("physics.magnetic_field=true", "magnetic.beta=2", "run.max_steps=4")
    assert burst_here(tmp_path / "1", *plain, *added, "--restart", tmp_path / "0") == 0
    assert burst_here(tmp_path / "2", *plain, "run.max_steps=6", "--restart", tmp_path / "1") == 0
    run = kimsim.open_run(tmp_path / "1")
    gas = run.snapshot(0).sel(z=[-1, 1]).mean()
    assert gas["pressure"] / (PRESSURE * gas["by"] ** 2) == pytest.approx(2, rel=1e-5)
    assert run.summary["mean"]["pmag_mean"] == pytest.approx(float(gas["pressure"]) / 2, rel=0.05)
    assert "by" not in kimsim.open_run(tmp_path / "2").snapshot()


def test_a_plugin_sets_the_field_and_reads_it(compass, tmp_path):
    assert burst_here(tmp_path / "run", *compass, "run.max_steps=1") == 0
    last = kimsim.open_run(tmp_path / "run").history.iloc[-1]
    assert last["mean_by"] == pytest.approx(30 + 1000 / 28)
    assert last["mean_vy"] == pytest.approx(last["mean_by"] / 10)


def test_a_step_that_the_field_cuts_short_names_it_and_dumps_it(compass, tmp_path, capsys):
    assert burst_here(tmp_path / "run", *compass, "hydro.min_timestep=0.01") == 1
    found = re.search(
        r"z = 5 pc.*B = 1030 microgauss, Alfven speed = (\d+)", capsys.readouterr().err
    )
    assert float(found[1]) == pytest.approx(1030 / MICROGAUSS, abs=1)
    with open_for_reading(tmp_path / "run" / "crash.h5") as dump:
        assert [dump[b].shape for b in ("bx", "bz")] == [(28, 8, 17), (29, 8, 16)]
        np.testing.assert_allclose(dump["by"][16] * MICROGAUSS, 1030)
