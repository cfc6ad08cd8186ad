"""Signals, the stop file and the wall time each end a run with a checkpoint and exit 75."""

import signal

import pytest
from support.burst import BURST, burst_here, burst_with_fault, checkpoints, differences, wait_until
from support.launch import finish, kimsim_command, started

from kimsim.errors import InputError
from kimsim.io.status import read_status
from kimsim.running.durations import format_duration, parse_duration
from kimsim.running.stopping import StopRequest, StopWatcher, job_request_file

ENDLESS = (*BURST, "run.orbits=1e6", "star_formation.efficiency=0.01", "output.snapshot_every=null")


def assert_stopped(folder, reason):
    status = read_status(folder)
    assert (status.state, status.reason) == ("stopped", reason)
    assert status.steps == status.checkpoint_step == int(checkpoints(folder)[-1].stem)
    assert not (folder / "summary.json").exists()


@pytest.mark.parametrize(
    ("name", "rank", "ranks", "reason"),
    [("SIGTERM", 1, 2, "signal"), ("SIGINT", 0, None, "signal")],
)
def test_a_signal_to_one_rank_stops_them_all(unbroken, folder, name, rank, ranks, reason):
    times = 1 if name == "SIGINT" else 2
    result = burst_with_fault(f"send({name!r}, 10, {rank}, {times})", folder, ranks=ranks)
    assert result.returncode == 75, result.stderr
    assert result.stdout.count("Stopped") == 1
    assert_stopped(folder, reason)
    assert read_status(folder).steps == 11
    assert burst_here(folder, "--resume") == 0
    assert differences(folder, unbroken) == []


def test_a_second_ctrl_c_does_not_wait_for_a_checkpoint(folder):
    result = burst_with_fault("send('SIGINT', 10, times=2)", folder)
    assert result.returncode == 1
    assert "interrupted" in result.stderr
    assert "Traceback" not in result.stderr


def test_mpirun_passes_sigusr1_on(folder):
    with started(kimsim_command(*ENDLESS, "--out", folder, ranks=2)) as process:
        wait_until(lambda: read_status(folder), process)
        process.send_signal(signal.SIGUSR1)
        assert finish(process).returncode == 75
    assert_stopped(folder, "walltime")


def test_a_stop_file_stops_a_run_and_holds_it_until_removed(folder):
    with started(kimsim_command(*ENDLESS, "--out", folder, ranks=2)) as process:
        wait_until(lambda: read_status(folder), process)
        assert read_status(folder).state == "running"
        (folder / "STOP").touch()
        result = finish(process)
    assert result.returncode == 75
    assert f"Remove {folder / 'STOP'}" in result.stdout
    assert_stopped(folder, "stop_file")
    steps = read_status(folder).steps

    again = (*ENDLESS[len(BURST) :], "--resume", "--walltime", "0")
    assert burst_here(folder, *again) == 75
    assert_stopped(folder, "stop_file")
    assert read_status(folder).steps == steps
    (folder / "STOP").unlink()
    assert burst_here(folder, *again) == 75
    assert_stopped(folder, "walltime")
    assert read_status(folder).steps == steps + 1


def test_a_stop_file_made_before_the_run_holds_it_at_step_zero(unbroken, folder):
    folder.mkdir()
    (folder / "STOP").touch()
    assert burst_here(folder, "--resume") == 75
    assert read_status(folder).steps == 0
    (folder / "STOP").unlink()
    assert burst_here(folder, "--resume") == 0
    assert differences(folder, unbroken) == []


def test_the_wall_time_stops_an_endless_run(folder):
    assert burst_here(folder, *ENDLESS[len(BURST) :], "--walltime", "00:00:01") == 75
    assert_stopped(folder, "walltime")


def test_a_run_obeys_the_request_of_its_own_job_alone(folder, monkeypatch):
    folder.mkdir()
    job_request_file(folder, "44").write_text("WALLTIME")
    monkeypatch.setenv("SLURM_JOB_ID", "44")
    assert burst_here(folder) == 75
    assert_stopped(folder, "walltime")
    monkeypatch.setenv("SLURM_JOB_ID", "45")
    assert burst_here(folder, "--resume") == 0


def test_a_run_that_ends_as_it_is_stopped_has_finished(folder):
    assert burst_here(folder, "run.max_steps=1", "--walltime", "0") == 0


def test_time_is_kept_back_for_the_last_checkpoint(tmp_path):
    watcher = StopWatcher(tmp_path / "STOP", began=0, walltime=3600, checkpoint_every=1e12)
    assert [watcher.request(now) for now in (3569, 3571)] == [
        StopRequest.GO_ON,
        StopRequest.WALLTIME,
    ]
    watcher.checkpoint_written(started=100, now=160)
    assert [watcher.request(now) for now in (3419, 3421)] == [
        StopRequest.GO_ON,
        StopRequest.WALLTIME,
    ]


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        *[("90", 5400), ("5:30", 330), ("11:50:00", 42600), ("48:00:00", 172800)],
        *[("2-12", 216000), ("1-00:30", 88200), ("1-02:03:04", 93784)],
    ],
)
def test_time_limits_mean_what_they_mean_to_sbatch(text, seconds):
    assert parse_duration(text) == seconds
    assert parse_duration(format_duration(seconds)) == seconds


@pytest.mark.parametrize("text", ["", "2h", "-5", "1:2:3:4", "1.5", "1:", "UNLIMITED"])
def test_other_time_limits_are_refused(text):
    with pytest.raises(InputError, match="HH:MM:SS"):
        parse_duration(text)
