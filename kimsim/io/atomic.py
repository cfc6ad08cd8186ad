"""Writing a file so that a reader, or a run killed meanwhile, finds the old one or the new one."""

import errno
import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from kimsim.errors import KimsimError

#: Ends the name of a file that is still being written.
PARTIAL = ".partial"

#: The folders that this process has locked, each with a test of whether it still has that lock.
LOCKED_FOLDERS: dict[Path, Callable[[], bool]] = {}

_REMEDIES = {
    errno.ENOENT: "Its folder does not exist",
    errno.ENOSPC: "Free some space",
    errno.EDQUOT: "Free some of your quota",
    errno.EFBIG: "Raise the limit on file size (ulimit -f)",
    errno.EROFS: "Use a writable folder",
    **dict.fromkeys((errno.EACCES, errno.EPERM), "Use a writable folder, or fix its permissions"),
}


class WriteError(KimsimError):
    """A file could not be written."""


class FolderLost(WriteError):
    """A run's folder is gone, or another has taken its name."""

    @classmethod
    def of(cls, folder: Path) -> "FolderLost":
        if not os.path.isdir(folder):
            return cls(
                f"{folder} was removed or moved while the run was going. If you moved it, resume "
                "it under its new name."
            )
        return cls(
            f"{folder} is no longer this job's: the folder was replaced, or its .lock was removed "
            "or taken over. The job has ended, and left what is there now untouched."
        )


def check_still_ours(path: Path) -> None:
    """Refuse to touch a path in a folder whose lock this process has lost."""
    for folder, is_kept in list(LOCKED_FOLDERS.items()):
        if path.is_relative_to(folder) and not is_kept():
            raise FolderLost.of(folder)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write ``path`` into a message with the way out."""
    try:
        check_still_ours(path)
        yield
    except OSError as error:
        remedy = _REMEDIES.get(error.errno or 0, "Check the file system, its space and your quota")
        raise WriteError(f"cannot write {path}: {error.strerror or error}. {remedy}.") from error


def partial_path(path: Path) -> Path:
    """The name under which ``path`` is written. It is hidden, so that no pattern picks it up."""
    return path.with_name(f".{path.name}{PARTIAL}")


@contextmanager
def replacing(path: Path, *, durable: bool = True) -> Iterator[Path]:
    """Yield a temporary path, which becomes ``path`` if the block succeeds."""
    partial = partial_path(path)
    try:
        with writing(path):
            yield partial
            publish(partial, path, durable=durable)
    finally:
        discard(partial)


def publish(partial: Path, path: Path, *, durable: bool = True) -> None:
    """Rename a finished file. A durable one also survives a power cut, at the cost of a wait."""
    if durable:
        sync(partial)
    check_still_ours(path)  # Writing it may have taken minutes.
    partial.replace(path)
    if durable:
        with suppress(OSError):  # Some network file systems cannot sync a directory.
            sync(path.parent)


def discard(path: Path) -> None:
    """Remove a file if it is there and can be removed."""
    with suppress(OSError, FolderLost):
        check_still_ours(path)
        path.unlink()


def sync(path: Path) -> None:
    """Wait until a file or directory is on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def write_text(path: Path, text: str, *, durable: bool = True) -> None:
    """Replace ``path`` with UTF-8 text."""
    with replacing(path, durable=durable) as partial:
        partial.write_text(text, encoding="utf-8", errors="backslashreplace")


def write_json(path: Path, content: dict[str, Any], *, durable: bool = True) -> None:
    """Replace ``path`` with strict JSON, in which an undefined number is null."""
    strict = json.loads(json.dumps(content), parse_constant=lambda _: None)
    write_text(path, json.dumps(strict, indent=2) + "\n", durable=durable)
