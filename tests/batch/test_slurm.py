"""The job scripts on a real one-node SLURM."""

import os
import re
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest
from support.batch import ENDLESS, JOBSCRIPTS, SHORT, results, state_of, write_site
from support.launch import kimsim_command
from support.slurm import Cluster, Unavailable, private_cluster, wait_until

from kimsim.batch.slurm import Job
from kimsim.errors import KimsimError
from kimsim.io.status import read_status
from kimsim.io.summary import read_summary
from kimsim.running.durations import parse_duration

pytestmark = pytest.mark.timeout(900)

#: A job's first try is out of time at once, on a machine of any speed.
BRIEF_FIRST_TRY = '[[ -z $SLURM_JOB_ID || -n $SLURM_RESTART_COUNT ]] || set -- "$@" --walltime=0'


@pytest.fixture(scope="module")
def cluster():
    with ExitStack() as stack:
        try:
            cluster = stack.enter_context(private_cluster())
        except Unavailable as reason:
            give_up = pytest.fail if os.environ.get("CI") else pytest.skip
            give_up(f"SLURM cannot be started: {reason}")
        yield cluster


def submit(cluster: Cluster, folder: Path, *words: str, site=()) -> str:
    variables = write_site(folder, *site)
    result = cluster.run(JOBSCRIPTS / "submit", *words, cwd=folder, env=variables)
    return result.stdout.split()[-1]


def logs(folder: Path) -> str:
    return "\n".join(path.read_text() for path in sorted(folder.glob("slurm-*.out")))


def test_a_requeued_array_ends_in_the_bits_of_direct_runs(cluster, tmp_path):
    folder = tmp_path / "a folder"
    folder.mkdir()
    site = ["sbatch_options=(--partition=other --ntasks=2)", BRIEF_FIRST_TRY]
    series = submit(cluster, folder, "G", *SHORT, site=site)
    shared = submit(cluster, folder, "S", "--array=3", *SHORT, site=site)  # S10 is G05 is QA10.
    models = ["G02", "G10", "QA10", "QB10"]
    for model in models:
        cluster.run(*kimsim_command(model, *SHORT, "--out", tmp_path / model))
    cluster.wait(series, shared)

    tasks, log = cluster.tasks(series), logs(folder)
    for task in [*tasks.values(), *cluster.tasks(shared).values()]:
        assert (task["JobState"], task["Partition"]) == ("COMPLETED", "other"), log
    assert [tasks[index]["Restarts"] for index in "023"] == ["1", "1", "1"], log
    assert sorted(path.name for path in (folder / "runs").iterdir()) == models
    for model in models:
        run = folder / "runs" / model
        assert f"Resuming from runs/{model}/" in log
        assert log.count(f"Results are in runs/{model}\n") == 1
        assert results(run) == results(tmp_path / model)
        ours, direct = (read_summary(path / "summary.json") for path in (run, tmp_path / model))
        assert (ours["ranks"], ours["mean"]) == (2, direct["mean"])
        assert ours["supernovae"] > 0


def test_a_warning_requeues_a_job_and_its_user_stops_it_for_good(cluster, tmp_path):
    run = tmp_path / "runs/R02"
    site = ['launcher="mpirun --oversubscribe -n"']
    job = submit(
        cluster, tmp_path, "R", "--array=0", "--ntasks=2", "--time=60", *ENDLESS, site=site
    )
    wait_until(lambda: state_of(run) == "running", "the first try")
    walltime = parse_duration(re.search(r"--walltime=(\S+)", logs(tmp_path))[1])
    assert 50 * 60 < walltime <= 55 * 60

    cluster.run("scancel", "--batch", "--signal=USR1", job)
    wait_until(lambda: "Resuming" in logs(tmp_path) and state_of(run) == "running", "a second try")
    (run / "STOP").touch()
    cluster.wait(job)
    task = cluster.tasks(job)["0"]
    assert (task["Restarts"], task["ExitCode"]) == ("1", "75:0"), logs(tmp_path)
    assert read_status(run).reason == "stop_file"


def test_a_cancelled_job_leaves_a_checkpoint_and_stays_cancelled(cluster, tmp_path, monkeypatch):
    run = tmp_path / "runs/R02"
    job = submit(cluster, tmp_path, "R", "--array=0", "--ntasks=2", *ENDLESS)
    wait_until(lambda: state_of(run) == "running", "the run to start")
    cluster.run("scancel", job)
    cluster.wait(job)
    status = read_status(run)
    assert (status.state, status.checkpoint_step) == ("stopped", status.steps), logs(tmp_path)

    # As if the job had decided to requeue in the moment before it was cancelled.
    monkeypatch.setenv("SLURM_CONF", cluster.variables["SLURM_CONF"])
    with suppress(KimsimError):
        Job(f"{job}_0", ntasks=2).requeue(even_if_ended=False)
    task = cluster.tasks(job)["0"]
    assert (task["JobState"], task["Restarts"]) == ("CANCELLED", "0")


def test_a_suite_runs_inside_a_job_step(cluster, tmp_path):
    suite = kimsim_command("suite", "QA20", "QB15", *SHORT, "--jobs", 2, "--out", tmp_path)
    cluster.run("srun", "--ntasks=1", "--cpus-per-task=2", *suite)
    assert [state_of(tmp_path / model) for model in ("QA20", "QB15")] == ["finished"] * 2
