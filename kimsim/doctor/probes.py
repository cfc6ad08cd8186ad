"""Small real uses of each library. A probe returns one line about what it found, or raises.

A broken MPI ends the process that touches it, so the doctor runs each probe in a process of its
own: ``python -m kimsim.doctor.probes NAME [ARGUMENT ...]``.
"""

import sys
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from kimsim.errors import KimsimError
from kimsim.parallel.launch import launched_rank

#: Marks a probe's own line among whatever MPI prints.
FOUND, FAULT = "kimsim probe found: ", "kimsim probe fault: "
SERIAL_BUILD = "serial build"
NOT_FASTEST = "not the fastest"


def kernels() -> str:
    """Load the kernels that a run would choose, in both precisions, with a field and without."""
    import kimsim.kernels

    chosen = kimsim.kernels.choose()
    for precision in ("double", "single"):
        for source in ("kernels", "mhd"):
            kimsim.kernels.load(chosen, precision, source)
    runs = kimsim.kernels.load("baseline", "double").supported_instruction_sets()
    slower = "" if chosen == runs[-1] else f", {NOT_FASTEST}"
    return f"{chosen}{slower} (this processor runs {', '.join(runs)})"


def mpi() -> str:
    """Start MPI."""
    import mpi4py
    from mpi4py import MPI

    from kimsim.io.provenance import mpi_library

    MPI.COMM_WORLD.Barrier()
    return f"{mpi_library()}, through mpi4py {mpi4py.__version__}"


def world() -> str:
    """Count the ranks that can hear each other."""
    from mpi4py import MPI

    return str(MPI.COMM_WORLD.allreduce(1))


def hdf5(folder: str, writer: str) -> str:
    """Write a file in `folder` from all ranks, as a checkpoint is written, and read it back."""
    from mpi4py import MPI

    from kimsim.io.collective import SharedDataset, has_parallel_hdf5, write_hdf5
    from kimsim.io.hdf5 import import_h5py, open_for_reading

    comm = MPI.COMM_WORLD
    rank, size = comm.rank, comm.size
    one_row_each: Any = SimpleNamespace(comm=comm, rank=rank, size=size, start=rank, rows=1)
    whole = np.arange(5 * size * 1024.0).reshape(5, size, -1)
    rows = SharedDataset(whole.shape, whole.dtype, 1, lambda _: whole[:, rank : rank + 1])
    path = Path(folder, "probe.h5")
    write_hdf5(path, one_row_each, {"rows": rows}, lambda file: None, writer=writer)
    if rank == 0:
        with open_for_reading(path) as file:
            if not np.array_equal(file["rows"], whole):
                raise KimsimError("a file did not read back as it was written")
    h5py = import_h5py()
    build = "parallel build" if has_parallel_hdf5() else SERIAL_BUILD
    return (
        f"h5py {h5py.__version__}, HDF5 {h5py.version.hdf5_version}, {build}; "
        f"wrote a file from {size} rank{'s' * (size > 1)} and read it back"
    )


def fftw() -> str:
    """Transform a cosine in both precisions."""
    from kimsim.kernels.fftw import check_fftw

    for precision in ("double", "single"):
        check_fftw(precision, advice="")

    import mpi4py_fft
    from mpi4py_fft import fftw

    size, mode = 64, 3
    expected = np.where(np.arange(size // 2 + 1) == mode, size / 2, 0)
    for dtype in ("float64", "float32"):
        row = fftw.aligned(size, dtype=dtype)
        transform = fftw.rfftn(row, flags=(fftw.FFTW_ESTIMATE,))
        row[:] = np.cos(2 * np.pi * mode * np.arange(size) / size)
        if not np.allclose(transform(), expected, atol=1e-4):
            raise KimsimError(f"FFTW's transform of a cosine is wrong in {dtype}")
    return f"mpi4py-fft {mpi4py_fft.__version__}; right transforms in double and single precision"


PROBES: dict[str, Any] = {probe.__name__: probe for probe in (kernels, mpi, world, hdf5, fftw)}


def main(name: str, *arguments: str) -> int:
    """Run one probe, and print its line."""
    try:
        found = PROBES[name](*arguments)
    except Exception as error:
        print(FAULT + (" ".join(str(error).split()) or repr(error)), flush=True)
        return 1
    if launched_rank() == 0:
        print(FOUND + found, flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
