"""One live job to a folder.

The job holds the system's lock on a file, which dies with it. Some cluster file systems have no
locks, or locks that other nodes cannot see. So the job also signs the file and touches it every few
seconds, and where the lock proves nothing that heartbeat decides. Jobs sign one at a time, through
a gate: a file that only one of them can create, which holds across nodes on all those systems.

No lock stops a user from replacing the folder itself. So before each write or deletion, the job
checks that the lock under the folder's name is still its own.
"""

import errno
import fcntl
import os
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from kimsim.errors import KimsimError
from kimsim.io.atomic import LOCKED_FOLDERS, discard, writing

HEARTBEAT_SECONDS = 2.0
#: A job whose heartbeat has not changed for this long is dead.
SILENCE_SECONDS = 20.0
#: Allowance for clocks that differ between nodes, and for cached file times.
CLOCK_SKEW_SECONDS = 100.0
_UNSIGNED = "just started"


class FolderBusy(KimsimError):
    """Another live job is writing to the folder."""


class Signature(NamedTuple):
    """What a lock or a gate says of its holder, and when it was last touched."""

    holder: str
    beat: float

    @classmethod
    def read(cls, path: Path) -> "Signature":
        """Blank if there is no such file."""
        try:
            with path.open("rb") as file:  # Opening makes NFS look past its cache.
                holder = file.read().decode(errors="replace").strip()
                return cls(holder, os.fstat(file.fileno()).st_mtime)
        except (FileNotFoundError, NotADirectoryError):
            return cls("", 0.0)

    def is_disproved(self, locked: bool | None) -> bool:
        """Whether having the system's lock shows this holder to be dead, since it ran here."""
        return bool(locked) and self.holder.endswith(f" on {socket.gethostname()}")

    def may_be_alive(self, locked: bool | None) -> bool:
        """Whether a job that the system's lock cannot see has shown life lately."""
        if not self.holder or self.is_disproved(locked):
            return False
        return time.time() - self.beat < SILENCE_SECONDS + CLOCK_SKEW_SECONDS


class FolderLock:
    """Takes the lock at ``path``, or raises FolderBusy. Held until release() or death."""

    def __init__(self, path: Path) -> None:
        self._path = path
        job = f" of job {os.environ['SLURM_JOB_ID']}" if "SLURM_JOB_ID" in os.environ else ""
        self.holder = f"process {os.getpid()}{job} on {socket.gethostname()}"
        self._released = threading.Event()
        with writing(path):
            self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
            try:
                self._acquire()
            except BaseException:
                os.close(self._descriptor)
                raise
        self._heart = threading.Thread(target=self._beat, daemon=True)
        self._heart.start()
        LOCKED_FOLDERS[path.parent] = self.is_kept

    def is_kept(self) -> bool:
        """Whether the file at the lock's path is still this one, and no other job has signed it."""
        try:
            is_same_file = os.path.samestat(os.fstat(self._descriptor), os.stat(self._path))
            return is_same_file and Signature.read(self._path).holder == self.holder
        except OSError as error:
            # Any other error says nothing of the lock, and a write will meet it too.
            return error.errno not in (errno.ENOENT, errno.ENOTDIR, errno.ESTALE)

    def release(self) -> None:
        if LOCKED_FOLDERS.get(self._path.parent) == self.is_kept:
            del LOCKED_FOLDERS[self._path.parent]
        # The file stays: were it removed, two later jobs could each lock a file of their own.
        self._released.set()
        self._heart.join()
        with suppress(OSError):
            if Signature.read(self._path).holder == self.holder:
                os.ftruncate(self._descriptor, 0)
        os.close(self._descriptor)

    def _acquire(self) -> None:
        path = self._path
        for _ in range(10):  # is_held() takes the lock for an instant.
            if (locked := _try_lock(self._descriptor, fcntl.LOCK_EX)) is not False:
                break
            time.sleep(0.05)
        while True:
            seen = Signature.read(path)
            if locked is False or (seen.may_be_alive(locked) and _is_beating(path)):
                raise FolderBusy(
                    f"{path.parent} is in use by a live job ({seen.holder or _UNSIGNED}). "
                    "Wait for it, stop it, or choose another folder with --out."
                )
            gates = _pass_gate(path, self.holder, locked)
            try:
                if Signature.read(path) == seen:  # Otherwise another job has signed meanwhile.
                    length = os.pwrite(self._descriptor, self.holder.encode(), 0)
                    os.ftruncate(self._descriptor, length)
                    os.fsync(self._descriptor)
                    return
            finally:
                for gate in gates:
                    discard(gate)

    def _beat(self) -> None:
        while not self._released.wait(HEARTBEAT_SECONDS):
            with suppress(OSError):
                os.utime(self._descriptor)


def is_held(path: Path) -> bool:
    """Whether a job seems to hold the lock at ``path``. Writes nothing and does not wait."""
    locked = _probe(path)
    return locked is False or Signature.read(path).may_be_alive(locked)


def live_holder(path: Path) -> str | None:
    """The job that holds the lock at ``path``, if any. Waits for its heartbeat if in doubt."""
    deadline = time.monotonic() + SILENCE_SECONDS
    while _probe(path) is False or (is_held(path) and _is_beating(path)):
        # A lock is unsigned for a moment while it is taken, and again while it is released.
        if (holder := Signature.read(path).holder) or time.monotonic() > deadline:
            return holder or _UNSIGNED
        time.sleep(HEARTBEAT_SECONDS / 40)
    return None


def _pass_gate(path: Path, holder: str, locked: bool | None) -> list[Path]:
    """Create a gate once it is free. Returns the gates to remove after signing.

    A job that dies inside leaves its gate shut, and the others move on to the next gate. They
    must not remove it first: the slower of two would remove the one that the faster had just made.
    """
    abandoned: list[Path] = []
    seen, since = None, time.monotonic()
    while True:
        gate = path.with_name(f"{path.name}-gate{len(abandoned)}")
        with suppress(FileExistsError), gate.open("x", encoding="utf-8") as file:
            with suppress(OSError):  # On a full disk, signing reports the error and opens the gate.
                os.write(file.fileno(), holder.encode())
            return [*abandoned, gate]
        if (keeper := Signature.read(gate)) != seen:
            seen, since = keeper, time.monotonic()
        if keeper.is_disproved(locked) or time.monotonic() - since > SILENCE_SECONDS:
            abandoned, seen = [*abandoned, gate], None
        time.sleep(HEARTBEAT_SECONDS / 40)


def _probe(path: Path) -> bool | None:
    """What _try_lock says of ``path``, without keeping the lock."""
    try:
        with path.open("rb") as file:
            return _try_lock(file.fileno(), fcntl.LOCK_SH)
    except (FileNotFoundError, NotADirectoryError):
        return True


def _try_lock(descriptor: int, kind: int) -> bool | None:
    """True if the lock was taken, False if another has it, None if there are no locks here."""
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:
        return None
    return True


def _is_beating(path: Path) -> bool:
    """Watch the heartbeat until it changes, or has been silent for long enough."""
    first, deadline = Signature.read(path), time.monotonic() + SILENCE_SECONDS
    while time.monotonic() < deadline:
        time.sleep(HEARTBEAT_SECONDS / 4)
        if (now := Signature.read(path)) != first:
            return bool(now.holder)
    return False
