"""The job scripts, and jobscripts/submit with a stand-in for sbatch."""

import re
import shutil

import pytest
from support.batch import JOBSCRIPTS, sbatch_calls, stand_in_for_slurm, write_program, write_site
from support.launch import run

from kimsim.config.models import EVERY_SERIES, MODELS


@pytest.fixture
def submit(tmp_path):
    """Calls submit, and returns its result and the calls that sbatch got."""

    def call(*words, site=()):
        variables = write_site(tmp_path, *site) | stand_in_for_slurm(tmp_path)
        result = run([JOBSCRIPTS / "submit", *words], cwd=tmp_path, env=variables)
        return result, sbatch_calls(tmp_path)

    return call


@pytest.mark.parametrize(("name", "members"), (EVERY_SERIES | {"all": MODELS}).items())
def test_each_array_has_one_task_for_each_of_its_models(name, members):
    text = (JOBSCRIPTS / f"{name}.sbatch").read_text()
    assert sorted(re.search(r"^models=\((.*?)\)", text, re.M | re.S)[1].split()) == sorted(members)
    assert f"#SBATCH --array=0-{len(members) - 1}\n" in text


def test_the_site_and_then_the_command_line_set_the_options_of_every_array(submit, tmp_path):
    site = ["sbatch_options=(--account=stars --time=1:00:00 --ntasks=4 --mem=1G)"]
    result, calls = submit("QA", "grid.dx=2", "R", "--time=9", "--out", "my runs", site=site)
    assert result.stdout == "Submitted batch job 1\nSubmitted batch job 2\n", result.stderr
    options = ["--account=stars", "--time=1:00:00", "--ntasks=4", "--mem=1G", "--time=9"]
    arguments = ["--array-checked", "grid.dx=2", "--out=my runs", f"--site={tmp_path}/site.sh"]
    assert calls == [
        [*options, f"--array={array}", str(JOBSCRIPTS / f"{name}.sbatch"), *arguments]
        for name, array in (("QA", "0-6"), ("R", "0-3"))
    ]


@pytest.mark.parametrize(
    ("words", "site", "message"),
    [
        ([], [], "usage:"),
        (["R", "QC"], [], "QC.sbatch"),
        (["R", "-n", "4"], [], "in full"),
        (["R", "--seeds", "1"], [], "'kimsim submit' takes --seeds"),
        (["R", "--out"], [], "needs a value"),
        (["R", "name=$(touch hacked)"], [], "name"),
        (["R"], ["load_modules() { false; }"], "load_modules failed"),
        (["R"], ["python=no-such-python"], "there is no no-such-python"),
        (["R"], ["margin=2:00\r"], "Windows line endings"),
        (["R"], ["launcher="], "launcher is empty"),
    ],
)
def test_bad_input_submits_nothing(words, site, message, submit, tmp_path):
    result, submitted = submit(*words, site=site)
    assert (result.returncode, submitted) == (2, [])
    assert message in result.stderr
    assert {path.name for path in tmp_path.iterdir()} == {"bin", "site.sh"}


@pytest.mark.parametrize(
    ("variables", "message"),
    [({}, "submit it with sbatch"), ({"SLURM_ARRAY_TASK_ID": "4"}, "no model has index 4")],
)
def test_a_script_run_in_the_wrong_way_says_so(variables, message, tmp_path):
    variables = write_site(tmp_path) | variables
    result = run(["bash", JOBSCRIPTS / "R.sbatch"], cwd=tmp_path, env=variables)
    assert result.returncode == 2
    assert message in result.stderr


def as_a_job(folder, scontrol, *arguments, **variables):
    """Run R.sbatch as SLURM would, from a copy, with a Python that prints its arguments."""
    path = stand_in_for_slurm(folder)
    write_program(folder / "bin/scontrol", scontrol)
    write_program(folder / "bin/sleep", "")
    write_site(folder, "python=echo")
    shutil.copy(JOBSCRIPTS / "R.sbatch", folder / "slurm_script")
    command = ["bash", "slurm_script", f"--site={folder}/site.sh", *arguments]
    return run(command, cwd=folder, env={**path, "SLURM_JOB_ID": "7", **variables})


ANSWER = f"echo '   Command={JOBSCRIPTS}/R.sbatch'"


def test_a_script_asks_a_busy_controller_again(tmp_path):
    result = as_a_job(tmp_path, f"[[ -e asked ]] || {{ touch asked; exit 1; }}; {ANSWER}")
    assert "--model=R02" in result.stdout
    result = as_a_job(tmp_path, "exit 1")
    assert result.returncode == 1
    assert result.stderr.endswith("submit it again\n")


def test_a_job_warns_of_an_array_that_is_too_short_unless_submit_has(tmp_path):
    assert "3 of this script's 4" in as_a_job(tmp_path, ANSWER, SLURM_ARRAY_TASK_COUNT="3").stderr
    assert not as_a_job(tmp_path, ANSWER, SLURM_ARRAY_TASK_COUNT="4").stderr
    assert not as_a_job(tmp_path, ANSWER, "--array-checked", SLURM_ARRAY_TASK_COUNT="3").stderr
