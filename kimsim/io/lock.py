"""One live job to a folder.

The job holds the system's lock on a file, which dies with it. Some cluster file systems have no
locks, or locks that other nodes cannot see. So the job also writes its host in the file and touches
it every few seconds, and where the lock proves nothing that heartbeat decides.
"""

import fcntl
import os
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path

from kimsim.errors import KimsimError
from kimsim.io.atomic import writing

HEARTBEAT_SECONDS = 2.0
#: A job whose heartbeat has not changed for this long is dead.
SILENCE_SECONDS = 20.0
#: Allowance for clocks that differ between nodes, and for cached file times.
CLOCK_SKEW_SECONDS = 100.0


class FolderBusy(KimsimError):
    """Another live job is writing to the folder."""


class FolderLock:
    """Takes the lock at ``path``, or raises FolderBusy. Held until release() or death."""

    def __init__(self, path: Path) -> None:
        self._released = threading.Event()
        with writing(path):
            self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
            try:
                self._acquire(path)
            except BaseException:
                os.close(self._descriptor)
                raise
        self._heart = threading.Thread(target=self._beat, daemon=True)
        self._heart.start()

    def release(self) -> None:
        # The file stays: were it removed, two later jobs could each lock a file of their own.
        self._released.set()
        self._heart.join()
        with suppress(OSError):
            os.ftruncate(self._descriptor, 0)
        os.close(self._descriptor)

    def _acquire(self, path: Path) -> None:
        for _ in range(10):  # is_held() takes the lock for an instant.
            if (locked := _try_lock(self._descriptor, fcntl.LOCK_EX)) is not False:
                break
            time.sleep(0.05)
        if locked is False or (_may_be_held(path, locked) and _is_beating(path)):
            raise FolderBusy(
                f"{path.parent} is in use by a live job ({_holder(path) or 'just started'}). "
                "Wait for it, stop it, or choose another folder with --out."
            )
        holder = f"process {os.getpid()} on {socket.gethostname()}".encode()
        os.pwrite(self._descriptor, holder, 0)
        os.ftruncate(self._descriptor, len(holder))
        os.fsync(self._descriptor)
        if locked is None:  # Of two jobs that start together, the later to sign wins.
            time.sleep(HEARTBEAT_SECONDS / 2)
            if _holder(path) != holder.decode():
                self._acquire(path)

    def _beat(self) -> None:
        while not self._released.wait(HEARTBEAT_SECONDS):
            with suppress(OSError):
                os.utime(self._descriptor)


def is_held(path: Path) -> bool:
    """Whether a live job holds the lock at ``path``. Writes nothing and does not wait."""
    try:
        with path.open("rb") as file:
            locked = _try_lock(file.fileno(), fcntl.LOCK_SH)
        return locked is False or _may_be_held(path, locked)
    except (FileNotFoundError, NotADirectoryError):
        return False


def _try_lock(descriptor: int, kind: int) -> bool | None:
    """True if the lock was taken, False if another has it, None if there are no locks here."""
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:
        return None
    return True


def _holder(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace").strip()


def _may_be_held(path: Path, locked: bool | None) -> bool:
    """Whether a job that the system's lock cannot see has shown life lately."""
    holder = _holder(path)
    if not holder or (locked and holder.endswith(f" on {socket.gethostname()}")):
        return False
    return time.time() - _last_beat(path) < SILENCE_SECONDS + CLOCK_SKEW_SECONDS


def _is_beating(path: Path) -> bool:
    """Watch the heartbeat until it changes, or has been silent for long enough."""
    first, deadline = _last_beat(path), time.monotonic() + SILENCE_SECONDS
    while time.monotonic() < deadline:
        time.sleep(HEARTBEAT_SECONDS / 4)
        if _last_beat(path) != first:
            return bool(_holder(path))
    return False


def _last_beat(path: Path) -> float:
    with path.open("rb") as file:  # Opening makes NFS look past its cache.
        return os.fstat(file.fileno()).st_mtime
