"""A progress bar for long work, such as drawing many pictures."""

from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from typing import TypeVar

from rich.console import Console
from rich.progress import track

Item = TypeVar("Item")


def tracked(items: Sequence[Item], description: str) -> Iterator[Item]:
    """The items in turn. Only a terminal shows their bar, or a notebook with ipywidgets."""
    console = Console(stderr=True)
    can_show = find_spec("ipywidgets") if console.is_jupyter else console.is_terminal
    is_hidden = not can_show or len(items) < 2
    yield from track(items, description, console=console, transient=True, disable=is_hidden)
