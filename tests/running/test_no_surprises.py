"""Resuming and branching do what was meant, and say what they change."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from support.burst import BURST, burst_here, checkpoints, contents, differences, read_json

from kimsim.cli import main
from kimsim.config import load_config
from kimsim.config.cautions import cautions
from kimsim.config.shipped import shipped_files
from kimsim.io.history import read_history
from kimsim.measurements.statistics import last_orbit

STOP_AT_ONCE = ("--walltime", "0")


def kimsim(*words):
    return main([str(word) for word in words])


@pytest.fixture
def stopped(tmp_path, monkeypatch):
    """A run after its first step, under another name than its own, in the working folder."""
    monkeypatch.chdir(tmp_path)
    assert burst_here(Path("f_rad=1"), *STOP_AT_ONCE, "--quiet") == 75
    return Path("f_rad=1")


def test_output_settings_that_are_not_given_again_are_kept(folder, capsys):
    own = ("output.keep_checkpoints=100", "output.checkpoint_minutes=7")
    assert burst_here(folder, *own, "run.orbits=0.007") == 0
    before = checkpoints(folder)
    assert burst_here(folder, "--resume", "output.snapshot_every=null") == 0
    assert len(before) == 4
    assert checkpoints(folder)[:4] == before
    assert load_config(folder / "config.yaml").output.checkpoint_minutes == 7
    changes = [line.strip() for line in capsys.readouterr().out.splitlines() if " was " in line]
    assert changes == [
        "run.orbits was 0.007 and is now 0.0105",
        "output.snapshot_every was 0.004 and is now None",
    ]


def test_only_an_override_deletes_checkpoints_that_were_kept(folder, tmp_path, capsys):
    model = tmp_path / "burst.yaml"
    model.write_text(f"extends: {BURST[0]}\noutput: {{keep_checkpoints: 3}}")
    assert kimsim(model, "output.keep_checkpoints=100", "run.orbits=0.007", "--out", folder) == 0
    assert kimsim(model, "--resume", "--out", folder) == 0
    assert "keep_checkpoints stays 100, though the config says 3" in capsys.readouterr().err
    assert len(checkpoints(folder)) == 7
    assert kimsim(folder, "--resume", "output.keep_checkpoints=3", "run.orbits=0.011") == 0
    assert "keep_checkpoints was 100 and is now 3" in capsys.readouterr().out
    assert len(checkpoints(folder)) == 3


@pytest.mark.parametrize("spelling", ["f_rad=1", "./f_rad=1/", "f_rad=1/config.yaml"])
def test_a_folder_or_its_config_resumes_that_folder(unbroken, stopped, spelling):
    assert kimsim(spelling, "--resume") == 0
    assert differences(stopped, unbroken) == []
    assert not Path("runs").exists()


def test_a_folder_resumes_from_inside_and_without_its_config(unbroken, stopped, monkeypatch):
    monkeypatch.chdir(stopped)
    assert kimsim("config.yaml", "--resume", *STOP_AT_ONCE) == 75
    Path("config.yaml").unlink()
    assert kimsim(".", "--resume") == 0
    assert differences(Path(), unbroken) == []


def test_a_folder_with_a_shipped_models_name_is_resumed(unbroken, stopped):
    assert kimsim(stopped.rename("QA10"), "--resume") == 0
    assert differences(Path("QA10"), unbroken) == []


def test_a_copys_config_never_touches_the_original(unbroken, stopped, capsys):
    before = contents(shutil.copytree(stopped, Path("runs/burst")))
    assert kimsim(stopped) == 2
    assert "--resume" in capsys.readouterr().err
    assert kimsim(stopped / "config.yaml", "--overwrite") == 2
    assert "--out f_rad=1" in capsys.readouterr().err
    assert kimsim(stopped / "config.yaml", "--resume") == 0
    assert contents(Path("runs/burst")) == before


def test_a_users_own_config_yaml_is_not_taken_for_a_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(BURST[0], "config.yaml")
    assert kimsim("config.yaml", "--resume", *STOP_AT_ONCE) == 75
    assert checkpoints(Path("runs/config"))
    assert Path("config.yaml").read_bytes() == Path(BURST[0]).read_bytes()


def test_the_hint_after_a_changed_config_works(unbroken, stopped, capsys):
    assert kimsim(stopped, "run.seed=2", "--resume") == 2
    hint = capsys.readouterr().err.partition("with: kimsim ")[2].partition(";")[0]
    assert kimsim(*hint.split()) == 0
    assert differences(stopped, unbroken) == []


@pytest.mark.parametrize("inside", ["", "checkpoints"])
def test_a_branch_of_a_folder_starts_at_its_newest_sound_checkpoint(finished, inside, capsys):
    older, newest = checkpoints(finished)
    newest.write_bytes(b"cut short")
    before, branch = contents(finished), finished.with_name("branch")
    assert (
        kimsim(finished, "feedback.f_rad=2", "--restart", finished / inside, "--out", branch) == 0
    )
    assert newest.name in capsys.readouterr().err
    assert read_history(branch / "burst.hst")["step"][0] == int(older.stem)
    assert kimsim(finished, "--restart", finished / inside, "--overwrite") == 2
    assert contents(finished) == before


def test_a_branch_records_its_parent_and_keeps_the_record(unbroken, folder):
    parent = checkpoints(unbroken)[0]
    assert burst_here(folder, "feedback.f_rad=2", "--restart", parent, *STOP_AT_ONCE) == 75
    assert kimsim(folder, "--resume") == 0
    assert read_json(folder / "parent.json")["checkpoint"] == str(parent)
    record = read_json(folder / "summary.json")["parent"]
    assert record["checkpoint"] == f"run/checkpoints/{parent.name}"
    assert (record["steps"], record["changes"]) == (int(parent.stem), {"feedback.f_rad": [1, 2]})
    assert burst_here(folder, "--overwrite") == 0
    assert differences(folder, unbroken) == []


def test_a_branch_killed_before_its_first_checkpoint_does_not_start_afresh(
    unbroken, folder, capsys
):
    assert burst_here(folder, "--restart", checkpoints(unbroken)[0], *STOP_AT_ONCE) == 75
    for path in (*checkpoints(folder), folder / "status.json"):
        path.unlink()
    assert kimsim(folder, "--resume") == 2
    assert f"add --restart {checkpoints(unbroken)[0]}" in capsys.readouterr().err


def test_a_restart_that_resume_makes_void_is_pointed_out(unbroken, stopped, capsys):
    assert kimsim(stopped, "--restart", unbroken, "--resume", *STOP_AT_ONCE) == 75
    assert "--restart is ignored" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("override", "warning"),
    [
        ("disk.omega=4.65", "Q is 0.34"),
        ("grid.lz=128", "only 0.95 scale heights"),
        ("grid.z_boundary=outflow", "most of the gas out"),
    ],
)
def test_a_run_warns_once_of_what_check_does(folder, override, warning, capsys):
    model = ("QA10", "grid.dx=4", "grid.lx=64", override)
    assert kimsim("check", *model) == 0
    assert warning in " ".join(capsys.readouterr().out.split())
    for _ in range(2):
        assert kimsim(*model, "--quiet", "--resume", *STOP_AT_ONCE, "--out", folder) == 75
    assert capsys.readouterr().err.count(warning) == 1


def test_the_papers_models_and_a_tall_open_box_get_no_warning():
    configs = [load_config(name) for name in shipped_files()]
    configs.append(load_config("QA10", ["grid.z_boundary=outflow", "grid.lz=2048"]))
    assert [config.name for config in configs if any(cautions(config))] == []


def test_a_box_that_lost_its_gas_long_ago_is_not_settled(unbroken):
    history = read_history(unbroken / "burst.hst")
    window = history["time"][-1] / 2
    assert "mass" not in last_orbit(history, window).unsettled
    history["mass"] = np.where(history["step"] > 0, 2.2, 10.0)
    assert "mass" in last_orbit(history, window).unsettled


def test_check_describes_a_grid_that_no_rank_count_can_hold_and_refuses_it(capsys):
    assert kimsim("check", "QA10-3DF", "grid.dx=0.001") == 2
    output, message = capsys.readouterr()
    assert "512000 x 512000 x 512000" in output
    assert "even on the most ranks that it allows, 128000" in message
