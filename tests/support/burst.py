"""A tiny run through a burst of supernovae, and ways to compare the folders that it leaves.

assert burst_here(folder, "run.seed=2") == 0          # in this process
result = run_kimsim(*BURST, "--out", folder, ranks=3)  # in others
assert differences(folder, unbroken) == []
"""

import json
import time
from collections.abc import Callable
from pathlib import Path
from subprocess import Popen
from typing import Any

from kimsim.cli import main
from support.launch import TIMEOUT, Result, Word, run_python

BURST = (str(Path(__file__).with_suffix(".yaml")),)
#: Overrides that make it 16 x 8 x 28 cells, and end it after a few dozen steps.
IN_3D = ("grid.lx=32", "grid.ly=16", "output.slice_every=0.002", "run.orbits=0.0045")

_OF_THE_JOB = {".lock", "run.log", "status.json", "timing.json"}
_COST = {
    *("cell_updates_per_second", "wall_seconds", "core_seconds", "tries", "phase_seconds"),
    *("load_imbalance", "ranks", "commit"),
}


def burst_here(folder: Path, *arguments: Word) -> int:
    """The exit status of the burst, run in this process."""
    return main([*BURST, *map(str, arguments), "--out", str(folder)])


def burst_with_fault(fault: str, folder: Path, *arguments: Word, **options) -> Result:
    """Run the burst with one of support.faults. `options` are those of `run_python`."""
    return run_python("-m", "support.faults", fault, *BURST, *arguments, "--out", folder, **options)


def checkpoints(folder: Path) -> list[Path]:
    """Oldest first."""
    return sorted(folder.glob("checkpoints/[0-9]*.h5"))


def read_json(path: Path) -> Any:
    return json.loads(path.read_text())


def contents(folder: Path) -> dict[str, bytes]:
    """Every file of a folder but its lock."""
    paths = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {str(path.relative_to(folder)): path.read_bytes() for path in paths}


def differences(folder: Path, reference: Path) -> list[str]:
    """The results that are in only one of two finished runs, or are not the same to the byte."""
    ours, theirs = _results(folder), _results(reference)
    names = ours.keys() | theirs.keys()
    return sorted(name for name in names if ours.get(name, ...) != theirs.get(name, ...))


def wait_until(condition: Callable[[], object], process: Popen[str] | None = None) -> None:
    """Wait for something to come true. If `process` is to bring it about, it must not end first."""
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline, f"still waiting after {TIMEOUT} s"
        time.sleep(0.005)


def _results(folder: Path) -> dict[str, object]:
    """Of the checkpoints only the last counts, since every stop adds one."""
    last = str(checkpoints(folder)[-1].relative_to(folder))
    results: dict[str, object] = {
        name: data
        for name, data in contents(folder).items()
        if name not in _OF_THE_JOB and (name == last or not name.startswith("checkpoints/"))
    }
    del results["summary.json"]
    summary = read_json(folder / "summary.json")
    return results | {f"summary.json: {key}": summary[key] for key in summary.keys() - _COST}
