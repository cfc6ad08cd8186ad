"""Running kimsim or a Python script in other processes, alone or under mpirun.

    result = run_kimsim("QA10", "grid.dx=4", "--out", folder, ranks=3)
    result = run_python(script, argument, ranks=2)

    with started(kimsim_command("QA10", ranks=2)) as process:
        ...  # signal it, or watch its folder

`ranks=None` runs without a launcher. Nothing that was started outlives the call or the block.
"""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
#: Seconds.
TIMEOUT = 120.0

Word = str | Path | int | float
Result = subprocess.CompletedProcess[str]

# What a launcher, a scheduler or MPI_Init leaves in a process: a child that inherited these
# would take itself for part of that job.
_JOB_PREFIXES = ("OMPI_", "OPAL_", "ORTE_", "PRTE_", "PMI_", "PMIX_", "HYDRA_", "SLURM_")


def environment(extra: Mapping[str, str] | None = None) -> dict[str, str]:
    """The environment for a new MPI job on this machine, with `extra` on top."""
    clean = {
        name: value for name, value in os.environ.items() if not name.startswith(_JOB_PREFIXES)
    }
    clean |= {
        "PYTHONPATH": os.pathsep.join([str(ROOT), str(ROOT / "tests")]),
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
        # Ranks outnumber cores here, and one that spins while it waits starves the others.
        "OMPI_MCA_mpi_yield_when_idle": "1",
        "OMPI_MCA_hwloc_base_binding_policy": "none",
        # Shared memory only: probing for networks is most of MPI_Init's time.
        "OMPI_MCA_pml": "ob1",
        "OMPI_MCA_btl": "self,vader",
    }
    if os.geteuid() == 0:
        clean |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    return clean | dict(extra or {})


def mpirun(ranks: int | None) -> list[str]:
    """The words that go before a command to run it on `ranks` ranks."""
    return [] if ranks is None else ["mpirun", "--oversubscribe", "-n", str(ranks)]


def python_command(*arguments: Word, ranks: int | None = None) -> list[str]:
    """This interpreter with `arguments`."""
    return [*mpirun(ranks), sys.executable, *map(str, arguments)]


def kimsim_command(*arguments: Word, ranks: int | None = None) -> list[str]:
    """`python -m kimsim` with `arguments`."""
    return python_command("-m", "kimsim", *arguments, ranks=ranks)


@contextmanager
def started(
    command: Sequence[Word], *, cwd: Path | None = None, env: Mapping[str, str] | None = None
) -> Iterator[subprocess.Popen[str]]:
    """A running command with its output piped, killed with all its ranks when the block ends."""
    with subprocess.Popen(
        [str(word) for word in command],
        cwd=cwd,
        env=environment(env),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            kill(process)


def members(process: subprocess.Popen[str]) -> list[int]:
    """Process ids of a started command and of everything it started.

    Open MPI gives each rank its own process group, so the session is what holds them together.
    """
    found = []
    for entry in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if os.getsid(int(entry.name)) == process.pid:
                found.append(int(entry.name))
    return sorted(found)


def kill(process: subprocess.Popen[str]) -> None:
    """SIGKILL a started command and all its ranks."""
    for pid in members(process):
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    process.kill()
    process.wait()


def finish(process: subprocess.Popen[str], timeout: float = TIMEOUT) -> Result:
    """Wait for a started command. One that hangs is killed, and fails the test with its output."""
    try:
        stdout, stderr = process.communicate(timeout=timeout)
    except subprocess.TimeoutExpired:
        kill(process)
        stdout, stderr = process.communicate()
        message = f"{process.args!r} still ran after {timeout} s\n{stdout}\n{stderr}"
        raise AssertionError(message) from None
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


def run(
    command: Sequence[Word],
    *,
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
    timeout: float = TIMEOUT,
    check: bool = False,
) -> Result:
    """Run a command to its end. With `check`, a non-zero exit fails the test with its output."""
    with started(command, cwd=cwd, env=env) as process:
        result = finish(process, timeout)
    if check and result.returncode != 0:
        raise AssertionError(
            f"{result.args!r} exited {result.returncode}\n{result.stdout}\n{result.stderr}"
        )
    return result


def run_python(*arguments: Word, ranks: int | None = None, **options) -> Result:
    """Run a script, or "-c" and code, which may import `support`. `options` are those of `run`."""
    return run(python_command(*arguments, ranks=ranks), **options)


def run_kimsim(*arguments: Word, ranks: int | None = None, **options) -> Result:
    """Run the command line. `options` are those of `run`."""
    return run(kimsim_command(*arguments, ranks=ranks), **options)
