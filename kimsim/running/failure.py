"""What to tell the user of an exception that has ended a run."""

from __future__ import annotations

import traceback
from typing import NamedTuple

from kimsim.errors import EXIT_FAILED, KimsimError, NumericalError, PluginError
from kimsim.io.atomic import WriteError


class Failure(NamedTuple):
    """An exception, in a form that can travel between ranks."""

    message: str
    exit_status: int = EXIT_FAILED
    is_numerical: bool = False
    #: The traceback of an exception that nobody foresaw.
    trace: str = ""
    #: How to go on.
    advice: str = ""
    is_in_plugin: bool = False
    is_in_writing: bool = False

    @property
    def text(self) -> str:
        return "\n".join(filter(None, (self.message, self.trace.strip(), self.advice)))

    @classmethod
    def of(cls, error: BaseException) -> Failure:
        if isinstance(error, PluginError):
            return cls(str(error), is_in_plugin=True)
        if isinstance(error, WriteError):
            return cls(str(error), is_in_writing=True)
        if isinstance(error, KimsimError):
            return cls(str(error), error.exit_status, isinstance(error, NumericalError))
        if isinstance(error, KeyboardInterrupt):
            return cls("interrupted before a checkpoint could be written.")
        if isinstance(error, MemoryError):
            return cls("out of memory. Use more nodes; 'kimsim check' estimates the need.")
        if isinstance(error, PermissionError):
            return cls(f"{error.filename}: {error.strerror}. Fix its permissions.")
        summary = "".join(traceback.format_exception_only(error)).strip()
        return cls(f"unexpected {summary}", trace="".join(traceback.format_exception(error)))
