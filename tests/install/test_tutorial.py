"""The tutorial's study, from a pip install, on one machine and through a requeue on SLURM."""

import re
import shlex

import pytest
from support.batch import BRIEF_FIRST_TRY, results
from support.installed import BUILD_TIMEOUT, outside
from support.launch import ROOT

from kimsim.analysis import results_table

pytestmark = pytest.mark.timeout(2 * BUILD_TIMEOUT)

PAGE = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
PLUGIN, CONFIG, COMMANDS, ANALYSIS = re.findall(r"```\w+\n(.*?)```", PAGE, re.DOTALL)
#: Two of the three stopping times.
SUITE, REPORT = (shlex.split(line)[1:] for line in COMMANDS.replace(",8,", ",").splitlines())
SMALL = ("grid.lx=32", "run.orbits=0.1", "output.snapshot_every=null")
KEY = "plugins.drag.stopping_time"


@pytest.fixture(scope="module")
def folder(programs, tmp_path_factory):
    """The student's folder, after the suite."""
    folder = tmp_path_factory.mktemp("my-study")
    (folder / "drag.py").write_text(PLUGIN)
    (folder / "drag.yaml").write_text(CONFIG)
    outside(programs / "kimsim", *SUITE[:2], *SMALL, *SUITE[2:], cwd=folder)
    return folder


def test_the_requeued_study_has_the_bits_of_the_suite(programs, folder, cluster):
    (folder / "site.sh").write_text(BRIEF_FIRST_TRY)
    first_values = (word.partition(",")[0] for word in SUITE[2:-1])
    words = ("submit", SUITE[1], *SMALL, *first_values, "runs/cluster", "--site=site.sh", "-n1")
    job = outside(programs / "kimsim", *words, cwd=folder, env=cluster.variables).stdout.split()[-1]
    cluster.wait(job)
    ends = [(task["JobState"], task["Restarts"]) for task in cluster.tasks(job).values()]
    assert ends == [("COMPLETED", "1")] * 2
    for run in (folder / "runs" / "cluster").glob("drag-*"):
        assert results(run) == results(folder / "runs" / "study" / run.name)


def test_the_report_shows_that_a_stronger_drag_slows_the_gas(programs, folder):
    assert "Warning" not in outside(programs / "kimsim", *REPORT, cwd=folder).stderr
    page = (folder / "report" / "index.html").read_text(encoding="utf-8")
    for key in (KEY, "feedback.f_rad"):
        assert f'src="trend_{key}.png"' in page
    table = results_table(folder / "runs" / "study")
    assert table["seeds"].tolist() == [2] * 4
    speeds = table.pivot(index="feedback.f_rad", columns=KEY, values="vz_diff")
    assert (speeds[2] < speeds[32]).all()

    outside(programs / "python", "-c", ANALYSIS.replace('"log_sfr")', '"vz_diff")'), cwd=folder)
    assert (folder / "trend.pdf").read_bytes().startswith(b"%PDF")
