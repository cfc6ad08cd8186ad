"""``kimsim status``: the state, progress, speed and time left of runs."""

import argparse
import json
import os
from collections.abc import Iterator
from pathlib import Path

from kimsim.batch.display import make_console, make_table, status_row
from kimsim.errors import EXIT_BAD_INPUT, EXIT_FINISHED, InputError, complain
from kimsim.io.folder import RunFolder
from kimsim.io.status import Status, read_status
from kimsim.running.stopping import STOP_CAUSES

DESCRIPTION = """Show the state, progress, speed and time left of runs. SFR is in M_sun/kpc^2/yr,
the time step dt in Myr, and speed in millions of cell updates a second over all ranks."""


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="kimsim status", description=DESCRIPTION)
    add = parser.add_argument
    add("runs", nargs="*", type=Path, metavar="DIR", help="a run, or many (default: runs)")
    add("--json", action="store_true", help="print a JSON list, for scripts")
    options = parser.parse_args(argv)
    found = dict(each for path in options.runs or [Path("runs")] for each in _statuses(path))
    runs = {path: status for path, status in found.items() if isinstance(status, Status)}
    if options.json:
        version = {"format_version": Status.VERSION}
        rows = [{**version, "folder": str(path), **dict(status)} for path, status in runs.items()]
        print(json.dumps(rows, indent=2))
    elif runs:
        console = make_console()
        console.print(make_table([status_row(path, s.state, s) for path, s in runs.items()]))
        if notes := [f"{path}: {note}" for path, s in runs.items() for note in _notes(path, s)]:
            console.print("", *notes, sep="\n", soft_wrap=True)
    for path in (bad := [path for path in found if path not in runs]):
        complain(found[path])
    return EXIT_BAD_INPUT if bad else EXIT_FINISHED


def _statuses(path: Path) -> Iterator[tuple[Path, Status | str]]:
    """Of each run there, or else what is wrong, so that one bad folder does not hide the others."""
    if not (runs := list(_runs_below(path, depth=3))):
        problem = "no run has started here" if path.exists() else "no such folder"
        yield path, f"{path}: {problem}; give a run's folder, or a folder of runs"
    for run in runs:
        try:
            yield run, read_status(run) or f"{run} has no status.json; {_way_on(run, None)}"
        except (InputError, OSError) as error:
            yield run, str(error)


def _runs_below(path: Path, depth: int) -> Iterator[Path]:
    if os.path.isfile(RunFolder(path).status) or os.path.isdir(
        RunFolder(path).checkpoint_directory
    ):
        yield path
    elif depth > 0:
        for inner in sorted(path.glob("[!.]*/")):
            yield from _runs_below(inner, depth - 1)


def _notes(path: Path, status: Status) -> Iterator[str]:
    """Why a run is not going, what would set it going, and its warning."""
    if status.state in ("stopped", "killed"):
        stop_file, onward = RunFolder(path).stop_file, _way_on(path, status.checkpoint_step)
        if stop_file.exists():
            yield f"held by {stop_file}; remove it, then --resume"
        elif status.state == "killed":
            yield f"died without warning after step {status.steps}; {onward}"
        else:
            yield f"stopped by {STOP_CAUSES.get(status.reason or '', 'a request')}; {onward}"
    yield from filter(None, (status.state == "failed" and status.reason, status.warning))


def _way_on(path: Path, last_written: int | None) -> str:
    """What --resume would do. It goes by the checkpoints that are there now."""
    if steps := RunFolder(path).checkpoint_steps():
        return f"--resume goes on from step {steps[-1]}"
    if last_written is not None:
        return "its checkpoints are gone, so put one back or start again with --overwrite"
    if RunFolder(path).parent.exists():
        return "it has no checkpoint of its own yet, so repeat its --restart with --resume"
    return "--resume starts afresh"
