"""tools/kill_runs.py, for a few kills."""

from support.burst import read_json
from support.launch import ROOT, run_python

TOOL = ROOT / "tools/kill_runs.py"


def test_the_tool_carries_its_tally_on_from_one_call_to_the_next(tmp_path):
    for kills in (1, 4):
        result = run_python(TOOL, tmp_path, "run.orbits=0.003", f"--kills={kills}", check=True)
        assert result.stdout.startswith(f"{kills} of {kills} kills")
    assert read_json(tmp_path / "tally.json")["ends"] >= 2
