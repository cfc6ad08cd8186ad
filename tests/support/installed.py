"""Running commands as someone would who has installed kimsim, and has no checkout."""

from pathlib import Path

from support.launch import Result, Word, mpirun, run

#: Seconds. With an empty pip cache, the dependencies are downloaded and mpi4py-fft is compiled.
BUILD_TIMEOUT = 1200
ISOLATED = {"PYTHONPATH": "", "KIMSIM_KERNELS": "", "KIMSIM_BUILD_KERNELS": "baseline"}


def outside(*command: Word, cwd: Path, ranks: int | None = None, env=None) -> Result:
    """Run a command with no way to import this checkout."""
    words = [*mpirun(ranks), *command]
    return run(words, cwd=cwd, env=ISOLATED | (env or {}), timeout=BUILD_TIMEOUT, check=True)
