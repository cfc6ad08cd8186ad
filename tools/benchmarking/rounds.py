"""Starting the processes that a round of the benchmark times. This one never starts MPI."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarking.peer import Peer
from kimsim.config import load_config
from kimsim.config.estimates import cells
from kimsim.errors import KimsimError
from kimsim.io.checkpoint import read_config
from kimsim.io.folder import RunFolder

#: Each case's measurements, by name.
Round = dict[str, dict[str, float]]

_KIMSIM = [sys.executable, "-m", "kimsim"]
_CASES = {2: "benchmarking.cases", 3: "benchmarking.cases_3d"}
_DEVELOPED = {2: ("QA10",), 3: ("QA10-3DS", "grid.dx=4", "output.slice_every=null")}


def developed_checkpoint(dimensions: int, launcher: list[str]) -> Path:
    """QA10 after one orbit: at 1 pc in 2D, or in the slim box at 4 pc. It is run once, and kept."""
    name, folder = _DEVELOPED[dimensions][0], Path("runs/benchmark" + "-3d" * (dimensions == 3))
    words = [*_DEVELOPED[dimensions], "run.orbits=1", "output.snapshot_every=null", "--resume"]
    if subprocess.run([*launcher, *_KIMSIM, *words, "--out", folder], stdout=sys.stderr).returncode:
        raise KimsimError(f"the run in {folder} did not finish")
    return RunFolder(folder, name).checkpoints()[-1]


def measure_round(
    dimensions: int, checkpoint: Path, seconds: float, launcher: list[str], peer: Peer | None
) -> Round:
    """Every case once, one after the other. Without a `launcher`, those of one rank alone."""
    cases, arguments = [sys.executable, "-m", _CASES[dimensions]], [str(checkpoint), str(seconds)]
    results = {"peer": {"total": peer.nanoseconds()}} if peer else {}
    results |= _timings([*cases, "one_core", *arguments])
    if launcher:
        results |= _timings([*launcher, *cases, "two_ranks", *arguments])
    return results


def measure_memory(dimensions: int, checkpoint: Path) -> Round:
    """Peak bytes a cell of a real run, less the peak of a tiny one."""
    model, axes = ("QA10", "xz") if dimensions == 2 else ("QA10-3DF", "xyz")
    whole, tiny = (
        [f"grid.l{axis}={side}" for axis in axes] for side in (read_config(checkpoint).grid.lx, 16)
    )
    above_interpreter = _peak_memory(model, *whole) - _peak_memory(model, *tiny)
    return {"memory": {"total": above_interpreter / cells(load_config(model, whole))}}


def cpu_ticks() -> tuple[int, int]:
    """The processors' time so far that a virtual machine's host has taken away, and all of it."""
    ticks = [int(word) for word in Path("/proc/stat").read_text().split()[1:9]]
    return ticks[-1], sum(ticks)


def _timings(command: list[str]) -> Round:
    result = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if result.returncode:
        raise KimsimError(f"a timing failed:\n{result.stderr.strip()}")
    return json.loads(result.stdout.splitlines()[-1])


def _peak_memory(model: str, *overrides: str) -> int:
    """Resident bytes of a short real run, with its snapshot, history and checkpoint."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
        words = [*_KIMSIM, model, "run.max_steps=3", *overrides, "--quiet", "--out", folder]
        to_log = [(os.POSIX_SPAWN_DUP2, log.fileno(), 2)]  # The tiny box is warned of.
        child = os.posix_spawn(sys.executable, words, os.environ, file_actions=to_log)
        _, status, usage = os.wait4(child, 0)
        if status:
            log.seek(0)
            raise KimsimError(f"the run that measures memory failed:\n{log.read().strip()}")
    return usage.ru_maxrss * 1024
