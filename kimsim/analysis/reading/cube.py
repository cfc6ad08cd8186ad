"""A snapshot as an xarray dataset that reads only the cells that are asked for."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from kimsim.io.snapshots import Snapshot, open_snapshot


def open_cube(path: Path) -> xr.Dataset:
    """A snapshot's fields, with its cells' places, its time and its step."""
    return xr.open_dataset(path, engine=_SnapshotBackend)


class _SnapshotBackend(BackendEntrypoint):
    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None) -> xr.Dataset:
        snapshot = open_snapshot(Path(filename_or_obj))
        variables = {
            name: (tuple(snapshot.axes), indexing.LazilyIndexedArray(_LazyField(snapshot, name)))
            for name in snapshot.names
        }
        moment = {"time": snapshot.time, "step": snapshot.step}
        return xr.Dataset(variables, snapshot.axes | moment, {"edge_shift": snapshot.edge_shift})


class _LazyField(BackendArray):
    def __init__(self, snapshot: Snapshot, name: str) -> None:
        self.snapshot, self.name = snapshot, name
        self.shape = tuple(map(len, snapshot.axes.values()))
        self.dtype = np.dtype(float)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.BASIC, self._read
        )

    def _read(self, cells: tuple[int | slice, ...]) -> np.ndarray:
        return np.asarray(self.snapshot.read(self.name, cells))
