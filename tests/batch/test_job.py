"""When a job requeues. SLURM and the launcher are scripts here, to reach the rare endings."""

import os
import shlex
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest
from support.batch import put_status, write_program
from support.slurm import wait_until

from kimsim.batch import job, slurm
from kimsim.errors import InputError
from kimsim.io.lock import FolderLock

RUN = Path("runs/QA10")
TERMINATE = "kill -TERM $PPID"
AWAIT_REQUEST = "for _ in {1..3000}; do cp runs/QA10/.stop-job44 asked && break; sleep 0.01; done"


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


def squeue_says(left="2:00:00", reason="None", preempted="N/A", state="RUNNING") -> None:
    answers = {"%L": left, "%r": reason, "PreemptTime": preempted, "%T": state}
    cases = " ".join(f"*{field}) echo {answer};;" for field, answer in answers.items())
    write_program(Path("bin/squeue"), f"case $* in {cases} esac")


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


def test_a_signal_that_comes_while_the_launcher_starts_reaches_the_run(monkeypatch, capsys):
    start = subprocess.Popen

    def start_and_be_cancelled(command, **options):
        process = start(command, **options)
        if command[0] == "launcher":
            signal.raise_signal(signal.SIGTERM)
        return process

    monkeypatch.setattr(subprocess, "Popen", start_and_be_cancelled)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # A job that misses it must not end the tests.
    assert one_try(0, then=AWAIT_REQUEST) == 75
    assert Path("asked").read_text() == "SIGNAL"
    assert "was stopped at step 0" in capsys.readouterr().out


def test_a_warning_goes_through_the_folder_and_leaves_nothing_there():
    # Like Intel's mpirun, this launcher is a shell script that SIGUSR1 would kill.
    assert one_try(75, {}, then=f"kill -USR1 $PPID; {AWAIT_REQUEST}") == 75
    assert Path("asked").read_text() == "WALLTIME"
    assert requeues() == ["requeue Incomplete 40_3"]
    assert not list(RUN.glob(".stop*"))


@pytest.mark.parametrize(
    ("then", "requeued"),
    [("kill -USR1 $PPID $$", 1), ("exit 0", 0)],
    ids=["of the warning", "unprovoked"],
)
def test_ranks_that_outlive_their_launcher_are_not_taken_for_another_job(then, requeued, capsys):
    def ranks():
        wait_until(Path("launched").exists, "the launcher")
        lock = FolderLock(put_status(RUN, state="running", checkpoint_step=None).lock)
        Path("started").touch()
        wait_until((RUN / ".stop-job44").exists, "the job's request", 30)
        time.sleep(0.3)  # The launcher is gone long before the checkpoint is written.
        put_status(RUN, reason=(RUN / ".stop-job44").read_text().lower())
        os.truncate(RUN / ".lock", 0)  # A slow disk holds the release up half-way.
        time.sleep(0.3)
        lock.release()

    with ThreadPoolExecutor() as pool:
        stopped = pool.submit(ranks)
        assert one_try(0, then=f"until [[ -e started ]]; do sleep 0.01; done; {then}") == 75
        stopped.result()
    assert len(requeues()) == requeued
    assert "at step 100" in capsys.readouterr().out


def test_a_run_killed_on_another_node_is_a_failure_and_not_another_job(monkeypatch):
    monkeypatch.setattr("kimsim.io.lock.SILENCE_SECONDS", 0.05)
    monkeypatch.setattr("kimsim.io.lock.HEARTBEAT_SECONDS", 0.05)
    sign = "echo process 1 of job 44 on node7 > runs/QA10/.lock"
    assert one_try(0, {"state": "running"}, then=sign) == 1


def test_a_checkpoint_counts_as_progress_though_the_ranks_were_killed_before_the_status():
    squeue_says(reason="TimeLimit")
    put_status(RUN)
    assert one_try(137, then=f"touch runs/QA10/checkpoints/000000200.h5; {TERMINATE}") == 75
    assert requeues() == ["requeue 40_3"]


@pytest.mark.parametrize(
    ("leaves", "state", "expected"),
    [
        ({"reason": "signal"}, "RUNNING", ["requeue Incomplete 40_3"]),
        (None, "RUNNING", ["requeue Incomplete 40_3"]),
        ({"reason": "stop_file"}, "RUNNING", []),
        ({"reason": "signal"}, "COMPLETING", []),
    ],
    ids=["in its grace time", "before its first step", "held by its user", "cancelled meanwhile"],
)
def test_a_preempted_job_requeues_unless_it_was_ended_otherwise(leaves, state, expected):
    squeue_says(preempted="2026-01-05T12:00:00", state=state)
    assert one_try(75, leaves) == 75
    assert requeues() == expected


def test_a_job_without_ntasks_has_the_tasks_of_all_its_nodes(monkeypatch):
    monkeypatch.delenv("SLURM_NTASKS")
    monkeypatch.setenv("SLURM_TASKS_PER_NODE", "4(x3),2")
    one_try(75, {})
    assert launched()[:2] == ["-n", "14"]


def test_srun_is_told_the_cpus_of_each_task(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "2")
    one_try(75, {}, then="echo $SRUN_CPUS_PER_TASK > cpus")
    assert Path("cpus").read_text() == "2\n"


def test_a_job_requeues_on_its_own_cluster_whichever_its_user_prefers(monkeypatch):
    monkeypatch.setenv("SLURM_CLUSTERS", "other")
    write_program(Path("bin/scontrol"), 'echo "$@" $SLURM_CLUSTERS >> requeued')
    one_try(75, {})
    assert requeues() == ["requeue Incomplete 40_3"]


def test_a_finished_or_held_run_is_not_launched():
    put_status(RUN, state="finished", time=660.0)
    assert one_try(1) == 0
    put_status(RUN).stop_file.touch()
    assert one_try(1) == 75
    assert not Path("launched").exists()
    assert requeues() == []


def test_a_model_that_another_job_lets_go_of_meanwhile_is_requeued(monkeypatch):
    put_status(RUN, state="running").lock.write_text("process 1 of job 9 on node7")

    def other_job_runs_out_of_time(_seconds):
        put_status(RUN, steps=200, checkpoint_step=200).lock.write_text("")

    clock = SimpleNamespace(sleep=other_job_runs_out_of_time, time=time.time, monotonic=time.time)
    monkeypatch.setattr("kimsim.io.lock.time", clock)
    assert one_try(1) == 75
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


def test_a_controller_that_stays_away_does_not_keep_the_run_from_starting(monkeypatch):
    monkeypatch.setattr(slurm, "PAUSES", (0,))
    write_program(Path("bin/squeue"), "echo 'Socket timed out on send/recv operation' >&2; exit 1")
    assert one_try(0, {"state": "finished", "time": 660.0}) == 0
    assert not any(word.startswith("--walltime") for word in launched())


def test_a_missing_launcher_points_to_the_site_file():
    with pytest.raises(InputError, match=r"cannot start no-such-launcher.*site\.sh"):
        job.main(["--model=QA10", "--launcher=no-such-launcher -n", "--margin=5:00"])
