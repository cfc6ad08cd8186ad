"""What to tell the user of an exception that has ended a run."""

import shlex
import traceback

from kimsim.errors import EXIT_FAILED, KimsimError, NumericalError, PluginError
from kimsim.io.folder import RunFolder


class Failure:
    """An exception, in a form that can travel between ranks."""

    def __init__(self, error: BaseException) -> None:
        self.kind = type(error) if isinstance(error, KimsimError) else KimsimError
        self.exit_status = error.exit_status if isinstance(error, KimsimError) else EXIT_FAILED
        #: The traceback of an exception that nobody foresaw.
        self.trace = ""
        #: Lines on how to go on.
        self.advice: list[str] = []
        if isinstance(error, KimsimError):
            self.message = str(error)
        elif isinstance(error, KeyboardInterrupt):
            self.message = "interrupted before a checkpoint could be written."
        elif isinstance(error, MemoryError):
            self.message = "out of memory. Use more nodes; 'kimsim check' estimates the need."
        elif isinstance(error, PermissionError):
            self.message = f"{error.filename}: {error.strerror}. Fix its permissions."
        else:
            self.message = f"unexpected {''.join(traceback.format_exception_only(error)).strip()}"
            self.trace = "".join(traceback.format_exception(error)).strip()

    def __str__(self) -> str:
        return "\n".join(filter(None, (self.message, self.trace, *self.advice)))

    def way_on(self, folder: RunFolder, had_checkpoint: bool) -> str:
        """How to continue the run in this folder."""
        if not (checkpoints := folder.checkpoints()):
            if had_checkpoint:
                return "The run's checkpoints are gone; put one back, or start with --overwrite."
            return "There is no checkpoint yet; --overwrite starts again."
        path = checkpoints[-1]
        if issubclass(self.kind, NumericalError):
            restart = shlex.join(["--restart", str(path)])
            return f"--resume would repeat this. To change a setting: {restart} --out NEW_FOLDER"
        if issubclass(self.kind, PluginError):
            restart = shlex.join(["--restart", str(folder.path)])
            return (
                f"The checkpoint {path} is intact, and --resume goes on with the same code. "
                f"After correcting the plugin, run your config with {restart} --out NEW_FOLDER"
            )
        return f"The checkpoint {path} is intact; continue from it with --resume."
