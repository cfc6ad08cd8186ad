"""A progress bar for long work, such as drawing many pictures."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress


@contextmanager
def progress_bar(description: str, total: int) -> Iterator[Callable[[], None]]:
    """Yield a function that advances the bar by one.

    Only a terminal shows it, or a notebook with ipywidgets.
    """
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    can_show = find_spec("ipywidgets") if console.is_jupyter else console.is_terminal
    with Progress(*columns, console=console, transient=True, disable=not can_show) as bar:
        task = bar.add_task(description, total=total)
        yield lambda: bar.advance(task)
