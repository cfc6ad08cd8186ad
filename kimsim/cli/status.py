"""``kimsim status``: the state, progress, speed and time left of runs."""

import argparse
import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from kimsim.batch.display import make_console, make_table, state_text, status_figures
from kimsim.errors import EXIT_BAD_INPUT, EXIT_FINISHED, InputError, complain
from kimsim.io.folder import RunFolder
from kimsim.io.status import FORMAT_VERSION, Status, read_status

STOP_REASONS = {"walltime": "time limit", "signal": "signal", "stop_file": "stop file"}


def main(argv: list[str]) -> int:
    options = _parser().parse_args(argv)
    statuses, problems = _collect(options.runs)
    if options.json:
        rows = [_as_json(path, status) for path, status in statuses.items()]
        print(json.dumps(rows, indent=2))
    elif statuses:
        _print_table(statuses)
    for problem in problems:
        complain(problem)
    return EXIT_BAD_INPUT if problems else EXIT_FINISHED


def find_runs(path: Path) -> list[Path]:
    """``path`` if it is a run's folder, or else the runs below it."""
    if not path.is_dir():
        problem = "not a folder" if path.exists() else "no such folder"
        raise InputError(f"{path}: {problem}; give a run's folder, or a folder of runs")
    if runs := list(_runs_below(path, depth=3)):
        return runs
    raise InputError(f"{path}: no run has started here")


def _runs_below(path: Path, depth: int) -> Iterator[Path]:
    folder = RunFolder(path, name="")
    if folder.status.is_file() or folder.checkpoints():
        yield path
    elif depth > 0:
        for inner in sorted(path.glob("[!.]*/")):
            yield from _runs_below(inner, depth - 1)


def _collect(paths: list[Path]) -> tuple[dict[Path, Status], list[Exception]]:
    """The status of every run that has one; one bad folder does not hide the others."""
    runs: list[Path] = []
    statuses: dict[Path, Status] = {}
    problems: list[Exception] = []
    for path in paths:
        try:
            runs += find_runs(path)
        except (InputError, OSError) as problem:
            problems.append(problem)
    for run in runs:
        try:
            if status := read_status(run):
                statuses[run] = status
            else:
                onward = _way_on(RunFolder(run, name=""), None)
                problems.append(InputError(f"{run} has no status.json; {onward}"))
        except (InputError, OSError) as problem:
            problems.append(problem)
    return statuses, problems


def _as_json(path: Path, status: Status) -> dict[str, object]:
    return {"format_version": FORMAT_VERSION, "folder": str(path), **asdict(status)}


def _print_table(statuses: dict[Path, Status]) -> None:
    rows = {path: status_figures(status) for path, status in statuses.items()}
    table = make_table("run", "state", numbers=next(iter(rows.values())))
    for path, figures in rows.items():
        table.add_row(str(path), state_text(statuses[path].state), *figures.values())
    console = make_console()
    console.print(table)
    notes = [
        f"{path}: {note}"
        for path, status in statuses.items()
        for note in (_note(path, status), status.warning)
        if note
    ]
    if notes:
        console.print("", *notes, sep="\n", soft_wrap=True)


def _note(path: Path, status: Status) -> str | None:
    """Why a run is not going, and what would set it going."""
    if status.state == "failed":
        return status.reason
    if status.state not in ("stopped", "killed"):
        return None
    folder = RunFolder(path, status.name)
    if folder.stop_file.exists():
        return f"held by {folder.stop_file}; remove it, then --resume"
    onward = _way_on(folder, status.checkpoint_step)
    if status.state == "killed":
        return f"died without warning after step {status.steps}; {onward}"
    return f"stopped by a {STOP_REASONS.get(status.reason or '', 'request')}; {onward}"


def _way_on(folder: RunFolder, last_written: int | None) -> str:
    """What --resume would do. It goes by the checkpoints that are there now."""
    if checkpoints := folder.checkpoints():
        return f"--resume goes on from step {int(checkpoints[-1].stem)}"
    if last_written is not None:
        return "its checkpoints are gone, so put one back or start again with --overwrite"
    if folder.parent.exists():
        return "it has no checkpoint of its own yet, so repeat its --restart with --resume"
    return "--resume starts afresh"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="kimsim status",
        description="Show the state, progress, speed and time left of runs. SFR is in "
        "M_sun/kpc^2/yr, the time step dt in Myr, and speed in millions of cell updates a second "
        "over all ranks.",
    )
    parser.add_argument(
        "runs",
        nargs="*",
        type=Path,
        default=[Path("runs")],
        metavar="RUN",
        help="a run's folder, or a folder of runs (default: runs)",
    )
    parser.add_argument("--json", action="store_true", help="print a JSON list, for scripts")
    return parser
