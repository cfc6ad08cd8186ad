from pathlib import Path
from textwrap import dedent, indent

import pytest

MODEL = """\
extends: QA10
grid: {{dx: 4, lx: 32, lz: 64}}
physics: {{external_gravity: false, star_formation: false}}
run: {{max_steps: 4}}
output: {{snapshot_every: null, checkpoint_every: 1.0e-9}}
plugins:
  mine: {{use: "mine.py:Mine"{keys}}}
"""


@pytest.fixture
def model(tmp_path, monkeypatch):
    """Write a tiny model with one plugin, whose `body` begins on line 4 of mine.py."""
    monkeypatch.chdir(tmp_path)

    def write(body: str = "pass", keys: str = "") -> str:
        head = "import numpy as np\nimport kimsim\nclass Mine(kimsim.Plugin):\n"
        Path("mine.py").write_text(head + indent(dedent(body).lstrip("\n"), "    "))
        Path("my.yaml").write_text(MODEL.format(keys=f", {keys}" if keys else ""))
        return "my.yaml"

    return write
