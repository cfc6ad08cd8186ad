"""kimsim status."""

import json
from pathlib import Path

import pytest
from support.batch import put_status
from support.launch import run_python

from kimsim.cli import main
from kimsim.io.lock import FolderLock


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_live_run_shows_its_progress_speed_and_time_left(capsys):
    folder = put_status(Path("runs/QA10"), state="running", reason=None, dt=0.0081)
    lock = FolderLock(folder.lock)
    try:
        assert main(["status", "runs/QA10"]) == 0
    finally:
        lock.release()
    row = capsys.readouterr().out.splitlines()[-1].split()
    assert row == ["runs/QA10", "running", "1.50/3", "1.80e-03", "0.0081", "4", "250.0", "1:02:05"]


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({}, "stopped by a time limit; --resume goes on from step 100"),
        ({"reason": "signal"}, "stopped by a signal"),
        ({"state": "failed", "reason": "the disk is [bold]full"}, "the disk is [bold]full"),
        ({"state": "running", "steps": 130}, "after step 130; --resume goes on from step 100"),
        ({"state": "running", "checkpoint_step": None}, "--resume starts afresh"),
    ],
)
def test_a_run_that_is_not_going_says_why(changes, note, capsys):
    put_status(Path("runs/QA10"), **changes)
    assert main(["status"]) == 0
    assert note in capsys.readouterr().out


@pytest.mark.parametrize(
    ("recorded", "on_disk", "note"),
    [
        (None, 120, "--resume goes on from step 120"),
        (100, 0, "--resume goes on from step 0"),
        (100, None, "its checkpoints are gone"),
    ],
)
def test_the_way_on_follows_the_checkpoints_that_are_there(recorded, on_disk, note, capsys):
    folder = put_status(Path("runs/QA10"), state="running", checkpoint_step=recorded)
    folder.checkpoint_directory.mkdir(exist_ok=True)
    folder.checkpoint(100).unlink(missing_ok=True)
    if on_disk is not None:
        folder.checkpoint(on_disk).touch()
    assert main(["status"]) == 0
    assert note in capsys.readouterr().out


def test_a_run_that_has_lost_its_status_is_not_called_unstarted(capsys):
    put_status(Path("runs/QA10")).status.unlink()
    assert main(["status"]) == 2
    assert "has no status.json; --resume goes on from step 100" in capsys.readouterr().err


def test_a_stop_file_is_named(capsys):
    put_status(Path("runs/QA10")).stop_file.touch()
    assert main(["status"]) == 0
    assert "held by runs/QA10/STOP" in capsys.readouterr().out


def test_runs_are_found_in_nested_folders_and_listed_once(capsys):
    put_status(Path("runs/2pc/QA10"), state="running")
    put_status(Path("runs/R02"), state="finished")
    assert main(["status", "runs", "runs/R02", "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)
    assert [(row["folder"], row["state"], row["format_version"]) for row in rows] == [
        ("runs/2pc/QA10", "killed", 2),
        ("runs/R02", "finished", 2),
    ]


def test_bad_folders_are_named_and_hide_no_good_one(capsys):
    put_status(Path("runs/good"))
    put_status(Path("runs/bad")).status.write_text('{"format_version": 1, "na')
    Path("empty").mkdir()
    assert main(["status", "missing", "empty", "runs"]) == 2
    output, errors = capsys.readouterr()
    assert "runs/good" in output
    for words in ("missing: no such folder", "empty: no run has started", "runs/bad/status.json"):
        assert words in errors


def test_login_node_commands_work_without_mpi(tmp_path):
    put_status(Path("runs/QA10"))
    code = (
        "import sys; sys.modules['mpi4py'] = None; import kimsim.batch.job;"
        "from kimsim.cli import main;"
        "sys.exit(main(['status']) or main(['suite', 'R', '--dry-run']))"
    )
    assert "stopped" in run_python("-c", code, cwd=tmp_path, check=True).stdout
