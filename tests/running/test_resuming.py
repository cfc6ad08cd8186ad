"""However a run is interrupted, it ends as one that never was."""

import os
import shutil
import signal
import time

import numpy as np
import pytest
from support.burst import (
    BURST,
    burst_here,
    burst_with_fault,
    checkpoints,
    contents,
    differences,
    read_json,
    wait_until,
)
from support.launch import kill, kimsim_command, started

from kimsim.io import checkpoint
from kimsim.io.history import read_history
from kimsim.io.status import read_status


def test_resume_starts_a_run_that_does_not_exist(unbroken, folder):
    assert burst_here(folder, "--resume") == 0
    assert differences(folder, unbroken) == []


def test_a_run_stopped_after_every_one_of_its_first_steps_ends_the_same(unbroken, folder):
    for step in range(1, 16):
        assert burst_here(folder, "--resume", "--walltime", "0:00:00") == 75
        assert read_status(folder).checkpoint_step == step
    assert burst_here(folder, "--resume") == 0
    assert differences(folder, unbroken) == []
    assert read_json(folder / "summary.json")["tries"] == 16


@pytest.mark.parametrize("shorter", ["run.orbits=0.0045", "run.orbits=0.004", "run.max_steps=0"])
def test_an_extended_run_equals_one_that_was_long_from_the_start(unbroken, folder, shorter):
    assert burst_here(folder, shorter) == 0
    history = read_history(folder / "burst.hst")
    assert history["step"][-1] == read_json(folder / "summary.json")["steps"]
    assert burst_here(folder, "--resume") == 0
    assert differences(folder, unbroken) == []


def test_the_cadence_of_output_does_not_change_the_gas(unbroken, folder):
    sparse = ("output.history_every=1", "output.checkpoint_every=1", "output.snapshot_every=null")
    assert burst_here(folder, *sparse) == 0
    assert (folder / "supernovae.txt").read_bytes() == (unbroken / "supernovae.txt").read_bytes()
    last_rows = ((run / "burst.hst").read_text().splitlines()[-1] for run in (folder, unbroken))
    assert len(set(last_rows)) == 1


def test_resuming_a_finished_run_touches_nothing(finished, capsys):
    def times():
        return {path: path.stat().st_mtime_ns for path in finished.rglob("*")}

    before = times()
    assert burst_here(finished, "--resume") == 0
    assert times() == before
    assert "already finished" in capsys.readouterr().out


def test_a_finished_run_stays_finished_once_its_checkpoints_are_deleted(finished, capsys):
    shutil.rmtree(finished / "checkpoints")
    before = contents(finished)
    assert burst_here(finished, "--resume") == 0
    assert burst_here(finished, "--resume", "run.orbits=1") == 2
    assert "checkpoints are gone" in capsys.readouterr().err
    assert contents(finished) == before


def test_resume_rebuilds_a_lost_history_and_catalogue(unbroken, folder):
    assert burst_here(folder, "run.orbits=0.006") == 0
    (folder / "burst.hst").write_bytes(b"\0" * 100)
    (folder / "supernovae.txt").unlink()
    (folder / "status.json").write_text("")
    (folder / "timing.json").write_text("[]")
    assert burst_here(folder, "--resume") == 0
    assert differences(folder, unbroken) == []


def test_resume_refuses_changed_physics_and_names_each_key(finished, capsys):
    before = contents(finished)
    for length in ("run.orbits=0.0105", "run.orbits=1"):
        assert burst_here(finished, "--resume", "feedback.f_rad=2", "run.seed=5", length) == 2
        message = capsys.readouterr().err
        assert "feedback.f_rad was 1.0 and is now 2.0" in message
        assert "run.seed was 1 and is now 5" in message
        assert "--restart" in message
    assert burst_here(finished, "--resume", "grid.dx=1", "run.orbits=1") == 2
    assert "grid.dx was 2.0" in capsys.readouterr().err
    assert contents(finished) == before


def test_a_checkpoint_from_another_cpu_goes_on_and_says_so(folder, monkeypatch, capsys):
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(checkpoint, "cpu_model", lambda: "Z80")
        assert burst_here(folder, "run.max_steps=5") == 0
    assert burst_here(folder, "--resume") == 0
    assert "another CPU type or build (cpu Z80, now" in capsys.readouterr().err


def test_only_the_newest_checkpoints_are_kept(unbroken, folder):
    assert len(checkpoints(unbroken)) == 2
    assert burst_here(folder, "output.keep_checkpoints=99") == 0
    names = [path.name for path in checkpoints(folder)]
    assert len(names) == 6  # At 0.002, 0.004, ... 0.010 orbits, and at the end.
    assert names[-2:] == [path.name for path in checkpoints(unbroken)]


def test_wall_time_also_brings_checkpoints(folder):
    often = ("output.checkpoint_minutes=1e-12", "output.checkpoint_every=1")
    assert burst_here(folder, *often, "output.keep_checkpoints=99", "run.max_steps=4") == 0
    assert [int(path.stem) for path in checkpoints(folder)] == [1, 2, 3, 4]


# Each try is killed a little further on, and the next one resumes what it left.
MOMENTS = [
    ("os.rename", "config.yaml", 1),
    ("os.rename", "burst.hst", 1),
    ("os.rename", "xdmf", 1),
    ("open", "checkpoints/.", 1),  # Before the first checkpoint.
    ("open", "checkpoints/.", 6),  # The second is laid out, but holds no gas yet.
    ("os.rename", "checkpoints/.", 1),  # It is whole, but not renamed.
    ("os.rename", "supernovae.txt", 1),  # In the middle of resuming.
    ("os.remove", "profiles/0", 1),
    ("os.rename", "athdf", 1),
    ("os.remove", "checkpoints/0", 1),  # The third is there, and the first not yet dropped.
    ("os.rename", "histograms", 2),
    ("open", "burst.hst", 2),
    ("os.rename", "summary.json", 1),  # After the final checkpoint.
]


def test_a_run_killed_in_the_middle_of_each_kind_of_write_ends_the_same(unbroken, folder):
    for moment in MOMENTS:
        result = burst_with_fault(f"kill{moment}", folder, "--resume")
        assert result.returncode == -signal.SIGKILL, (moment, result.stderr)
        assert "damaged" not in result.stderr
    assert read_status(folder).state == "killed"
    assert burst_here(folder, "--resume") == 0
    assert differences(folder, unbroken) == []
    assert not list(folder.rglob("*.partial"))


def test_a_parallel_run_killed_from_outside_again_and_again_ends_the_same(unbroken, folder):
    """With a checkpoint at every step, nearly every kill falls inside a collective write."""
    command = kimsim_command(
        *BURST, "output.checkpoint_every=1e-9", "run.orbits=9", "--resume", "--out", folder, ranks=2
    )
    last_step = int(checkpoints(unbroken)[-1].stem)
    for delay in np.random.default_rng(1).uniform(0, 0.02, size=2):
        before = checkpoints(folder)
        with started(command) as process:
            wait_until(lambda: checkpoints(folder) != before, process)  # noqa: B023
            time.sleep(delay)
            kill(process)
        wait_until(lambda: read_status(folder).state == "killed")
    # On a fast machine the kills may have come later than the unbroken run's end.
    steps = max(last_step, int(checkpoints(folder)[-1].stem)) + 5
    longer = ("run.orbits=9", f"run.max_steps={steps}")
    assert burst_here(folder, *longer, "--resume") == 0
    assert burst_here(folder.with_name("reference"), *longer) == 0
    assert differences(folder, folder.with_name("reference")) == []
    assert "damaged" not in (folder / "run.log").read_text()


def test_a_branch_with_the_same_physics_ends_as_its_parent_does(unbroken, folder):
    assert burst_here(folder, "--restart", checkpoints(unbroken)[0]) == 0
    for name in ("burst.hst", "supernovae.txt"):
        assert (folder / name).read_bytes() == (unbroken / name).read_bytes()
    summaries = [read_json(run / "summary.json") for run in (folder, unbroken)]
    assert summaries[0]["mean"] == summaries[1]["mean"]


def test_a_branch_with_other_physics_has_its_own_history_and_resumes(finished, tmp_path, capsys):
    before, parent = contents(finished), checkpoints(finished)[0]
    branch = ("feedback.f_rad=2", "run.orbits=0.013", "--restart", parent)
    assert burst_here(tmp_path / "whole", *branch) == 0
    assert "feedback.f_rad was 1.0 and is now 2.0" in capsys.readouterr().out
    assert read_history(tmp_path / "whole/burst.hst")["step"][0] == int(parent.stem)
    assert contents(finished) == before

    assert burst_here(tmp_path / "parts", *branch, "--resume", "--walltime", "0") == 75
    os.remove(parent)
    assert burst_here(tmp_path / "parts", *branch, "--resume") == 0
    assert differences(tmp_path / "parts", tmp_path / "whole") == []


def test_a_branch_needs_its_parents_box_and_a_folder_of_its_own(finished, tmp_path, capsys):
    before, parent = contents(finished), checkpoints(finished)[0]
    assert burst_here(tmp_path / "branch", "grid.lx=32", "--restart", parent) == 2
    assert "use grid.lx=64.0" in capsys.readouterr().err
    assert not (tmp_path / "branch").exists()
    assert burst_here(finished, "--restart", parent, "--overwrite") == 2
    assert "new folder" in capsys.readouterr().err
    assert contents(finished) == before
