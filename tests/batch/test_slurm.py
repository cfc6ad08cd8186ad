"""The job scripts on a real one-node SLURM."""

import pty
import re
import shlex
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest
from support.batch import (
    BRIEF_FIRST_TRY,
    ENDLESS,
    JOBSCRIPTS,
    SHORT,
    results,
    state_of,
    write_program,
    write_site,
)
from support.burst import BURST, burst_here
from support.launch import environment, kimsim_command, python_command
from support.slurm import CPUS, Cluster, wait_until

from kimsim.batch.slurm import Job
from kimsim.cli import main
from kimsim.errors import KimsimError
from kimsim.io.status import read_status
from kimsim.io.summary import read_summary
from kimsim.running.durations import parse_duration

pytestmark = pytest.mark.timeout(900)


def submit(cluster: Cluster, folder: Path, *words: str, site=()) -> str:
    variables = write_site(folder, *site)
    result = cluster.run(JOBSCRIPTS / "submit", *words, cwd=folder, env=variables)
    return result.stdout.split()[-1]


def logs(folder: Path) -> str:
    return "\n".join(path.read_text() for path in sorted(folder.glob("slurm-*.out")))


@pytest.fixture(scope="module")
def study(cluster, tmp_path_factory):
    """A study that a job has submitted, at a site whose jobs inherit only SLURM's variables."""
    folder = tmp_path_factory.mktemp("study")
    # As under a module system, the ranks can start only with what load_modules has set.
    write_program(folder / "bin/needs-modules", '[[ $LOADED ]] && exec "$@"')
    write_program(
        folder / "bin/launch", f'srun --mpi=pmix -n "$1" {folder}/bin/needs-modules "${{@:2}}"'
    )
    exports = [f"{name}={value}" for name, value in environment(cluster.variables).items()]
    needed = [word for word in exports if word.startswith(("OMPI_", "PYTHONPATH", "SLURM_CONF"))]
    modules = f"load_modules() {{ export LOADED=yes {shlex.join(needed)}; }}"
    site = write_site(folder, modules, f"launcher={folder}/bin/launch", BRIEF_FIRST_TRY)
    config = shutil.copy(BURST[0], folder)
    command = kimsim_command("submit", config, "--vary", "feedback.f_rad=1,3", "--seeds", 5, "-n2")
    variables = site | {"SBATCH_EXPORT": "NONE"}
    # Beside the new job's memory for each CPU, this one's for each node would make srun fail.
    first = cluster.run("salloc", "--mem=900", *command, cwd=folder, env=variables)
    second = cluster.run(*command, cwd=folder, env=variables)
    assert not second.stdout, "the same command submitted the runs twice"
    Path(config).write_text("edited: while the jobs wait")
    return folder, first.stdout.split()[-1]


@pytest.mark.usefixtures("study")  # SLURM delays each requeue, and these can wait together.
def test_a_requeued_array_ends_in_the_bits_of_direct_runs(cluster, tmp_path):
    folder = tmp_path / "a folder"
    folder.mkdir()
    site = ["sbatch_options=(--partition=other --ntasks=2)", BRIEF_FIRST_TRY]
    series = submit(cluster, folder, "G", "--array=1,3", *SHORT, site=site)
    shared = submit(cluster, folder, "S", "--array=3", *SHORT, site=site)  # S10 is G05 is QA10.
    models = ["QA10", "QB10"]
    for model in models:
        assert main([model, *SHORT, "--out", str(tmp_path / model)]) == 0
    cluster.wait(series, shared)

    tasks, log = cluster.tasks(series), logs(folder)
    for task in [*tasks.values(), *cluster.tasks(shared).values()]:
        assert (task["JobState"], task["Partition"]) == ("COMPLETED", "other"), log
    assert tasks["3"]["Restarts"] == "1", log
    assert sorted(path.name for path in (folder / "runs").iterdir()) == models
    for model in models:
        run = folder / "runs" / model
        assert f"Resuming from runs/{model}/" in log
        assert log.count(f"Results are in runs/{model}\n") == 1
        assert results(run) == results(tmp_path / model)
        ours, direct = (read_summary(path / "summary.json") for path in (run, tmp_path / model))
        assert (ours["ranks"], ours["mean"]) == (2, direct["mean"])
        assert ours["supernovae"] > 0


def test_a_requeued_study_ends_in_the_bits_of_direct_runs(cluster, study, tmp_path):
    folder, job = study
    cluster.wait(job)
    for task in cluster.tasks(job).values():
        assert (task["JobState"], task["Restarts"]) == ("COMPLETED", "1"), logs(folder)
        assert task["MinMemoryCPU"] == "512M"
    for f_rad in "13":
        assert burst_here(tmp_path / f_rad, f"feedback.f_rad={f_rad}", "run.seed=5") == 0
        assert results(folder / f"runs/burst-f_rad={f_rad}-seed5") == results(tmp_path / f_rad)


def test_a_warning_requeues_a_job_and_its_user_stops_it_for_good(cluster, tmp_path):
    run = tmp_path / "runs/R02"
    # Like Intel's, this mpirun is a shell script that SIGUSR1 would kill.
    write_program(tmp_path / "bin/wrapper", 'mpirun --oversubscribe "$@"; exit')
    site = [f'launcher="{tmp_path}/bin/wrapper -n"']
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
    size = ("--nodes=1", "--ntasks-per-node=2")
    script = (JOBSCRIPTS / "R.sbatch", *ENDLESS)
    words = ("sbatch", "--parsable", "--array=0", *size, *script)
    job = cluster.run(*words, cwd=tmp_path, env=write_site(tmp_path)).stdout.strip()
    wait_until(lambda: state_of(run) == "running", "the run to start")
    cluster.run("scancel", job)
    cluster.wait(job)
    status = read_status(run)
    assert (status.state, status.checkpoint_step) == ("stopped", status.steps), logs(tmp_path)
    assert status.ranks == 2

    # As if the job had decided to requeue in the moment before it was cancelled.
    monkeypatch.setenv("SLURM_CONF", cluster.variables["SLURM_CONF"])
    monkeypatch.setenv("SLURM_JOB_ID", f"{job}_0")
    with suppress(KimsimError):
        Job().requeue(even_if_ended=False)
    task = cluster.tasks(job)["0"]
    assert (task["JobState"], task["Restarts"]) == ("CANCELLED", "0")


def test_a_suite_runs_inside_a_job_step(cluster, tmp_path):
    suite = kimsim_command("suite", *BURST, "run.max_steps=2", "--out", tmp_path)
    cluster.run("srun", "--ntasks=1", "--cpus-per-task=2", *suite)
    assert state_of(tmp_path / "burst") == "finished"


def test_a_job_that_stops_inside_its_grace_time_is_requeued(cluster, tmp_path):
    words = kimsim_command("submit", "QA20", *ENDLESS, "-p", "spare", "--ntasks=1")
    job = cluster.run(*words, cwd=tmp_path).stdout.split()[-1]
    assert cluster.tasks(job)["0"]["TimeLimit"] == "00:10:00"  # All that this partition allows.
    wait_until(lambda: state_of(tmp_path / "runs/QA20") == "running", "the run to start")
    urgent = ("sbatch", "--parsable", f"--ntasks={CPUS}", "--output=/dev/null", "--wrap=sleep 60")
    other = cluster.run(*urgent).stdout.strip()
    wait_until(lambda: cluster.tasks(job)["0"]["JobState"] in ("PENDING", "FAILED"), "its end")
    task = cluster.tasks(job)["0"]
    cluster.run("scancel", job, other)
    assert (task["JobState"], task["Restarts"]) == ("PENDING", "1"), logs(tmp_path)
    assert read_status(tmp_path / "runs/QA20").checkpoint_step > 0


def test_an_interactive_shell_is_no_launch_but_an_srun_typed_in_it_is(cluster, tmp_path):
    code = "from kimsim.parallel.launch import launch; print('found', launch())"
    ask = shlex.join(python_command("-c", code))
    # Neither Python is a task itself: each is the child of a shell.
    nested = shlex.join(["srun", "--overlap", "--ntasks=2", "bash", "-c", f"{ask}; exit"])
    typed = f"[[ $SLURM_PROCID == 0 ]] || exit 0; {ask} > alone; {nested} > nested; exit"
    ours, theirs = pty.openpty()
    with open(ours), open(theirs) as terminal:
        subprocess.run(
            ["srun", "--pty", "--ntasks=2", "bash", "-c", typed],
            stdin=terminal,
            stdout=terminal,
            cwd=tmp_path,
            env=environment(cluster.variables),
            timeout=60,
            check=True,
        )
    assert (tmp_path / "alone").read_text() == "found None\n"
    assert sorted((tmp_path / "nested").read_text().splitlines()) == [
        f"found Launch(launcher='srun', rank={rank}, size=2)" for rank in (0, 1)
    ]


def test_an_exclusive_job_asks_slurm_for_all_of_its_nodes_memory(cluster, tmp_path):
    words = "submit", "QA10", "--exclusive", "--ntasks=1", "--hold"
    job = cluster.run(*kimsim_command(*words), cwd=tmp_path).stdout.split()[-1]
    (task,) = cluster.tasks(job).values()
    cluster.run("scancel", job)
    assert task["MinMemoryNode"] == "0"  # Unasked, it would be DefMemPerCPU's 100 MB a CPU.
