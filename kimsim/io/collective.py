"""Writing one HDF5 file from many ranks, whole or not at all."""

from __future__ import annotations

import errno
import io
import math
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from kimsim.io.atomic import WriteError, discard, partial_path, publish, writing
from kimsim.io.hdf5 import import_h5py, open_for_reading
from kimsim.parallel.agreement import together

if TYPE_CHECKING:
    import h5py
    from mpi4py import MPI
    from numpy.typing import DTypeLike

    from kimsim.parallel.slab import Slab

#: A slab is written in blocks of rows of about this size, or a row at a time if rows are larger.
#: So it is never copied whole, and no call to MPI comes near its limit of 2 GB.
BLOCK_BYTES = 2**22


@dataclass(frozen=True)
class SharedDataset:
    """A dataset that the ranks share along z. A row is all that has one z: in 3D, a plane."""

    #: Of the whole dataset.
    shape: tuple[int, ...]
    dtype: DTypeLike
    z_axis: int
    #: Some of this rank's rows, counted from its first, with all the dataset's axes.
    rows: Callable[[slice], np.ndarray]
    #: Whether it is on z faces. The top rank then writes one more row.
    has_top_face: bool = False


Datasets = Mapping[str, SharedDataset]


def has_parallel_hdf5() -> bool:
    """Whether h5py was built against MPI."""
    return bool(import_h5py().get_config().mpi)


def write_hdf5(
    path: Path,
    slab: Slab,
    datasets: Datasets,
    describe: Callable[[h5py.File], None],
    *,
    writer: str,
    durable: bool = True,
) -> None:
    """Write one HDF5 file from all ranks. It appears whole, or WriteError is raised on all.

    ``describe`` adds the attributes and small datasets; it is called on rank 0 alone.
    ``writer`` is the config's ``output.writer``.
    """
    comm, partial = slab.comm, partial_path(path)
    try:
        with together(comm), writing(path):
            if slab.rank == 0:
                _lay_out(partial, datasets, describe)
        if writer == "parallel" and slab.size > 1 and has_parallel_hdf5():
            _write_in_parallel(path, slab, datasets, durable)
        else:
            with together(comm), writing(path):
                _write_through_root(partial, slab, datasets)
        with together(comm), writing(path):
            if slab.rank == 0:
                publish(partial, path, durable=durable)
    finally:
        if slab.rank == 0:
            discard(partial)


@contextmanager
def open_to_write(path: Path, mode: str = "w") -> Iterator[h5py.File]:
    """An HDF5 file for one rank to write, which needs no file locks and survives a full disk."""
    with _DeferredErrorFile(path, "w+" if mode == "w" else "r+") as stream:
        try:
            # From HDF5 1.8's format on, a file's own structure carries checksums.
            with import_h5py().File(stream, mode, libver=("v108", "v108")) as file:
                yield file
        finally:
            if stream.failure:
                raise stream.failure


class _DeferredErrorFile(io.FileIO):
    """Keeps a failed write to itself: HDF5 cannot close a file after one, and crashes at exit."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        remaining = whole = memoryview(data).cast("B")
        try:
            while remaining and not self.failure:
                remaining = remaining[super().write(remaining) :]
        except OSError as error:
            self.failure = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0


def _blocks(slab: Slab, datasets: Datasets) -> Iterator[tuple[str, tuple[slice, ...], np.ndarray]]:
    """This rank's rows in blocks, each with its dataset's name and its place there.

    Every rank has as many blocks, as collective calls need.
    """
    for name, dataset in datasets.items():
        shape, axis = dataset.shape, dataset.z_axis
        nz = shape[axis] - dataset.has_top_face
        count = slab.planes + (dataset.has_top_face and slab.start + slab.planes == nz)
        row_bytes = math.prod(shape) // shape[axis] * np.dtype(dataset.dtype).itemsize
        parts = math.ceil(nz // slab.size / max(1, BLOCK_BYTES // row_bytes))
        for first, last in pairwise(count * n // parts for n in range(parts + 1)):
            place = (*[slice(None)] * axis, slice(slab.start + first, slab.start + last))
            yield name, place, np.ascontiguousarray(dataset.rows(slice(first, last)), dataset.dtype)


def _lay_out(path: Path, datasets: Datasets, describe: Callable[[h5py.File], None]) -> None:
    """Make the file at its full size, so that a full disk shows before any collective call."""
    h5py = import_h5py()
    with open_to_write(path) as file:
        for name, dataset in datasets.items():
            settings = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            settings.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            settings.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
            file.create_dataset(
                name, dataset.shape, dataset.dtype, dcpl=settings, track_times=False
            )
        describe(file)
    with path.open("r+b") as stream:
        try:
            os.posix_fallocate(stream.fileno(), 0, path.stat().st_size)
        except OSError as error:
            if error.errno not in (errno.EOPNOTSUPP, errno.EINVAL, errno.ENOSYS):
                raise


def _write_in_parallel(path: Path, slab: Slab, datasets: Datasets, durable: bool) -> None:
    """Fill in the partial file of ``path``.

    Ranks compare notes after each call: one that failed alone would go on to close the file,
    which is collective too, and wait there for ever.
    """
    partial = partial_path(path)
    with _agreed(slab.comm, path):
        file = import_h5py().File(partial, "r+", driver="mpio", comm=slab.comm)

    def close() -> None:
        with _agreed(slab.comm, path):
            file.close()

    try:
        stored = {name: file[name] for name in datasets}
        for name, place, values in _blocks(slab, datasets):
            with _agreed(slab.comm, path), stored[name].collective:
                stored[name][place] = values
        if durable:
            with _agreed(slab.comm, path):
                file.flush()  # Reaches MPI_File_sync, which empties every node's cache.
    except WriteError:  # Any other exception may be this rank's alone.
        close()
        raise
    close()
    if durable:  # Read the rows back, since MPI-IO does not pass on every error that it meets.
        with _agreed(slab.comm, path), open_for_reading(partial) as written:
            for name, place, values in _blocks(slab, datasets):
                if written[name][place].tobytes() != values.tobytes():
                    raise OSError(f"rank {slab.rank}'s rows did not reach the disk")


@contextmanager
def _agreed(comm: MPI.Comm, path: Path) -> Iterator[None]:
    """If a call to HDF5 fails on any rank, raise WriteError on all."""
    with together(comm), writing(path):
        try:
            yield
        except RuntimeError as error:  # How h5py reports a failed flush or close.
            raise OSError(str(error)) from error


def _write_through_root(path: Path, slab: Slab, datasets: Datasets) -> None:
    """Rank 0 takes one block at a time, so that it never holds another rank's slab."""
    comm, own = slab.comm, _blocks(slab, datasets)
    if slab.rank > 0:
        for block in chain(own, [None]):
            comm.ssend(block, dest=0)
        return

    def arrivals() -> Iterator[Any]:
        for rank in range(1, slab.size):
            while block := comm.recv(source=rank):
                yield block

    others = arrivals()
    try:
        with open_to_write(path, "r+") as file:
            stored = {name: file[name] for name in datasets}
            for name, place, values in chain(own, others):
                stored[name][place] = values
    finally:
        for _ in others:  # After a failure, the remaining ranks still wait to send.
            pass
