"""When a job requeues. SLURM and the launcher are scripts here, to reach the rare endings."""

import os
import shlex
import signal
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest
from support.batch import put_status, write_program

from kimsim.batch import job, slurm
from kimsim.errors import InputError
from kimsim.io.lock import FolderLock

RUN = Path("runs/QA10")
TERMINATE = "trap '' USR1; kill -TERM $PPID"


@pytest.fixture(autouse=True)
def allocation(tmp_path, monkeypatch):
    """Task 3 of array 40, with two hours left. SLURM's programs write down their calls."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    for name, value in {"JOB_ID": 44, "ARRAY_JOB_ID": 40, "ARRAY_TASK_ID": 3, "NTASKS": 64}.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    squeue_says("2:00:00", "None")
    write_program(Path("bin/scontrol"), 'echo "$@" >> requeued')
    handlers = {number: signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGUSR1)}
    yield
    for number, handler in handlers.items():
        signal.signal(number, handler)


def squeue_says(left: str, reason: str) -> None:
    write_program(Path("bin/squeue"), f"[[ $* == *%L ]] && echo {left} || echo {reason}")


def one_try(exit_status: int, leaves: dict | None = None, then: str = "") -> int:
    """Run a job whose launcher leaves that status in the run's folder and exits so."""
    steps = ['echo "$* " > launched']
    if leaves is not None:
        put_status(Path("staged/QA10"), **leaves)
        steps.append("mkdir -p runs; cp -r staged/QA10 runs")
    write_program(Path("bin/launcher"), "\n".join([*steps, then, f"exit {exit_status}"]))
    return job.main(["--model=S10", "--launcher=launcher -n", "--margin=5:00", "grid.dx=4"])


def launched() -> list[str]:
    return shlex.split(Path("launched").read_text())


def requeues() -> list[str]:
    return Path("requeued").read_text().splitlines() if Path("requeued").exists() else []


@pytest.mark.parametrize("exit_status", [75, 137], ids=["clean", "launcher killed the rest"])
def test_a_try_that_runs_out_of_time_requeues_its_own_task_and_exits_75(exit_status):
    assert one_try(exit_status, {}) == 75
    assert requeues() == ["requeue Incomplete 40_3"]


def test_an_alias_runs_as_its_model_on_the_ranks_that_fit():
    one_try(75, {})
    assert launched()[:2] == ["-n", "32"]  # 128 rows, four to a rank.
    assert {"QA10", "--out=runs/QA10", "--resume"} <= set(launched())


@pytest.mark.parametrize(
    ("left", "walltimes"),
    [
        ("2:00:00", ["--walltime=1:55:00"]),
        ("1-00:10:00", ["--walltime=1-00:05:00"]),
        ("4:00", ["--walltime=0:02:00"]),
        ("INVALID", ["--walltime=0:00:00"]),
        ("UNLIMITED", []),
    ],
)
def test_the_run_gets_the_time_left_less_the_margin(left, walltimes):
    squeue_says(left, "None")
    one_try(75, {})
    assert [word for word in launched() if word.startswith("--walltime")] == walltimes


@pytest.mark.parametrize(
    ("exit_status", "leaves", "expected"),
    [
        (0, {"state": "finished", "time": 660.0}, 0),
        (75, {"reason": "signal"}, 75),
        (75, {"reason": "stop_file"}, 75),
        (1, {"state": "failed", "reason": "a NaN"}, 1),
        (137, {"state": "running"}, 137),
        (2, None, 2),
        (0, None, 1),
    ],
    ids=["finished", "signal", "stop file", "failed", "killed", "bad input", "nothing ran"],
)
def test_no_other_ending_requeues(exit_status, leaves, expected):
    put_status(RUN, steps=50, checkpoint_step=50)
    assert one_try(exit_status, leaves) == expected
    assert requeues() == []


@pytest.mark.parametrize(
    "leaves", [{"reason": "signal"}, {"state": "running"}], ids=["stopped", "killed"]
)
def test_a_try_cut_off_at_the_limit_requeues_only_if_it_made_progress(leaves, capsys):
    squeue_says("2:00:00", "TimeLimit")
    assert one_try(143, leaves, then=TERMINATE) == 75
    assert one_try(143, leaves, then=TERMINATE) == 1
    assert requeues() == ["requeue 40_3"]
    assert "made no progress beyond step 100" in capsys.readouterr().out


def test_a_cancelled_job_is_not_requeued_even_if_its_time_was_up():
    assert one_try(75, {}, then=TERMINATE) == 75
    assert requeues() == []


def test_a_signal_that_comes_while_the_launcher_starts_reaches_it(monkeypatch, capsys):
    start = subprocess.Popen

    def start_and_be_cancelled(command, **options):
        process = start(command, **options)
        if command[0] == "launcher":
            signal.raise_signal(signal.SIGTERM)
        return process

    monkeypatch.setattr(subprocess, "Popen", start_and_be_cancelled)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # A job that misses it must not end the tests.
    assert one_try(0, then="sleep 2; touch undisturbed") == 75
    assert not Path("undisturbed").exists()
    assert "was stopped at step 0" in capsys.readouterr().out


def test_a_finished_or_held_run_is_not_launched():
    put_status(RUN, state="finished", time=660.0)
    assert one_try(1) == 0
    put_status(RUN).stop_file.touch()
    assert one_try(1) == 75
    assert not Path("launched").exists()
    assert requeues() == []


def test_a_model_that_another_job_lets_go_of_meanwhile_is_requeued(monkeypatch):
    held = [FolderLock(put_status(RUN, state="running").lock)]

    def other_job_runs_out_of_time(_seconds):
        put_status(RUN, steps=200, checkpoint_step=200)
        held.pop().release()

    monkeypatch.setattr("kimsim.io.lock.time", SimpleNamespace(sleep=other_job_runs_out_of_time))
    assert one_try(75) == 75
    assert requeues() == ["requeue Incomplete 40_3"]


def test_a_model_that_another_job_has_is_left_to_it(capsys):
    lock = FolderLock(put_status(RUN, state="running").lock)
    try:
        assert one_try(1) == 0
    finally:
        lock.release()
    assert "left to the other job" in capsys.readouterr().out
    assert requeues() == []


def test_a_site_that_forbids_requeueing_gets_told_to_submit_again(capsys):
    write_program(Path("bin/scontrol"), "echo 'operation is presently disabled' >&2; exit 1")
    assert one_try(75, {}) == 75
    assert "must be submitted again" in capsys.readouterr().out


def test_a_controller_that_is_briefly_away_is_asked_again(monkeypatch):
    monkeypatch.setattr(slurm, "PAUSES", (0,))
    away = "touch asked; echo 'Unable to contact slurm controller' >&2; exit 1"
    write_program(Path("bin/scontrol"), f'[[ -e asked ]] || {{ {away}; }}; echo "$@" > requeued')
    assert one_try(75, {}) == 75
    assert requeues() == ["requeue Incomplete 40_3"]


def test_a_missing_launcher_points_to_the_site_file():
    with pytest.raises(InputError, match=r"cannot start no-such-launcher.*site\.sh"):
        job.main(["--model=QA10", "--launcher=no-such-launcher -n", "--margin=5:00"])
