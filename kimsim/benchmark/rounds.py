"""Starting the processes that a round of the benchmark times. This one never starts MPI."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from kimsim.benchmark.peer import Peer
from kimsim.config import load_config
from kimsim.config.estimates import cells
from kimsim.errors import KimsimError
from kimsim.io.folder import RunFolder

#: Each case's measurements, by name.
Round = dict[str, dict[str, float]]

_KIMSIM = [sys.executable, "-m", "kimsim"]
_CASES = [sys.executable, "-m", "kimsim.benchmark.cases"]


def developed_checkpoint(folder: Path, launcher: list[str]) -> Path:
    """QA10 at 1 pc after one orbit. It is run once, and kept in `folder`."""
    run = [*launcher, *_KIMSIM, "QA10", "run.orbits=1", "output.snapshot_every=null"]
    if subprocess.run([*run, "--resume", "--out", folder], stdout=sys.stderr).returncode:
        raise KimsimError(f"the run in {folder} did not finish")
    return RunFolder(folder, "QA10").checkpoints()[-1]


def measure_round(
    checkpoint: Path, seconds: float, launcher: list[str], peer: Peer | None
) -> Round:
    """Every case once, one after the other. Without a `launcher`, those of one rank alone."""
    arguments = [str(checkpoint), str(seconds)]
    results = {"peer": {"total": peer.nanoseconds()}} if peer else {}
    results |= _timings([*_CASES, "one_core", *arguments])
    if launcher:
        results |= _timings([*launcher, *_CASES, "two_ranks", *arguments])
    above_interpreter = _peak_memory() - _peak_memory("grid.lx=16", "grid.lz=16")
    return results | {"memory": {"total": above_interpreter / cells(load_config("QA10"))}}


def cpu_ticks() -> tuple[int, int]:
    """The processors' time so far that a virtual machine's host has taken away, and all of it."""
    ticks = [int(word) for word in Path("/proc/stat").read_text().split()[1:9]]
    return ticks[-1], sum(ticks)


def _timings(command: list[str]) -> Round:
    result = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if result.returncode:
        raise KimsimError(f"a timing failed:\n{result.stderr.strip()}")
    return json.loads(result.stdout.splitlines()[-1])


def _peak_memory(*overrides: str) -> int:
    """Resident bytes of a short real run, with its snapshot, history and checkpoint."""
    with tempfile.TemporaryDirectory() as folder:
        words = [*_KIMSIM, "QA10", "run.max_steps=3", *overrides, "--quiet", "--out", folder]
        _, status, usage = os.wait4(os.posix_spawn(sys.executable, words, os.environ), 0)
    if status:
        raise KimsimError("the run that measures memory failed")
    return usage.ru_maxrss * 1024
