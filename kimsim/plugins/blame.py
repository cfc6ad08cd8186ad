"""Putting an exception in a plugin as one message that leads to the user's own line."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from kimsim.config.plugin_keys import PluginEntry
from kimsim.errors import KimsimError, PluginError

_PACKAGE = Path(__file__).parents[1]
#: Of a deep traceback, such as that of an endless recursion.
_FRAMES_SHOWN = 6


def file_name(entry: PluginEntry) -> str:
    """Under which its code is compiled."""
    return str(entry.code.path or entry.code.name)


@contextmanager
def blaming(entry: PluginEntry, when: str, kind: type[KimsimError] = PluginError) -> Iterator[None]:
    """Raise any failure of the block as ``kind``. ``sys.exit`` is one: the run has not finished."""
    try:
        yield
    except PluginError:
        raise  # An inner block has blamed it already.
    except (Exception, SystemExit) as error:
        raise kind(_message(entry, when, error)) from error


def _message(entry: PluginEntry, when: str, error: BaseException) -> str:
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.filename == file_name(entry) or not Path(frame.filename).is_relative_to(_PACKAGE)
    ]
    own = [frame for frame in frames if frame.filename == file_name(entry)]
    frames = frames[frames.index(own[0]) :] if own else frames[1:]  # The first is contextlib's.
    line = own[-1].lineno if own else None
    cause = str(error) if isinstance(error, KimsimError) else f"{type(error).__name__}: {error}"
    details = traceback.format_list(frames[-_FRAMES_SHOWN:])
    if isinstance(error, SyntaxError) and error.filename == file_name(entry):
        line, cause = error.lineno, f"{type(error).__name__}: {error.msg}"
        details = traceback.format_exception_only(error)[:-1]
    place = f"{entry.code.name}:{line}" if line else entry.code.name
    headline = f"{place}: plugin {entry.name} failed {when}: {cause.removesuffix(': ')}"
    return "\n".join(filter(None, (headline, "".join(details).rstrip(), _hint(error))))


def _hint(error: BaseException) -> str:
    if isinstance(error, ModuleNotFoundError):
        return "A plugin is one file. Whatever it imports must be installed, or on PYTHONPATH."
    if isinstance(error, AttributeError) and error.name in ("box", "name"):
        return f"self.{error.name} is set after __init__; use it in the other methods."
    if isinstance(error, TypeError) and "initial_state()" in str(error):
        return "initial_state takes (self, x, z) in 2D, and (self, x, y, z) in 3D."
    return ""
