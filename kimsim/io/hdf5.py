"""Reading HDF5 files, which needs neither MPI nor file locks."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from kimsim.errors import InputError
from kimsim.io.versioned import check_version


def import_h5py() -> Any:
    """The h5py module. It is slow to import, and many commands do not need it."""
    return import_module("h5py")


@contextmanager
def open_for_reading(path: Path) -> Iterator[Any]:
    """An HDF5 file, opened without a lock, which some cluster file systems do not offer.

    No lock is needed: a run never changes an HDF5 file once it has its final name.
    """
    # Given a name, HDF5 shares the handle of any yt or h5py that has the file open, and refuses if
    # they disagree about locks. Given a stream, it never meets them.
    with path.open("rb") as stream, import_h5py().File(stream, "r") as file:
        yield file


@contextmanager
def reading(path: Path, kind: str, newest: int) -> Iterator[Any]:
    """Open a file of ours, called a `kind` in messages. Any failure to read it is InputError."""
    try:
        with open_for_reading(path) as file:
            check_version(path, kind, file.attrs.get("format_version"), newest)
            yield file
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, OverflowError, ValueError) as error:
        # HDF5's own errors have no number. EINVAL is a seek to an address that the file made up.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise InputError(f"cannot read {path}: {error.strerror}") from error
        raise InputError(f"{path} is damaged, or is not a kimsim {kind}: {error}") from error
