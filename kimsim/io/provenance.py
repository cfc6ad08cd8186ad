"""What made a result: the versions, the commit and the processor, and nothing that names a site."""

import platform
import re
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import kimsim
from kimsim.io.hdf5 import import_h5py

_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = ("numpy", "mpi4py", "mpi4py-fft", "h5py")


def versions() -> dict[str, str | None]:
    """The versions of kimsim and of the libraries that a run uses."""
    loaded = {name: sys.modules.get(name.replace("-", "_")) for name in _LIBRARIES}
    return {
        "kimsim": kimsim.__version__,
        "python": platform.python_version(),
        **{name: getattr(module, "__version__", None) for name, module in loaded.items()},
        "hdf5": import_h5py().version.hdf5_version,
        "mpi": mpi_library(),
    }


def mpi_library() -> str:
    """The MPI that mpi4py uses. Its own longer account may name the host that built it."""
    from mpi4py import MPI

    name, numbers = MPI.get_vendor()
    return f"{name} {'.'.join(map(str, numbers))}"


def commit() -> str | None:
    """The git commit of this checkout, with -dirty after edits, or the one a wheel was built at."""
    if (_PACKAGE.parent / ".git").exists():
        command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
        with suppress(OSError, subprocess.SubprocessError):
            return subprocess.check_output(
                command, cwd=_PACKAGE, text=True, stderr=subprocess.DEVNULL, timeout=20
            ).strip()
    with suppress(OSError):
        return (_PACKAGE / "_commit.txt").read_text(encoding="ascii").strip() or None
    return None


@cache
def cpu_model() -> str:
    with suppress(OSError, IndexError):
        return re.findall(r"(?m)^model name.*?:(.*)", Path("/proc/cpuinfo").read_text())[0].strip()
    return platform.machine()
