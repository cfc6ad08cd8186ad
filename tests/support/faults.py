"""The real program with one fault put in: python -m support.faults 'nan(step=5)' ARGUMENTS..."""

import os
import resource
import shutil
import signal
import sys
from collections.abc import Callable
from pathlib import Path

from kimsim.cli import main
from kimsim.io import collective
from kimsim.io.atomic import partial_path
from kimsim.io.hdf5 import import_h5py
from kimsim.parallel import aborting
from kimsim.simulation import Simulation


def _before_step(step: int, action: Callable[[Simulation], object], ranks=(0,)) -> None:
    real_step = Simulation.step

    def faulty_step(sim: Simulation, *arguments, **options) -> None:
        if sim.steps + 1 == step and sim.slab.rank in ranks:
            action(sim)
        real_step(sim, *arguments, **options)

    Simulation.step = faulty_step


def _out() -> Path:
    return Path(sys.argv[sys.argv.index("--out") + 1])


def exception(step: int, ranks: tuple[int, ...]) -> None:
    if len(ranks) == 1:  # The others would spin while it waits to learn that they have not failed.
        aborting.PATIENCE_SECONDS = 0.1
    _before_step(step, lambda sim: {}["a bug"], ranks)


def nan(step: int, rank: int = 0) -> None:
    def spoil(sim: Simulation) -> None:
        sim.gas.conserved[:, 3, 5] = float("nan")

    _before_step(step, spoil, (rank,))


def send(name: str, step: int, rank: int = 0, times: int = 1) -> None:
    """One rank gets a signal."""
    number = signal.Signals[name]
    _before_step(step, lambda sim: [signal.raise_signal(number) for _ in range(times)], (rank,))


def full_disk(step: int, pattern: str) -> None:
    """From this step on, the history or each new checkpoint goes to a device that is full."""

    def fill(sim: Simulation) -> None:
        if pattern == "history":
            paths = [_out() / "burst.hst"]
            paths[0].unlink()
        else:
            paths = [partial_path(_out() / f"checkpoints/{n:09d}.h5") for n in range(step, 999)]
        for path in paths:
            path.symlink_to("/dev/full")

    _before_step(step, fill)


def size_limit(step: int, limit: int, rank: int = 0) -> None:
    """From this step on no file can grow past so many bytes, so that a write fails half-way."""
    _before_step(
        step, lambda sim: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)), (rank,)
    )


def lost_rows(step: int, rank: int) -> None:
    """From this step on, one rank's writes store zeros and report no error."""
    dataset = import_h5py().Dataset
    store = dataset.__setitem__

    def lose(sim: Simulation) -> None:
        dataset.__setitem__ = lambda self, where, rows: store(self, where, 0 * rows)

    _before_step(step, lose, (rank,))


def read_only(step: int) -> None:
    _before_step(step, lambda sim: (_out() / "checkpoints").chmod(0o555))


def replace_folder(step: int, other: str, then_fail_on: int | None = None) -> None:
    """Another run takes the folder's name. Then perhaps one rank fails alone."""

    def replace(sim: Simulation) -> None:
        if sim.slab.rank == 0:
            shutil.rmtree(_out())
            shutil.copytree(other, _out())
        sim.slab.comm.Barrier()
        if sim.slab.rank == then_fail_on:
            raise KeyError("a bug")

    if then_fail_on is not None:
        aborting.PATIENCE_SECONDS = 0.1
    _before_step(step, replace, range(99))


def serial_h5py() -> None:
    collective.has_parallel_hdf5 = lambda: False


def small_blocks() -> None:
    """Every slab is written in several blocks, as a large one is."""
    collective.BLOCK_BYTES = 12_000


def kill(event: str, name: str, count: int) -> None:
    """SIGKILL just before Python's count-th "open", "os.rename" or "os.remove" of such a file."""
    seen = 0

    def watch(happening: str, details: tuple) -> None:
        nonlocal seen
        path = str(details[0]) if happening == event else ""
        if path.startswith(str(_out())) and name in path.removeprefix(str(_out())):
            seen += 1
            if seen == count:
                os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(watch)


if __name__ == "__main__":
    eval(sys.argv[1])
    sys.exit(main(sys.argv[2:]))
