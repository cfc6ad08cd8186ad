"""One small real run, made on first use and shared by the whole test session.

run = kimsim.open_run(small_run())      # only to read
folder = copy_of_small_run(tmp_path)    # to change or damage
"""

import atexit
import shutil
import tempfile
from functools import cache
from pathlib import Path

from support.launch import run_kimsim

#: The paper's smallest model, coarse but for its full three orbits: 31 snapshots of 128 x 64.
SMALL_RUN = (
    *("QA20", "grid.dx=4", "output.history_every=0.002", "output.profile_every=0.02"),
    *("output.histogram_every=0.1", "output.snapshot_every=0.1", "output.checkpoint_every=1"),
)


@cache
def small_run() -> Path:
    """The folder of the finished run."""
    home = Path(tempfile.mkdtemp(prefix="kimsim-test-"))
    atexit.register(shutil.rmtree, home, ignore_errors=True)
    run_kimsim(*SMALL_RUN, "--out", home / "QA20", "--quiet", check=True)
    return home / "QA20"


def copy_of_small_run(parent: Path, name: str = "QA20") -> Path:
    """A copy of that folder inside `parent`."""
    return shutil.copytree(small_run(), parent / name)
