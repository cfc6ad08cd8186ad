"""Writing one HDF5 file from many ranks, whole or not at all."""

from __future__ import annotations

import errno
import io
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from kimsim.io.atomic import discard, partial_path, publish, writing
from kimsim.io.hdf5 import import_h5py, open_for_reading
from kimsim.parallel.agreement import together

if TYPE_CHECKING:
    import h5py
    from mpi4py import MPI

    from kimsim.parallel.slab import Slab

Fields = Mapping[str, np.ndarray]


def has_parallel_hdf5() -> bool:
    """Whether h5py was built against MPI."""
    return bool(import_h5py().get_config().mpi)


def write_hdf5(
    path: Path,
    slab: Slab,
    fields: Fields,
    describe: Callable[[h5py.File], None],
    *,
    durable: bool = True,
) -> None:
    """Write one HDF5 file from all ranks. It appears whole, or WriteError is raised on all.

    Each of ``fields`` is this rank's rows, shaped (..., rows, nx), of a dataset (..., nz, nx).
    ``describe`` adds the attributes and small datasets; it is called on rank 0 alone.
    """
    comm, partial = slab.comm, partial_path(path)
    fields = {name: np.ascontiguousarray(rows) for name, rows in fields.items()}
    try:
        with together(comm), writing(path):
            if slab.rank == 0:
                _lay_out(partial, slab, fields, describe)
        if slab.size > 1 and has_parallel_hdf5():
            _write_in_parallel(path, slab, fields, durable)
        else:
            with together(comm), writing(path):
                _write_through_root(partial, slab, fields)
        with together(comm), writing(path):
            if slab.rank == 0:
                publish(partial, path, durable=durable)
    finally:
        if slab.rank == 0:
            discard(partial)


@contextmanager
def open_to_write(path: Path, mode: str = "w") -> Iterator[h5py.File]:
    """An HDF5 file for one rank to write, which needs no file locks and survives a full disk."""
    with _PatientFile(path, "w+" if mode == "w" else "r+") as stream:
        try:
            # From HDF5 1.8's format on, a file's own structure carries checksums.
            with import_h5py().File(stream, mode, libver=("v108", "v108")) as file:
                yield file
        finally:
            if stream.failure:
                raise stream.failure


class _PatientFile(io.FileIO):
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


def _lay_out(path: Path, slab: Slab, fields: Fields, describe: Callable[[h5py.File], None]) -> None:
    """Make the file at its full size, so that a full disk shows before any collective call."""
    h5py = import_h5py()
    with open_to_write(path) as file:
        for name, rows in fields.items():
            settings = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            settings.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            settings.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
            shape = (*rows.shape[:-2], slab.nz, rows.shape[-1])
            file.create_dataset(name, shape, rows.dtype, dcpl=settings, track_times=False)
        describe(file)
    if hasattr(os, "posix_fallocate"):
        with path.open("r+b") as stream:
            try:
                os.posix_fallocate(stream.fileno(), 0, path.stat().st_size)
            except OSError as error:
                if error.errno not in (errno.EOPNOTSUPP, errno.EINVAL, errno.ENOSYS):
                    raise


def _write_in_parallel(path: Path, slab: Slab, fields: Fields, durable: bool) -> None:
    """Fill in the partial file of ``path``.

    Ranks compare notes after each call: one that failed alone would go on to close the file,
    which is collective too, and wait there for ever.
    """
    partial = partial_path(path)
    with _agreed(slab.comm, path):
        file = import_h5py().File(partial, "r+", driver="mpio", comm=slab.comm)
    try:
        for name, rows in fields.items():
            dataset = file[name]
            with _agreed(slab.comm, path), dataset.collective:
                dataset[..., slab.start : slab.stop, :] = rows
        if durable:
            with _agreed(slab.comm, path):
                file.flush()  # Reaches MPI_File_sync, which empties every node's cache.
    finally:
        with _agreed(slab.comm, path):
            file.close()
    if durable:
        with _agreed(slab.comm, path):
            _read_back(partial, slab, fields)


def _read_back(path: Path, slab: Slab, fields: Fields) -> None:
    """Check this rank's rows, since MPI-IO does not pass on every error that it meets."""
    with open_for_reading(path) as file:
        for name, rows in fields.items():
            for index in np.ndindex(rows.shape[:-2]):
                stored = file[name][(*index, slice(slab.start, slab.stop))]
                if stored.tobytes() != rows[index].tobytes():
                    raise OSError(f"rank {slab.rank}'s rows did not reach the disk")


@contextmanager
def _agreed(comm: MPI.Comm, path: Path) -> Iterator[None]:
    """If a call to HDF5 fails on any rank, raise WriteError on all."""
    with together(comm), writing(path):
        try:
            yield
        except RuntimeError as error:  # How h5py reports a failed flush or close.
            raise OSError(str(error)) from error


def _write_through_root(path: Path, slab: Slab, fields: Fields) -> None:
    """Rank 0 takes one slab at a time, so that it never holds the whole grid."""
    own = (slab.start, slab.stop, fields)
    if slab.rank > 0:
        slab.comm.ssend(own, dest=0)
        return
    slabs = (slab.comm.recv(source=rank) if rank else own for rank in range(slab.size))
    try:
        with open_to_write(path, "r+") as file:
            for start, stop, received in slabs:
                for name, rows in received.items():
                    file[name][..., start:stop, :] = rows
    finally:
        for _ in slabs:  # After a failure, the remaining ranks still wait to send.
            pass
