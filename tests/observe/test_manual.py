"""The examples of docs/observe.md run, with a small sample in the place of MB10."""

import re
import runpy
import shutil

from matplotlib import pyplot
from support.launch import ROOT

SAMPLE = ROOT / "tests" / "samples" / "3" / "magnetic"


def test_the_pages_examples_and_its_script_run(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "observe.md").read_text(encoding="utf-8")
    shutil.copytree(SAMPLE, tmp_path / "runs" / "MB10")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["observe.py", "runs/MB10"])
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda _, name: open(name, "w").close())
    runpy.run_path(str(ROOT / "examples" / "observe.py"))
    pyplot.close("all")
    pictures = re.findall(r"figures/observe/(\w+\.png)", page)
    assert {path.name for path in tmp_path.glob("*.*")} == {"hi.fits", "dust.fits", *pictures}
