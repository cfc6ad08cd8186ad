"""What suite and submit show: a plan, live bars or lines in a log, and a closing table."""

import math
import textwrap
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TextIO

from rich import box
from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Column, Table
from rich.text import Text

from kimsim.batch.arrays import JobArray
from kimsim.batch.plan import Task
from kimsim.batch.suite import Suite, SuiteRun
from kimsim.config import load_config
from kimsim.config.cautions import cautions
from kimsim.config.models import paper_model
from kimsim.errors import InputError, complain
from kimsim.estimates import core_hours, disk_bytes, format_bytes
from kimsim.io.averages import window_text
from kimsim.io.status import Status
from kimsim.io.summary import read_summary
from kimsim.measurements import paper
from kimsim.running.durations import HOUR, format_duration

LOG_EVERY_SECONDS = 60.0
STATE_COLORS = {"finished": "green", "stopped": "yellow", "failed": "red", "killed": "red"}
HEADLINE = ("log SFR", "log P_th", "log P_turb")


def make_console(file: TextIO | None = None) -> Console:
    """A console that takes no text for markup, and cuts no line short in a log."""
    console = Console(file=file, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 10_000
    return console


def make_table(*words: str, numbers: Iterable[str]) -> Table:
    """With columns of words under these headers, and then columns of numbers."""
    columns = [Column(header, overflow="fold") for header in words]
    columns += [Column(header, justify="right", no_wrap=True) for header in numbers]
    return Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1))


def state_text(state: str) -> Text:
    return Text(state, style=STATE_COLORS.get(state, ""))


class ProgressLog:
    """A line when a run starts or ends. A terminal also has bars, and a log a line each minute."""

    def __init__(self, suite: Suite, console: Console) -> None:
        self._suite, self._console = suite, console
        self._start = self._last_report = time.monotonic()
        self.bars = Live(console=console, auto_refresh=False, transient=True)

    def started(self, entry: SuiteRun) -> None:
        status = entry.status
        resumed = status is not None and status.checkpoint_step
        self._say(f"{entry.task.label} {'resumed' if resumed else 'started'}")

    def ended(self, entry: SuiteRun) -> None:
        reason = f": {entry.reason}" if entry.reason else ""
        self._say(f"{entry.task.label} {entry.state}{reason}")
        if entry.output not in ("", f"kimsim: {entry.reason}"):
            self._console.print(textwrap.indent(entry.output, "    "), soft_wrap=True)

    def stopping(self) -> None:
        self._say("stopping each run at a checkpoint; Ctrl-C now kills them instead")

    def refresh(self) -> None:
        running = self._suite.in_state("running")
        if self._console.is_interactive:
            self.bars.update(Group(Text(), Text(self._overview()), _bars(running)), refresh=True)
        elif time.monotonic() - self._last_report >= LOG_EVERY_SECONDS:
            self._last_report = time.monotonic()
            each = ", ".join(f"{entry.task.label} {entry.progress:.0%}" for entry in running)
            self._say(f"{self._overview()}; running {each}")

    def _overview(self) -> str:
        suite = self._suite
        parts = [f"{len(suite.in_state('finished'))} of {len(suite.entries)} finished"]
        if failed := suite.in_state("failed"):
            parts.append(f"{len(failed)} failed")
        parts.append(f"{suite.progress():.0%} of the work done")
        if (seconds := suite.seconds_left()) is not None:
            parts.append(f"about {format_duration(seconds)} left")
        return ", ".join(parts)

    def _say(self, message: str) -> None:
        elapsed = format_duration(time.monotonic() - self._start)
        self._console.print(f"[{elapsed}] {message}", soft_wrap=True)


def _bars(running: Iterable[SuiteRun]) -> Table:
    table = make_table("run", "", numbers=("orbits", "SFR", "Mcell/s", "time left"))
    for entry in running:
        figures = status_figures(entry.live_status) if entry.live_status else {"orbits": "starting"}
        bar = ProgressBar(total=1, completed=entry.progress, width=20)
        cells = (figures.get(str(column.header)) for column in table.columns[2:])
        table.add_row(entry.task.label, bar, *cells)
    return table


def status_figures(status: Status) -> dict[str, str]:
    """A run's progress, by the header of its column."""
    speed = status.cell_updates_per_second
    seconds = None if status.state in ("finished", "failed") else status.seconds_left
    return {
        "orbits": f"{status.orbit:.2f}/{status.orbits:g}",
        "SFR": f"{status.sfr:.2e}",
        "dt": "-" if status.dt is None else f"{status.dt:.2g}",
        "ranks": str(status.ranks),
        "Mcell/s": "-" if speed is None else f"{speed / 1e6:.1f}",
        "time left": "-" if seconds is None else format_duration(seconds),
    }


def describe_plan(suite: Suite) -> str:
    queue, finished = [entry.task for entry in suite.queue()], suite.in_state("finished")
    counts = f"{len(queue)} to run, {suite.jobs} at a time; {len(finished)} finished already"
    return f"{counts}. {_cost([entry.task for entry in suite.entries])}"


def _cost(tasks: Sequence[Task]) -> str:
    time = format_duration(HOUR * sum(task.core_hours_left() for task in tasks))
    disk = format_bytes(sum(disk_bytes(task.config) for task in tasks))
    return f"Roughly {time} of core time and {disk} of disk."


def warn_of_cautions(tasks: Iterable[Task]) -> None:
    """Say now what each new run would say only as it starts."""
    labels: dict[str, list[str]] = {}
    for task in tasks:
        for caution in cautions(task.config) if task.status() is None else ():
            labels.setdefault(caution, []).append(task.label)
    for caution, (first, *others) in labels.items():
        complain(f"warning: in {first}{f' and {len(others)} more' if others else ''}, {caution}")


def plan_table(suite: Suite) -> Table:
    """The runs in the order in which they would start."""
    table = make_table("folder", numbers=("cells", "core time", "done"))
    for entry in suite.queue() + suite.in_state("finished"):
        config = entry.task.config
        table.add_row(
            str(entry.task.folder.path),
            config.grid.size_text,
            format_duration(HOUR * core_hours(config)),
            f"{entry.progress:.0%}",
        )
    return table


def print_submission(
    arrays: Sequence[JobArray], skipped: Mapping[str, Sequence[Task]], console: Console
) -> None:
    """The jobs to be asked for, in the order of their arrays, and the runs that need none."""
    headers = ("cells", "core time", "ranks", "time limit", "memory/CPU")
    table = make_table("folder", numbers=headers)
    for array in arrays:
        ranks, seconds, memory = array.size
        unasked = "as given" if array.options.has_memory else "default"
        for task in array.tasks.values():
            table.add_row(
                str(task.folder.path),
                task.config.grid.size_text,
                format_duration(HOUR * task.core_hours_left()),
                str(ranks or "as given"),
                format_duration(seconds) if seconds else "as given",
                {None: unasked, 0: "all"}.get(memory, f"{memory}M"),
            )
    parts = [f"{table.row_count} to submit"]
    parts += [f"{len(tasks)} {reason}" for reason, tasks in skipped.items()]
    if not arrays:
        console.print(f"{'; '.join(parts)}.", soft_wrap=True)
        return
    cost = _cost([task for array in arrays for task in array.tasks.values()])
    console.print(f"{'; '.join(parts)}. {cost}", soft_wrap=True)
    console.print(table, Text(), sep="\n")


def print_outcome(suite: Suite, console: Console) -> None:
    """Every run's state, with the means of those that finished beside the paper's."""
    table = make_table("run", "state", numbers=("orbits", *HEADLINE))
    for entry in suite.entries:
        orbits = f"{entry.status.orbit:.2f}" if entry.status else ""
        means = _means(entry) if entry.state == "finished" else []
        table.add_row(entry.task.label, state_text(entry.state), orbits, *means)
    console.print(Text(), table, Text(), sep="\n")
    for line in _closing_notes(suite):
        console.print(line, soft_wrap=True)


def _means(entry: SuiteRun) -> list[str]:
    try:
        means = read_summary(entry.task.folder.summary)["mean"]
    except InputError:
        return ["no summary"]
    model = paper_model(entry.task.config)
    source, printed = paper.paper_of(model) if model else paper.KKO11, paper.printed(model)
    return [
        ("-" if math.isnan(ours) else f"{ours:.2f}") + (f" ({theirs:.2f})" if printed else "")
        for ours, theirs in zip(source.logarithms(means), source.logarithms(printed), strict=True)
    ]


def _closing_notes(suite: Suite) -> Iterator[str]:
    if finished := suite.in_state("finished"):
        configs = [entry.task.config for entry in finished]
        yield f"Means over {window_text(configs)}: SFR in M_sun/kpc^2/yr, P/k in K/cm^3."
    models = {paper_model(entry.task.config) for entry in finished}
    sources = {
        (paper.paper_of(m), load_config(m).run.orbits) for m in models if m and paper.printed(m)
    }
    for (year, resolution, *_), orbits in sorted(sources):
        yield f"In brackets, the {year} paper's ({resolution:g} pc, {orbits:g} orbits)."
    for entry in suite.entries:
        if entry.reason:
            yield f"{entry.task.label}: {entry.reason}"
    if suite.in_state("stopped", "waiting"):
        yield "The same command carries on from here."
