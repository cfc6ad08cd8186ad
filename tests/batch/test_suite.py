"""kimsim suite with real runs."""

import os
import pty
import re
import signal
import subprocess
from contextlib import suppress
from itertools import accumulate
from pathlib import Path

import pytest
from support.batch import ENDLESS, SHORT, results, state_of
from support.burst import BURST, burst_here
from support.launch import environment, finish, kimsim_command, members, started
from support.slurm import wait_until

from kimsim.cli import main
from kimsim.io.lock import FolderLock
from kimsim.io.status import read_status

BRIEF = ("grid.dx=4", "run.orbits=0.02")


def events(output: str) -> list[tuple[str, str]]:
    return re.findall(r"^\[[\d:]+\] (\S+) (started|resumed|finished|failed|stopped)", output, re.M)


def wait_for_running(folder: Path) -> None:
    wait_until(lambda: state_of(folder) == "running", f"{folder.name} to start")


def test_a_failure_stops_no_other_run_and_the_next_call_does_only_what_is_left(tmp_path, capsys):
    obstacle = tmp_path / "runs/QA10/checkpoints"
    obstacle.parent.mkdir(parents=True)
    obstacle.touch()
    words = ("suite", "QA20", "S10", "QB15", "QA10", *BRIEF, "--jobs=2", f"--out={tmp_path}/runs")

    assert main([*words]) == 1
    output = capsys.readouterr().out
    assert "QA10 failed: cannot write" in output
    log = events(output)
    assert [name for name, event in log if event == "started"] == ["QA10", "QB15", "QA20"]
    assert max(accumulate(1 if event == "started" else -1 for _, event in log)) == 2
    assert {name for name, event in log if event == "finished"} == {"QB15", "QA20"}
    assert re.search(r"QA20 +finished +0.02/0.02 ", output)
    assert f"kimsim report {tmp_path}/runs" in output

    obstacle.unlink()
    assert main([*words]) == 0
    assert events(capsys.readouterr().out) == [("QA10", "started"), ("QA10", "finished")]


def test_seeds_differ_and_each_is_the_direct_run_with_that_seed(tmp_path):
    assert main(["suite", *BURST, "--seeds", "5", "6", "--out", str(tmp_path)]) == 0
    assert burst_here(tmp_path / "direct", "run.seed=6") == 0
    assert results(tmp_path / "burst-seed6") == results(tmp_path / "direct")
    assert results(tmp_path / "burst-seed5")["state"] != results(tmp_path / "direct")["state"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL], ids=lambda n: n.name)
def test_a_suite_that_is_cut_off_leaves_checkpoints_and_carries_on(number, tmp_path, capsys):
    folder, options = tmp_path / "QB15", ("--jobs", 1, "--out", tmp_path)
    with started(kimsim_command("suite", "QA20", "QB15", *ENDLESS, *options)) as suite:
        wait_for_running(folder)
        suite.send_signal(number)
        assert finish(suite).returncode == (75 if number == signal.SIGINT else -number)
        wait_until(lambda: state_of(folder) != "running", "the run to stop")
    status = read_status(folder)
    assert (status.state, status.checkpoint_step) == ("stopped", status.steps)
    assert not (tmp_path / "QA20").exists()

    if number == signal.SIGKILL:
        shorter = ("QB15", *ENDLESS, f"run.max_steps={status.steps + 20}")
        assert main(["suite", *shorter, "--out", str(tmp_path)]) == 0
        assert events(capsys.readouterr().out) == [("QB15", "resumed"), ("QB15", "finished")]
        assert main([*shorter, "--out", str(tmp_path / "direct")]) == 0
        assert results(folder) == results(tmp_path / "direct")


def test_runs_pause_with_the_suite_and_one_that_is_killed_is_reported(tmp_path):
    def is_paused(pid: int) -> bool:
        return "State:\tT" in Path(f"/proc/{pid}/status").read_text()

    with started(kimsim_command("suite", "QA20", *ENDLESS, "--out", tmp_path)) as suite:
        wait_for_running(tmp_path / "QA20")
        (run,) = set(members(suite)) - {suite.pid}
        suite.send_signal(signal.SIGTSTP)
        wait_until(lambda: is_paused(run) and is_paused(suite.pid), "both to pause")
        suite.send_signal(signal.SIGCONT)
        wait_until(lambda: not is_paused(run), "the run to go on")
        os.kill(run, signal.SIGKILL)
        result = finish(suite)
    assert result.returncode == 1
    assert "QA20 failed: killed by signal 9" in result.stdout


def test_runs_that_are_held_or_taken_are_left_alone(tmp_path, monkeypatch, capsys):
    for name in ("runs/QA20", "runs/QB15", "kimsim"):
        (tmp_path / name).mkdir(parents=True)
    (tmp_path / "kimsim/__init__.py").write_text("raise SystemExit('not the suite\\'s kimsim')")
    (tmp_path / "runs/QA20/STOP").touch()
    monkeypatch.chdir(tmp_path)
    lock = FolderLock(tmp_path / "runs/QB15/.lock")
    try:
        assert main(["suite", "QA20", "QB15", *SHORT]) == 75
    finally:
        lock.release()
    output = capsys.readouterr().out
    assert "QA20: remove runs/QA20/STOP to go on" in output
    assert "QB15: another job is running it" in output
    assert read_status(tmp_path / "runs/QA20").steps == 0
    assert state_of(tmp_path / "runs/QB15") is None


def test_a_terminal_gets_a_live_row_for_each_run_and_its_cursor_back(tmp_path):
    ours, theirs = pty.openpty()
    command = kimsim_command("suite", "QA20", *ENDLESS, "--out", tmp_path)
    variables = environment({"TERM": "xterm", "COLUMNS": "100"})
    screen = b""
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env=variables) as suite:
        os.close(theirs)
        try:
            while not re.search(rb"QA20 .*/1000 .*\d:\d\d:\d\d", screen):
                screen += os.read(ours, 4096)
        finally:
            suite.terminate()
            with suppress(OSError):  # How Linux ends a terminal's output.
                while more := os.read(ours, 4096):
                    screen += more
            os.close(ours)
    assert suite.returncode == 75
    assert re.search(b"1 running", screen)
    assert screen.rindex(b"\x1b[?25h") > screen.rindex(b"\x1b[?25l")
