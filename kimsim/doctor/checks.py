"""What each probe's result means, and what to do about it."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from kimsim.doctor import probes

_REBUILD = "pip install --force-reinstall --no-deps --no-cache-dir"
_FIX_KERNELS = """\
Unset KIMSIM_KERNELS if it is set. Otherwise compile them again, with KIMSIM_BUILD_KERNELS=all:
  tools/bootstrap in a checkout, or pip install --force-reinstall --no-deps PATH_OF_CHECKOUT"""
_FIX_MPI = f"""\
Load your cluster's MPI module, or on Debian: apt-get install openmpi-bin libopenmpi-dev
If mpi4py was built for another MPI:
  MPICC=mpicc {_REBUILD} --no-binary=mpi4py mpi4py
Where MPI starts only in a job, run this in one, with --launcher 'srun --mpi=pmix'."""
_FIX_LAUNCHER = f"""\
Put the mpirun of the MPI above first on PATH. Under SLURM, use 'srun --mpi=pmix' or
another type from 'srun --mpi=list'. Or build mpi4py for the launcher's MPI:
  MPICC=mpicc {_REBUILD} --no-binary=mpi4py mpi4py"""
_FIX_H5PY = f"""\
If the disk has room, build h5py for this MPI, so that all ranks can write.
Load a parallel HDF5 module and set HDF5_DIR to its prefix, or on Debian:
  apt-get install libhdf5-openmpi-dev pkg-config; export HDF5_PKGCONFIG_NAME=hdf5-openmpi
Then run tools/bootstrap in a checkout, or:
  pip install --upgrade setuptools cython pkgconfig
  CC=mpicc HDF5_MPI=ON {_REBUILD} --no-build-isolation --no-binary=h5py h5py"""
_FIX_FOLDER = "Give --dir a folder that you can write to, on the file system that runs will use."
_FIX_PARALLEL_WRITE = """\
Add output.writer=rank0 to runs on this file system, so that one rank does the writing.
MPI-IO fails like this where there are no file locks, as on NFS mounted without them."""
_FIX_FFTW = f"""\
Load an FFTW module that was built with threads, in both precisions, and set FFTW_ROOT to its
prefix, or on Debian: apt-get install libfftw3-dev
Then: {_REBUILD} mpi4py-fft"""


class Finding(NamedTuple):
    """The outcome of one check. Runs work despite a warning, and do not despite a fault."""

    subject: str
    #: ok, warning, fault or skipped.
    state: str
    detail: str
    fix: str = ""


@dataclass(frozen=True)
class Doctor:
    """`launcher` is a command that takes -n; `timeout` is in seconds, for each probe."""

    launcher: Sequence[str]
    folder: Path
    timeout: float

    def examine(self) -> Iterator[Finding]:
        """Each finding, as soon as it is known."""
        yield self._probe("Kernels", _FIX_KERNELS, [], "kernels")
        launch = [shutil.which(self.launcher[0]) or self.launcher[0], *self.launcher[1:], "-n", "2"]
        alone = self._probe("MPI", _FIX_MPI, [], "mpi")
        launched = self._probe("Launcher", _FIX_LAUNCHER, launch, "world", shlex.join(launch))
        if alone.state == "fault" and launched.state == "ok":  # As at some clusters.
            fix = "Start runs with the launcher, even on one rank."
            alone = Finding("MPI", "warning", "it starts only under a launcher", fix)
        yield alone
        if alone.state == "fault":
            yield from (Finding(x, "skipped", "needs MPI") for x in ("Launcher", "HDF5", "FFTW"))
            return
        yield launched
        launch = launch if launched.state == "ok" else []
        yield self._check_hdf5(launch)
        yield self._probe("FFTW", _FIX_FFTW, launch, "fftw")

    def _check_hdf5(self, launch: Sequence[str]) -> Finding:
        try:  # A folder of its own, since a probe that MPI aborts cannot clean up.
            scratch = tempfile.mkdtemp(prefix="kimsim-doctor-", dir=self.folder)
        except OSError:
            return Finding("HDF5", "fault", f"cannot write in {self.folder}", _FIX_FOLDER)
        write = partial(self._probe, "HDF5", _FIX_H5PY, launch, "hdf5", scratch)
        try:
            if (found := write("parallel")).state != "fault" or write("rank0").state == "fault":
                return found
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
        detail = f"rank 0 can write in {self.folder}, but not all ranks at once: {found.detail}"
        return Finding("HDF5", "fault", detail, _FIX_PARALLEL_WRITE)

    def _probe(self, subject: str, fix: str, launch: Sequence[str], *words: str) -> Finding:
        """What a probe reports, or else the best explanation that its output holds."""
        # SIGTERM comes first: a launcher that is killed outright leaves its ranks behind.
        command = ["timeout", "--foreground", "--kill-after=5", f"{self.timeout:g}", *launch]
        command += [sys.executable, "-m", probes.__name__, *words]
        with tempfile.TemporaryFile("w+", errors="replace") as file:
            status = subprocess.call(
                command, stdin=subprocess.DEVNULL, stdout=file, stderr=file, env=_environment()
            )
            file.seek(0)
            output = file.read()
        for state, detail in sorted(re.findall(rf"{probes.MARK} (\w+): (.*)", output)):
            if state == "fault" or status == 0:
                return Finding(subject, state, detail, "" if state == "ok" else fix)
        if status == 124:  # From timeout itself.
            return Finding(
                subject, "fault", f"no answer in {self.timeout:g} s (see --timeout)", fix
            )
        text = " ".join(line.strip() for line in output.splitlines() if line.strip("-*= "))
        return Finding(subject, "fault", f"exit status {status}: {text[:400] or 'no message'}", fix)


def _environment() -> dict[str, str]:
    """Lets Open MPI 4 and 5 start two ranks on one core, and as root in a container."""
    allowances = {
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    }
    if os.geteuid() == 0:
        allowances |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    return allowances | dict(os.environ)
