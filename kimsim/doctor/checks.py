"""What each probe's result means, and what to do about it."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from kimsim.doctor import probes
from kimsim.errors import KimsimError
from kimsim.io.atomic import writing

RANKS = 2

_REBUILD = "pip install --force-reinstall --no-deps --no-cache-dir"
_FIX_KERNELS = """\
Unset KIMSIM_KERNELS if it is set. Otherwise compile them again:
  tools/bootstrap in a checkout, or pip install --force-reinstall --no-deps PATH_OF_CHECKOUT"""
_FIX_SLOW_KERNELS = """\
Unset KIMSIM_KERNELS if it is set. Otherwise install again with KIMSIM_BUILD_KERNELS=all."""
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
Load a parallel HDF5 module and set HDF5_DIR to its prefix, or on Debian:
  apt-get install libhdf5-openmpi-dev pkg-config; export HDF5_PKGCONFIG_NAME=hdf5-openmpi
Then run tools/bootstrap in a checkout, or:
  pip install --upgrade setuptools cython pkgconfig
  CC=mpicc HDF5_MPI=ON {_REBUILD} --no-build-isolation --no-binary=h5py h5py"""
_FIX_FOLDER = "Give --dir a folder that you can write to, on the file system that runs will use."
_FIX_WRITE = "Check that the disk has room. If it has, h5py may be built for another MPI."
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
    state: Literal["ok", "warning", "fault", "skipped"]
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
        yield self._check_kernels()
        alone = self._check("MPI", "mpi", _FIX_MPI)
        launch = [*self.launcher, "-n", str(RANKS)]
        if alone.state == "fault":
            # Some clusters' MPI starts only under its launcher.
            launched = self._check("MPI", "mpi", _FIX_MPI, launch)
            if launched.state == "fault":
                yield alone
                for subject in ("Launcher", "HDF5", "FFTW"):
                    yield Finding(subject, "skipped", "needs MPI")
                return
            fix = "Start runs with the launcher, even on one rank."
            yield Finding("MPI", "warning", f"{launched.detail}; only under a launcher", fix)
        else:
            yield alone
        yield (launcher := self._check_launcher(launch))
        launch = launch if launcher.state == "ok" else []
        yield self._check_hdf5(launch)
        yield self._check("FFTW", "fftw", _FIX_FFTW, launch)

    def _check(self, subject: str, probe: str, fix: str, launch: Sequence[str] = ()) -> Finding:
        try:
            return Finding(subject, "ok", self._probe(launch, probe))
        except KimsimError as error:
            return Finding(subject, "fault", str(error), fix)

    def _check_kernels(self) -> Finding:
        finding = self._check("Kernels", "kernels", _FIX_KERNELS)
        if probes.NOT_FASTEST in finding.detail:
            return finding._replace(state="warning", fix=_FIX_SLOW_KERNELS)
        return finding

    def _check_launcher(self, launch: Sequence[str]) -> Finding:
        finding = self._check("Launcher", "world", _FIX_LAUNCHER, launch)
        if finding.state == "fault":
            return finding
        started = f"{shlex.join([shutil.which(launch[0]) or launch[0], *launch[1:]])} started"
        if finding.detail == str(RANKS):
            return finding._replace(detail=f"{started} {RANKS} ranks that hear each other")
        detail = f"{started} copies that each believe they are rank 0: it is of another MPI"
        return Finding("Launcher", "fault", detail, _FIX_LAUNCHER)

    def _check_hdf5(self, launch: Sequence[str]) -> Finding:
        if not (self.folder.is_dir() and os.access(self.folder, os.W_OK)):
            return Finding("HDF5", "fault", f"cannot write in {self.folder}", _FIX_FOLDER)
        try:
            detail = self._write(launch, "parallel")
        except KimsimError as error:
            try:
                self._write(launch, "rank0")
            except KimsimError:
                return Finding("HDF5", "fault", str(error), f"{_FIX_WRITE}\n{_FIX_H5PY}")
            detail = f"rank 0 can write in {self.folder}, but not all ranks at once: {error}"
            return Finding("HDF5", "fault", detail, _FIX_PARALLEL_WRITE)
        if probes.SERIAL_BUILD in detail:
            fix = (
                f"Runs work, but rank 0 does all the writing. For the parallel build:\n{_FIX_H5PY}"
            )
            return Finding("HDF5", "warning", detail, fix)
        return Finding("HDF5", "ok", detail)

    def _write(self, launch: Sequence[str], writer: str) -> str:
        """In a folder of its own, since a probe that MPI aborts cannot clean up."""
        with (
            writing(self.folder),
            tempfile.TemporaryDirectory(
                prefix="kimsim-doctor-", dir=self.folder, ignore_cleanup_errors=True
            ) as scratch,
        ):
            return self._probe(launch, "hdf5", scratch, writer)

    def _probe(self, launch: Sequence[str], *arguments: str) -> str:
        """A probe's line, or a KimsimError with the best explanation that its output holds."""
        output, status = self._run([*launch, sys.executable, "-m", probes.__name__, *arguments])
        lines = [line.strip() for line in output.splitlines()]
        for line in lines:
            if probes.FAULT in line:
                raise KimsimError(line.partition(probes.FAULT)[2])
        for line in lines:
            if probes.FOUND in line and status == 0:
                return line.partition(probes.FOUND)[2]
        message = " ".join(line for line in lines if line.strip("-*= "))
        raise KimsimError(f"exit status {status}: {message[:400] or 'no message'}")

    def _run(self, command: list[str]) -> tuple[str, int]:
        try:
            process = subprocess.Popen(
                command,
                env=_environment(),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                errors="replace",
            )
        except OSError as error:
            raise KimsimError(f"cannot run {command[0]}: {error.strerror}") from None
        with process:
            try:
                return process.communicate(timeout=self.timeout)[0], process.returncode
            except subprocess.TimeoutExpired:
                _stop(process)
                raise KimsimError(f"no answer in {self.timeout:g} s (see --timeout)") from None


def _stop(process: subprocess.Popen[str]) -> None:
    """Ask first: a launcher that is killed outright leaves its ranks behind."""
    process.terminate()
    try:
        process.wait(timeout=5)
    except subprocess.TimeoutExpired:
        process.kill()


def _environment() -> dict[str, str]:
    """Lets Open MPI 4 and 5 start two ranks on one core, and as root in a container."""
    allowances = {
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    }
    if os.geteuid() == 0:
        allowances |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    return allowances | dict(os.environ)
