"""Each failure gives one message and a non-zero exit, hangs nothing and loses nothing."""

import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from support.burst import BURST, burst_here, burst_with_fault, checkpoints, differences
from support.launch import (
    environment,
    finish,
    mpirun,
    python_command,
    run,
    run_kimsim,
    run_python,
    started,
)

from kimsim.doctor.checks import Doctor
from kimsim.io.collective import has_parallel_hdf5
from kimsim.io.hdf5 import import_h5py, open_for_reading
from kimsim.io.status import read_status
from kimsim.parallel.launch import launch

#: Between the burst's first checkpoint and its second.
STEP = 100


def the_message(result, status=1):
    """The first line of the one message, among whatever the launcher adds."""
    assert result.returncode == status, result.stderr
    (message,) = re.findall(r"^kimsim: .*", result.stderr, re.MULTILINE)
    return message


def assert_nothing_lost(folder, unbroken):
    assert read_status(folder).state == "failed"
    assert checkpoints(folder)
    assert burst_here(folder, "--resume") == 0
    assert "Resuming" in (folder / "run.log").read_text()
    assert "damaged" not in (folder / "run.log").read_text()
    assert differences(folder, unbroken) == []


@pytest.mark.parametrize(("failing", "speaker"), [((1,), "rank 1 of 2: "), ((0, 1), "")])
def test_an_exception_on_any_rank_ends_them_all(unbroken, folder, failing, speaker):
    result = burst_with_fault(f"exception({STEP}, {failing})", folder, ranks=2)
    assert the_message(result) == f"kimsim: {speaker}unexpected KeyError: 'a bug'"
    assert result.stderr.count("Traceback") == 1
    assert "a bug" in (folder / "run.log").read_text()
    assert_nothing_lost(folder, unbroken)


def test_a_nan_is_located_and_dumped(unbroken, folder):
    result = burst_with_fault(f"nan({STEP}, rank=1)", folder, ranks=2)
    message = the_message(result)
    assert re.search(rf"step ({STEP}|{STEP - 1})\b", message)
    assert "nan" in result.stderr
    assert "cell" in message
    assert "Traceback" not in result.stderr
    assert str(folder / "crash.h5") in result.stderr
    with open_for_reading(folder / "crash.h5") as dump:
        assert np.isnan(dump["state"][:, 14 + 3, 5]).any()
    (folder / "crash.h5").unlink()
    assert_nothing_lost(folder, unbroken)


def test_a_collapsed_step_leaves_a_dump_that_is_never_taken_for_a_checkpoint(folder, capsys):
    fragile = ("hydro.min_timestep=0.02", "output.checkpoint_every=1e-9")
    assert burst_here(folder, *fragile) == 1
    message = capsys.readouterr().err
    assert re.search(r"step \d+.*cell", message)
    assert "hydro.min_timestep" in message

    assert burst_here(folder.with_name("branch"), "--restart", folder / "crash.h5") == 2
    assert "crash dump" in capsys.readouterr().err
    shutil.copy(folder / "crash.h5", folder / "checkpoints/999999999.h5")
    assert burst_here(folder, *fragile, "--resume") == 1
    assert re.search("skipped.*crash dump", capsys.readouterr().err)


@pytest.mark.parametrize(
    ("rank", "size"), [("PMI_RANK", "PMI_SIZE"), ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS")]
)
def test_copies_from_a_foreign_launcher_refuse_to_run(folder, rank, size):
    """MPICH's mpiexec, and srun without PMIx, set these and nothing that Open MPI knows."""
    command = python_command("-m", "kimsim", *BURST, "--out", folder)
    with (
        started(command, env={rank: "0", size: "2"}) as first,
        started(command, env={rank: "1", size: "2"}) as second,
    ):
        speaker, other = finish(first), finish(second)
    assert "2 copies" in the_message(speaker)
    assert "srun --mpi=pmix" in speaker.stderr
    assert (other.returncode, other.stderr) == (1, "")
    assert not folder.exists()


def test_a_batch_script_or_an_interactive_shell_is_not_a_launch():
    assert launch({"SLURM_PROCID": "0", "SLURM_NTASKS": "64"}) is None
    shell = {"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "4", "SLURM_PTY_PORT": "1"}
    assert launch(shell) is None
    assert launch(shell | {"OMPI_COMM_WORLD_RANK": "2", "OMPI_COMM_WORLD_SIZE": "3"})[1:] == (2, 3)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (f"full_disk({STEP}, 'checkpoint')", r"checkpoints/\d+\.h5: No space left.*Free some"),
        (f"full_disk({STEP}, 'history')", r"burst\.hst: No space left.*Free some"),
        (f"size_limit({STEP}, 20000)", r"File too large.*ulimit"),
        (f"serial_h5py(), size_limit({STEP}, 20000)", r"File too large.*ulimit"),
        (f"size_limit({STEP}, 20000, rank=1)", r"\.(h5|athdf): .*its space"),
        (f"lost_rows({STEP}, rank=1)", r"checkpoints/\d+\.h5: rank 1's rows did not reach"),
    ],
    ids=["checkpoint", "history", "half-way", "half-way-serial", "one-rank", "unreported"],
)
def test_the_last_checkpoint_survives_a_full_disk(unbroken, folder, fault, cause):
    result = burst_with_fault(fault, folder, ranks=2)
    assert result.returncode == 1
    assert len(re.findall(f"kimsim: cannot write .*{cause}", result.stderr)) == 1
    assert f"{checkpoints(folder)[-1]} is intact" in result.stderr
    assert "Traceback" not in result.stderr
    assert_nothing_lost(folder, unbroken)


def test_an_fftw_that_does_not_load_is_named_with_its_threads_library(folder, tmp_path):
    (tmp_path / "libfftw3_threads.so.3").write_text("not a library")
    result = run_kimsim(*BURST, "--out", folder, env={"LD_LIBRARY_PATH": str(tmp_path)})
    assert re.search(r"cannot load FFTW.*libfftw3_threads\.so\.3.*doctor", the_message(result))
    assert "Traceback" not in result.stderr


def without_privilege(command):
    """Root writes to a read-only folder unless it gives up that right."""
    drop = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    return [*drop, *command] if os.geteuid() == 0 else command


def test_a_read_only_folder_is_refused(tmp_path):
    tmp_path.chmod(0o555)
    command = python_command("-m", "kimsim", *BURST, "--out", tmp_path / "run")
    assert "Permission denied. Use a writable folder" in the_message(
        run(without_privilege(command))
    )


def test_the_last_checkpoint_survives_a_folder_that_turns_read_only(unbroken, folder):
    fault = ("-m", "support.faults", f"read_only({STEP})")
    result = run(without_privilege(python_command(*fault, *BURST, "--out", folder, ranks=2)))
    assert "Permission denied" in the_message(result)
    (folder / "checkpoints").chmod(0o755)
    assert_nothing_lost(folder, unbroken)


NO_LOCKS = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
int flock(int descriptor, int operation) { errno = ENOLCK; return -1; }
int refuse(int descriptor, int command, void *argument) __asm__("fcntl");
int refuse_64(int, int, void *) __asm__("fcntl64") __attribute__((alias("fcntl")));
int refuse(int descriptor, int command, void *argument) {
    if (command == F_SETLK || command == F_SETLKW) { errno = ENOLCK; return -1; }
    return ((int (*)(int, int, void *))dlsym(RTLD_NEXT, "fcntl"))(descriptor, command, argument);
}
"""


@pytest.fixture(scope="module")
def no_locks(tmp_path_factory):
    """The environment of a job whose file system has no locks."""
    library = tmp_path_factory.mktemp("library") / "no_locks.so"
    compiler = ["cc", "-shared", "-fPIC", "-x", "c", "-", "-o", library, "-ldl"]
    subprocess.run(compiler, input=NO_LOCKS, text=True, check=True, timeout=60)
    return {"LD_PRELOAD": str(library), "PMIX_MCA_gds": "hash"}


def test_where_mpi_io_needs_locks_the_run_and_the_doctor_name_the_way_out(
    unbroken, folder, no_locks
):
    """Open MPI carries ROMIO, which is MPICH's MPI-IO, and it can be told that a disk is NFS."""
    romio = re.search(r"io: (romio\d*)", run(["ompi_info"]).stdout)
    if not (romio and has_parallel_hdf5()):
        pytest.skip("needs parallel h5py, and an Open MPI with ROMIO")
    nfs = no_locks | {"OMPI_MCA_io": romio[1], "ROMIO_FSTYPE_FORCE": "nfs:"}
    aborted = run_kimsim(*BURST, "--out", folder, ranks=2, env=nfs)
    assert "add output.writer=rank0" in the_message(aborted)
    (
        folder / ".lock"
    ).unlink()  # Without locks, the next job would wait out the dead one's heartbeat.

    launch = ["env", "-i", *(f"{name}={value}" for name, value in environment(nfs).items())]
    finding = Doctor([], folder, 60)._check_hdf5([*launch, *mpirun(2)])
    assert finding.state == "fault"
    assert "output.writer=rank0" in finding.fix
    assert not list(folder.glob("kimsim-doctor*"))

    result = run_kimsim(folder, "output.writer=rank0", "--resume", ranks=2, env=nfs, check=True)
    assert result.stderr == ""
    assert (folder / "burst.hst").read_bytes() == (unbroken / "burst.hst").read_bytes()


def test_a_file_system_without_locks_runs_and_resumes(unbroken, folder, no_locks):
    env = no_locks
    plain = "import sys, h5py; h5py.File(sys.argv[1])"
    assert "lock" in run_python("-c", plain, checkpoints(unbroken)[0], env=env).stderr

    run_kimsim(*BURST, "run.orbits=0.005", "--out", folder, env=env, check=True)
    run_kimsim(*BURST, "--resume", "--out", folder, ranks=2, env=env, check=True)
    assert differences(folder, unbroken) == []


def test_a_reader_holding_every_file_open_does_not_disturb_the_run(unbroken, folder):
    assert burst_here(folder, "run.orbits=0.0055") == 0
    files = [path for path in folder.rglob("*") if path.suffix in (".h5", ".athdf")]
    # Opened for writing, each has HDF5's exclusive lock, as some viewers take.
    held = [import_h5py().File(path, "r+" if "checkpoints" in str(path) else "r") for path in files]
    with (folder / "burst.hst").open():
        run_kimsim(*BURST, "--resume", "--out", folder, ranks=2, check=True)
    for file in held:
        file.close()
    assert differences(folder, unbroken) == []


def test_a_closed_pipe_does_not_end_the_run(unbroken, folder):
    with started(python_command("-m", "kimsim", *BURST, "--out", folder)) as process:
        process.stdout.close()
        assert process.wait(timeout=120) == 0
    assert differences(folder, unbroken) == []
