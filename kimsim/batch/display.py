"""What suite, submit and status print."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TextIO

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from kimsim.batch.plan import Task, by_remark
from kimsim.config.cautions import cautions
from kimsim.errors import complain
from kimsim.estimates import disk_bytes, format_bytes
from kimsim.io.status import Status
from kimsim.running.durations import HOUR, format_duration

_COLORS = {"finished": "green", "stopped": "yellow", "failed": "red", "killed": "red"}


def make_console(file: TextIO | None = None) -> Console:
    """A console that takes no text for markup, and cuts no line short in a log."""
    console = Console(file=file, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 10_000
    return console


def make_table(rows: Sequence[Mapping[str, str]]) -> Table:
    """From each run's cells by their header. The first names the run."""
    first, *others = dict.fromkeys(header for row in rows for header in row)
    columns = [Column(first, overflow="fold"), *(Column(name, justify="right") for name in others)]
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        cells = (row.get(header, "-") for header in (first, *others))
        table.add_row(*(Text(cell, _COLORS.get(cell, "")) for cell in cells))
    return table


def status_row(run: object, state: str, status: Status | None) -> dict[str, str]:
    row = {"run": str(run), "state": state}
    if status:
        speed, seconds = status.cell_updates_per_second, status.seconds_left
        is_over = seconds is None or state in ("finished", "failed")
        row["orbits"] = f"{status.orbit:.2f}/{status.orbits:g}"
        row["SFR"] = f"{status.sfr:.2e}"
        row["dt"] = "-" if status.dt is None else f"{status.dt:.2g}"
        row["ranks"] = str(status.ranks)
        row["Mcell/s"] = "-" if speed is None else f"{speed / 1e6:.1f}"
        row["time left"] = "-" if is_over else format_duration(seconds or 0)
    return row


def plan_row(task: Task) -> dict[str, str]:
    return {
        "folder": str(task.folder.path),
        "cells": task.config.grid.size_text,
        "done": f"{task.progress():.0%}",
        "core time left": format_duration(HOUR * task.core_hours_left()),
    }


def announce(tasks: Sequence[Task], verb: str, skipped: Sequence[str], console: Console) -> None:
    """How many runs there are to ``verb`` and to skip, their cost, and any warnings of new ones."""
    new = (task for task in tasks if task.status() is None)
    for runs, caution in by_remark((task, c) for task in new for c in cautions(task.config)):
        complain(f"warning: in {runs}, {caution}")
    counts = "".join(f"; {count} {reason}" for reason, count in Counter(skipped).items())
    time = format_duration(HOUR * sum(task.core_hours_left() for task in tasks))
    disk = format_bytes(sum(disk_bytes(task.config) for task in tasks))
    cost = f" Roughly {time} of core time and {disk} of disk." if tasks else ""
    console.print(f"{len(tasks)} to {verb}{counts}.{cost}", soft_wrap=True)
