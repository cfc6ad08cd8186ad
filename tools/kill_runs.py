"""Kill a run at random moments, resume it each time, and compare its end with an unbroken run.

    python tools/kill_runs.py FOLDER                          # 1,000 kills in 2D
    python tools/kill_runs.py FOLDER grid.ly=16 --minutes 2   # in 3D; repeat it to carry on

The run is the tests' burst of supernovae, which writes every kind of file many times in under a
second. Each time it reaches its end, all its files must equal those of an unbroken run, and it
starts again. The seed fixes the delays, but where they fall also depends on the machine's speed.
"""

import argparse
import fcntl
import json
import os
import random
import select
import shutil
import signal
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from importlib import import_module
from pathlib import Path

import mpi4py

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.burst import BURST, differences
from support.launch import environment, python_command

from kimsim import cli
from kimsim.batch.worker import lone_rank_settings
from kimsim.config import load_config
from kimsim.config.models import paper_model
from kimsim.io.atomic import write_json
from kimsim.io.folder import RunFolder
from kimsim.io.hdf5 import import_h5py

#: An attempt lives for a random time, whose mean is this share of an unbroken run's.
MEAN_LIFE = 0.25
#: Each kill lengthens it by this factor, so that a run still ends if the machine has become busy.
LONGER = 1.1
#: Seconds after which an attempt that was left alone counts as hung.
PATIENCE = 120.0


@dataclass
class Tally:
    """What has been done in a folder so far."""

    settings: list[object]
    kills: int = 0
    #: Kills that left a file half written.
    kills_while_writing: int = 0
    #: Runs that reached their end, and equalled the unbroken one.
    ends: int = 0


class Attempt:
    """``kimsim --resume`` in a session of its own, from the moment that it locks the folder."""

    def __init__(self, folder: Path, overrides: list[str], ranks: int) -> None:
        self.log = folder.with_suffix(".log")
        words = [*BURST, *overrides, f"--out={folder}", "--resume", "--quiet"]
        self._pipe, theirs = os.pipe()
        self._pid = os.fork()
        if self._pid == 0:
            status = 1
            try:
                os.setsid()
                os.dup2(theirs, 1)
                os.dup2(os.open(self.log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666), 2)
                if ranks > 1:
                    command = python_command(__file__, "--as-rank", *words, ranks=ranks)
                    os.execvpe(command[0], command, environment({"TMPDIR": os.environ["TMPDIR"]}))
                status = run_as_rank(words)
            finally:
                os._exit(status)
        os.close(theirs)
        os.read(self._pipe, 1)

    def end_within(self, seconds: float) -> int:
        """The exit status, which is -SIGKILL if it had to be killed."""
        if not select.select([self._pipe], [], [], seconds)[0]:  # The pipe closes when it ends.
            while members := self._members():
                for pid in members:
                    with suppress(ProcessLookupError):
                        os.kill(pid, signal.SIGKILL)
                time.sleep(0.002)
        status = os.waitpid(self._pid, 0)[1]
        os.close(self._pipe)
        return os.waitstatus_to_exitcode(status)

    def _members(self) -> list[int]:
        """The live processes of its session. Open MPI gives each rank a group of its own."""
        found = []
        for stat in Path("/proc").glob("[0-9]*/stat"):
            with suppress(OSError):
                if os.getsid(pid := int(stat.parent.name)) == self._pid:
                    found += [] if stat.read_bytes().rpartition(b") ")[2][:1] == b"Z" else [pid]
        return found


def run_as_rank(words: list[str]) -> int:
    """Run, and tell the parent when the folder is locked: no earlier kill could do harm."""
    unsent = [b"."]

    def watch(event: str, details: tuple[int, ...]) -> None:
        if event == "fcntl.flock" and details[1] & fcntl.LOCK_EX and unsent:
            os.write(1, unsent.pop())

    sys.addaudithook(watch)
    return cli.main(words)


def run_unbroken(folder: Path, overrides: list[str], ranks: int) -> float:
    """Make the run to compare with, and return the seconds that it took."""
    shutil.rmtree(folder, ignore_errors=True)
    attempt, start = Attempt(folder, overrides, ranks), time.monotonic()
    if attempt.end_within(PATIENCE) != 0:
        sys.exit(f"the unbroken run failed:\n{attempt.log.read_text()}")
    return time.monotonic() - start


def run_with_kills(folder: Path, options: argparse.Namespace, life: float, tally: Tally) -> None:
    """Take one run to its end, through as many kills as fall on the way."""
    shutil.rmtree(folder, ignore_errors=True)
    chance = random.Random(f"{options.seed}/{tally.ends}")
    while True:
        earlier = half_written(folder)
        attempt = Attempt(folder, options.overrides, options.ranks)
        is_spared = tally.kills == options.kills
        status = attempt.end_within(PATIENCE if is_spared else chance.expovariate(1 / life))
        log = attempt.log.read_text(errors="replace")
        if "damaged" in log or status not in ([0] if is_spared else [0, -signal.SIGKILL]):
            sys.exit(f"after {tally.kills} kills, {folder} ended with status {status}:\n{log}")
        if status == 0:
            return
        life *= LONGER
        tally.kills += 1
        tally.kills_while_writing += bool(half_written(folder) - earlier)


def half_written(folder: Path) -> set[tuple[Path, int]]:
    return {(path, path.stat().st_mtime_ns) for path in RunFolder(folder, "").partial_files()}


def read_tally(path: Path, settings: list[object]) -> Tally:
    if not path.exists():
        if path.parent.exists() and any(path.parent.iterdir()):
            sys.exit(f"{path.parent} is not empty; give a new folder")
        path.parent.mkdir(parents=True, exist_ok=True)
        write_json(path, asdict(Tally(settings)))
    tally = Tally(**json.loads(path.read_text()))
    if tally.settings != settings:
        sys.exit(f"{path.parent} was begun with other settings; repeat them, or give a new folder")
    return tally


def prepare_to_fork(scratch: Path, overrides: list[str]) -> None:
    """Do once what each attempt would spend most of its time on. None of it may start MPI."""
    os.environ.update(lone_rank_settings(scratch), TMPDIR=str(scratch))
    mpi4py.rc.initialize = False
    for name in ("running.attempt", "running.arguments", "running.closing", "simulation"):
        import_module(f"kimsim.{name}")
    import_h5py()
    paper_model(load_config(*BURST, overrides))
    assert not import_module("mpi4py.MPI").Is_initialized()


def main(options: argparse.Namespace) -> int:
    deadline = time.monotonic() + 60 * options.minutes
    record, unbroken, killed = (options.folder / n for n in ("tally.json", "unbroken", "killed"))
    tally = read_tally(record, [options.seed, options.ranks, *options.overrides])
    with tempfile.TemporaryDirectory() as scratch:  # Killed ranks leave their files in it.
        prepare_to_fork(Path(scratch), options.overrides)
        life = MEAN_LIFE * run_unbroken(unbroken, options.overrides, options.ranks)
        while tally.kills < options.kills and time.monotonic() < deadline:
            run_with_kills(killed, options, life, tally)
            if different := differences(killed, unbroken):
                sys.exit(f"{killed} differs from {unbroken} in: {', '.join(different)}")
            tally.ends += 1
            write_json(record, asdict(tally))
    print(
        f"{tally.kills} of {options.kills} kills, {tally.kills_while_writing} of them leaving a "
        f"file half written. All {tally.ends} ends equal the unbroken run."
    )
    return 0 if tally.kills >= options.kills else 75


def parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="exit status: 0 done, 75 kills are left to do, 1 a run failed or differed",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("folder", type=Path, help="for the runs and the tally")
    add("overrides", nargs="*", metavar="key=value", help="changes to the run")
    add("--kills", type=int, default=1000, help="in all (default: 1000)")
    add("--seed", type=int, default=1, help="of the delays (default: 1)")
    add("--ranks", type=int, default=1, help="above 1, each attempt pays for starting mpirun")
    add("--minutes", type=float, default=float("inf"), help="pause at the first end after this")
    return parser


if __name__ == "__main__":
    if sys.argv[1:2] == ["--as-rank"]:
        sys.exit(run_as_rank(sys.argv[2:]))
    sys.exit(main(parser().parse_intermixed_args()))
