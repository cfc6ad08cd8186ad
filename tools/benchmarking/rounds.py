"""Starting the processes that a round of the benchmark times. This one never starts MPI."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from benchmarking.peer import Peer
from kimsim.config import load_config
from kimsim.errors import KimsimError
from kimsim.estimates import cells
from kimsim.io.folder import RunFolder

#: Each case's measurements, by name.
Round = dict[str, dict[str, float]]

_KIMSIM = [sys.executable, "-m", "kimsim"]


def run_once(words: Sequence[str], folder: Path, launcher: list[str]) -> Path:
    """The last checkpoint of a run, which is kept for the next time. The first word is a model."""
    command = [*launcher, *_KIMSIM, *words, "--resume"]
    if subprocess.run([*command, "--out", str(folder)], stdout=sys.stderr).returncode:
        raise KimsimError(f"the run in {folder} did not finish")
    return RunFolder(folder, words[0]).checkpoints()[-1]


def measure_round(
    module: str, checkpoint: Path, seconds: float, launcher: list[str], peer: Peer | None
) -> Round:
    """Every case once, one after the other. Without a `launcher`, those of one rank alone."""
    cases, arguments = [sys.executable, "-m", module], [str(checkpoint), str(seconds)]
    results = {"peer": {"total": peer.nanoseconds()}} if peer else {}
    results |= _timings([*cases, "one_core", *arguments])
    if launcher:
        results |= _timings([*launcher, *cases, "two_ranks", *arguments])
    return results


def measure_memory(model: str, side: float, keys: Sequence[str]) -> Round:
    """Peak bytes a cell of a real run in a square or a cube, less the peak of a tiny one."""
    axes = "xyz" if load_config(model).grid.is_3d else "xz"
    whole, tiny = ([*keys, *(f"grid.l{axis}={n}" for axis in axes)] for n in (side, 16))
    interpreter = _peak_memory(model, *tiny, "driving.power=0")  # No driven wave fits in it.
    above_interpreter = _peak_memory(model, *whole) - interpreter
    return {"memory": {"total": above_interpreter / cells(load_config(model, whole))}}


def measure_report(run: Path) -> Round:
    """The seconds that a user waits for a run's report."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        _output([*_KIMSIM, "report", str(run), "--out", folder])
        return {"report": {"total": time.perf_counter() - began}}


def cpu_ticks() -> tuple[int, int]:
    """The processors' time so far that a virtual machine's host has taken away, and all of it."""
    ticks = [int(word) for word in Path("/proc/stat").read_text().split()[1:9]]
    return ticks[-1], sum(ticks)


def _timings(command: list[str]) -> Round:
    return json.loads(_output(command).splitlines()[-1])


def _output(command: list[str]) -> str:
    result = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if result.returncode:
        raise KimsimError(f"a timing failed:\n{result.stderr.strip()}")
    return result.stdout


def _peak_memory(model: str, *overrides: str) -> int:
    """Resident bytes of a short real run, with its snapshot, history and checkpoint."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
        words = [*_KIMSIM, model, *overrides, "--quiet", "--out", folder]
        to_log = [(os.POSIX_SPAWN_DUP2, log.fileno(), 2)]  # The tiny box is warned of.
        child = os.posix_spawn(sys.executable, words, os.environ, file_actions=to_log)
        _, status, usage = os.wait4(child, 0)
        if status:
            log.seek(0)
            raise KimsimError(f"the run that measures memory failed:\n{log.read().strip()}")
    return usage.ru_maxrss * 1024
