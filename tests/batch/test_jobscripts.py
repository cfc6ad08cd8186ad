"""The job scripts, and jobscripts/submit with a stand-in for sbatch."""

import os
import re

import pytest
from support.batch import JOBSCRIPTS, write_program, write_site
from support.launch import run

from kimsim.config.models import MODELS, SERIES, SERIES_3D


@pytest.fixture
def submit(tmp_path):
    """Calls submit, and returns its result and the words that sbatch got."""
    write_program(tmp_path / "bin/sbatch", 'printf "%s\\n" "$@" >> submitted')

    def call(*words, site=()):
        path = {"PATH": f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}"}
        variables = write_site(tmp_path, *site) | path
        result = run([JOBSCRIPTS / "submit", *words], cwd=tmp_path, env=variables)
        record = tmp_path / "submitted"
        return result, record.read_text().splitlines() if record.exists() else []

    return call


@pytest.mark.parametrize(("name", "members"), (SERIES | SERIES_3D | {"all": MODELS}).items())
def test_each_array_has_one_task_for_each_of_its_models(name, members):
    text = (JOBSCRIPTS / f"{name}.sbatch").read_text()
    assert sorted(re.search(r"^models=\((.*?)\)", text, re.M | re.S)[1].split()) == sorted(members)
    assert f"#SBATCH --array=0-{len(members) - 1}\n" in text


def test_the_site_and_then_the_command_line_set_the_options_of_every_array(submit):
    site = ["sbatch_options=(--account=stars --time=1:00:00)"]
    result, words = submit("QA", "grid.dx=2", "R", "--time=9", "--out", "my runs", site=site)
    assert result.returncode == 0, result.stderr
    options, arguments = ["--account=stars", "--time=1:00:00", "--time=9"], ["grid.dx=2"]
    assert words == [
        word
        for name in ("QA", "R")
        for word in (*options, str(JOBSCRIPTS / f"{name}.sbatch"), *arguments, "--out=my runs")
    ]


@pytest.mark.parametrize(
    ("words", "site", "message"),
    [
        ([], [], "usage:"),
        (["R", "QC"], [], "QC.sbatch"),
        (["R", "-n", "4"], [], "in full"),
        (["R", "--out"], [], "needs a value"),
        (["R", "grid.dxx=2"], [], "did you mean"),
        (["R", "--walltime=soon"], [], "not a time limit"),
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
