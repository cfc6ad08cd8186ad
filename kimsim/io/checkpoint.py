"""Checkpoints: all that a run's future depends on, the same on any number of ranks."""

from __future__ import annotations

import errno
import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from kimsim import kernels
from kimsim.config import Config, load_config
from kimsim.errors import InputError, KimsimError
from kimsim.io.collective import SharedDataset, write_hdf5
from kimsim.io.hdf5 import open_for_reading
from kimsim.io.provenance import cpu_model
from kimsim.io.regridding import StoredRows, check_grid, row_of
from kimsim.io.versioned import check_version
from kimsim.measurements.quantities import ALL_COUNTS
from kimsim.parallel.agreement import together
from kimsim.physics.process import Saved, in_group

if TYPE_CHECKING:
    import h5py
    from mpi4py import MPI

    from kimsim.physics.state import State

FORMAT_VERSION = 4
CHECKPOINT, CRASH_DUMP = "kimsim checkpoint", "kimsim crash dump"

Arrays = Mapping[str, np.ndarray]


class DamagedCheckpoint(InputError):
    """A file that is cut short, corrupt, or no checkpoint at all."""


@dataclass(frozen=True)
class Checkpoint:
    """A checkpoint that has been verified. Its state stays on the disk until it is restored."""

    path: Path
    attributes: dict[str, Any]
    #: Every dataset but the distributed ones, by its path in the file.
    arrays: dict[str, np.ndarray]
    checksum: str

    @property
    def steps(self) -> int:
        return int(self.attributes["steps"])

    @property
    def time(self) -> float:
        return float(self.attributes["time"])

    def config(self) -> Config:
        return load_config(json.loads(self.arrays["config"].item()))

    def group(self, name: str) -> dict[str, np.ndarray]:
        """The datasets under one group, by their paths inside it."""
        return in_group(self.arrays, name)

    def restore(self, sim: State) -> None:
        """Put a simulation of the same box in this state, at its own cell size. Collective."""
        stored = self.config()
        check_grid(self.path, stored.grid, sim.config.grid)
        with _opened(self.path, is_verified=True) as file:
            distributed = {
                name: StoredRows(file[name], stored.grid, sim.config.grid, sim.slab.start)
                for name in _distributed_names(self.attributes)
            }
            counts = {name: self.attributes.get(name, 0) for name in ALL_COUNTS}
            moment = self.time, self.attributes["dt"], self.steps
            sim.load(Saved(stored, *moment, counts, self.arrays, distributed))


def build_of(sim: State) -> dict[str, str]:
    """What must stay the same for a restarted run to repeat an unbroken one bit for bit."""
    build = f"{kernels.build_id()}, NumPy {np.__version__}"
    return {"instruction_set": sim.instruction_set, "cpu": cpu_model(), "build": build}


def write_checkpoint(path: Path, sim: State, records: Arrays) -> None:
    """Save the simulation with its outputs' ``records``, which all ranks share. Collective."""
    _write(path, sim, {"format": CHECKPOINT}, {**records, **sim.save()})


def write_crash_dump(path: Path, sim: State, error: str) -> None:
    """Save a failed state for inspection, marked so that no run continues from it. Collective."""
    _write(path, sim, {"format": CRASH_DUMP, "error": error}, {})


def read_checkpoint(path: Path, sim: State) -> Checkpoint:
    """Read and verify a checkpoint, each rank its own rows. Collective; fails on all ranks."""
    slab = sim.slab
    with together(slab.comm), _opened(path) as file:
        attributes = {name: _decode(value) for name, value in file.attrs.items()}
        _check_kind(path, attributes)
        names = _distributed_names(attributes)
        arrays = _small_datasets(file, names)
        axes, digests = file["state"].ndim - 1, []
        for dataset in (file[name] for name in names):
            # Sharing the file's own rows lets a checkpoint of another grid be verified, too.
            z_axis = dataset.ndim - axes
            ends = (dataset.shape[z_axis] * row // slab.nz for row in (slab.start, slab.stop))
            digests.append(_digests(row_of(dataset, z_axis, z) for z in range(*ends)))
    stored = attributes.pop("checksum", None)
    if stored != _checksum(slab.comm, digests, attributes, arrays):
        raise DamagedCheckpoint(f"{path} is corrupt: its content does not match its checksum")
    return Checkpoint(path, attributes, arrays, stored)


def read_config(path: Path) -> Config:
    """A checkpoint's config, unverified. It needs no MPI."""
    with _opened(path) as file:
        return load_config(json.loads(file["config"][...].item()))


def _write(path: Path, sim: State, labels: Mapping[str, str], records: Arrays) -> None:
    slab, datasets, digests = sim.slab, {}, []
    for name, own in sim.distributed().items():
        z_axis = own.ndim - len(slab.shape)
        has_top_face = own.shape[z_axis] == slab.planes + 1
        assert has_top_face or own.shape[z_axis] == slab.planes, f"{name} is not [..., z, y, x]"
        shape = (*own.shape[:z_axis], slab.nz + has_top_face, *own.shape[z_axis + 1 :])
        rows = partial(row_of, own, z_axis)
        datasets[name] = SharedDataset(shape, own.dtype, z_axis, rows, has_top_face)
        digests.append(_digests(map(rows, range(slab.planes + (has_top_face and slab.is_top)))))
    attributes = {
        **labels,
        "format_version": FORMAT_VERSION,
        "distributed": " ".join(datasets),
        "time": float(sim.time),
        "steps": int(sim.steps),
        "dt": float(sim.dt),
        **{name: int(count) for name, count in sim.counts().items()},
        **build_of(sim),
    }
    arrays = {"config": _encode(json.dumps(sim.config.model_dump(mode="json"))), **records}
    checksum = _checksum(slab.comm, digests, attributes, arrays)

    def describe(file: h5py.File) -> None:
        for name, value in {**attributes, "checksum": checksum}.items():
            file.attrs[name] = _encode(value)
        for name, array in arrays.items():
            file.create_dataset(name, data=array, track_times=False)

    write_hdf5(path, slab, datasets, describe, writer=sim.config.output.writer)


def _distributed_names(attributes: Mapping[str, Any]) -> list[str]:
    """Before version 3, the gas's five variables were the only such array."""
    return attributes.get("distributed", "state").split()


def _digests(rows: Iterable[np.ndarray]) -> bytes:
    """Each row is hashed alone, so that slabs' edges leave no trace."""
    return b"".join(hashlib.sha256(np.ascontiguousarray(row).data).digest() for row in rows)


def _checksum(
    comm: MPI.Comm, digests: list[bytes], attributes: Mapping[str, Any], arrays: Arrays
) -> str:
    """SHA-256 of the whole content, given the digests of this rank's rows of each array."""
    slabs = comm.gather(digests)
    if slabs is None:
        return comm.bcast(None)
    whole = hashlib.sha256(b"".join(map(b"".join, zip(*slabs, strict=True))))
    whole.update(json.dumps(attributes, sort_keys=True, default=repr).encode())
    for name in sorted(arrays):
        whole.update(name.encode() + np.asarray(arrays[name]).tobytes())
    return comm.bcast(whole.hexdigest())


@contextmanager
def _opened(path: Path, *, is_verified: bool = False) -> Iterator[h5py.File]:
    """The file, with the many ways in which HDF5 trips over a bad one put as one error."""
    try:
        with open_for_reading(path) as file:
            yield file
    except (KimsimError, MemoryError):
        raise
    except Exception as error:
        # HDF5's own errors have no number. EINVAL is a seek to an address that the file made up.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise InputError(f"cannot read the checkpoint {path}: {error.strerror}") from error
        if is_verified:
            raise
        raise DamagedCheckpoint(f"{path} {_diagnosis(error)}") from error


def _diagnosis(error: Exception) -> str:
    if "truncated file" in str(error):
        return "is truncated"
    if "signature not found" in str(error):
        return "is not a kimsim checkpoint: it is not an HDF5 file"
    return f"is corrupt: {error}"


def _check_kind(path: Path, attributes: Mapping[str, Any]) -> None:
    if attributes.get("format") == CRASH_DUMP:
        raise DamagedCheckpoint(f"{path} is a crash dump, and no run can continue from one")
    if attributes.get("format") != CHECKPOINT or "format_version" not in attributes:
        raise DamagedCheckpoint(f"{path} is an HDF5 file, but not a kimsim checkpoint")
    check_version(path, "checkpoint", attributes["format_version"], FORMAT_VERSION)


def _small_datasets(file: h5py.File, distributed: list[str]) -> dict[str, np.ndarray]:
    arrays = {}

    def collect(name: str, item: Any) -> None:
        if name not in distributed and hasattr(item, "dtype"):
            arrays[name] = item[...]

    file.visititems(collect)
    return arrays


def _encode(value: Any) -> Any:
    """Text as fixed-length bytes: HDF5 keeps other strings where it cannot notice damage."""
    return np.bytes_(value.encode()) if isinstance(value, str) else value


def _decode(value: Any) -> Any:
    value = np.asarray(value).tolist()
    return value.decode(errors="replace") if isinstance(value, bytes) else value
