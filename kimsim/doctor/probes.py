"""Small real uses of each library. A probe returns one line on what it found, or raises.

A broken MPI ends the process that touches it, so the doctor runs each probe in a process of its
own: ``python -m kimsim.doctor.probes NAME [ARGUMENT ...]``.
"""

import sys
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from kimsim.errors import KimsimError

#: Marks a probe's own line among whatever MPI prints.
MARK = "kimsim probe"


class Drawback(KimsimError):
    """What a probe has found slows runs, but does not stop them."""


def kernels() -> str:
    """Load the kernels that a run would choose, in both precisions, with a field and without."""
    import kimsim.kernels

    chosen = kimsim.kernels.choose()
    for precision in ("double", "single"):
        for source in ("kernels", "mhd"):
            kimsim.kernels.load(chosen, precision, source)
    runs = kimsim.kernels.load("baseline", "double").supported_instruction_sets()
    if chosen != runs[-1]:
        raise Drawback(f"{chosen}, not the fastest (this processor runs {', '.join(runs)})")
    return f"{chosen} (this processor runs {', '.join(runs)})"


def mpi() -> str:
    """Start MPI."""
    import mpi4py

    from kimsim.io.provenance import mpi_library

    return f"{mpi_library()}, through mpi4py {mpi4py.__version__}"


def world(launcher: str) -> str:
    """Count the ranks that can hear each other."""
    from mpi4py import MPI

    if MPI.COMM_WORLD.allreduce(1) != 2:
        raise KimsimError(f"{launcher} is of another MPI: its copies each believe they are rank 0")
    return f"{launcher} started 2 ranks that hear each other"


def hdf5(folder: str, writer: str) -> str:
    """Write a file in `folder` from all ranks, as a checkpoint is written, and read it back."""
    from mpi4py import MPI

    from kimsim.io.collective import SharedDataset, has_parallel_hdf5, write_hdf5
    from kimsim.io.hdf5 import import_h5py, open_for_reading

    comm = MPI.COMM_WORLD
    rank, size = comm.rank, comm.size
    one_row_each: Any = SimpleNamespace(comm=comm, rank=rank, size=size, start=rank, planes=1)
    whole = np.arange(5 * size * 1024.0).reshape(5, size, -1)
    rows = SharedDataset(whole.shape, whole.dtype, 1, lambda _: whole[:, rank : rank + 1])
    path = Path(folder, "probe.h5")
    write_hdf5(path, one_row_each, {"rows": rows}, lambda file: None, writer=writer)
    if rank == 0:
        with open_for_reading(path) as file:
            if not np.array_equal(file["rows"], whole):
                raise KimsimError("a file did not read back as it was written")
    h5py = import_h5py()
    found = f"h5py {h5py.__version__}, HDF5 {h5py.version.hdf5_version}"
    if not has_parallel_hdf5():
        raise Drawback(f"{found}, serial build; runs work, but rank 0 does all the writing")
    return f"{found}, parallel build; wrote a file from {size} rank{'s' * (size > 1)}"


def fftw() -> str:
    """Transform a ramp in both precisions."""
    from kimsim.kernels.fftw import check_fftw

    for precision in ("double", "single"):
        check_fftw(precision, advice="")

    import mpi4py_fft
    from mpi4py_fft import fftw

    ramp = np.linspace(0, 1, 64)
    for dtype in ("float64", "float32"):
        row = fftw.aligned(len(ramp), dtype=dtype)
        transform = fftw.rfftn(row, flags=(fftw.FFTW_ESTIMATE,))
        row[:] = ramp
        if not np.allclose(transform(), np.fft.rfft(ramp), atol=1e-4):
            raise KimsimError(f"FFTW's transform differs from NumPy's in {dtype}")
    return f"mpi4py-fft {mpi4py_fft.__version__}; right transforms in double and single precision"


def main(name: str, *arguments: str) -> None:
    """Run one probe, and print its line."""
    try:
        state, found = "ok", globals()[name](*arguments)
    except Exception as error:
        state = "warning" if isinstance(error, Drawback) else "fault"
        found = " ".join(str(error).split()) or repr(error)
    print(f"{MARK} {state}: {found}", flush=True)
    sys.exit(state == "fault")  # The launcher then ends any rank that waits for this one.


if __name__ == "__main__":
    main(*sys.argv[1:])
