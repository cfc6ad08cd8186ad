"""The doctor finds each fault that is put in its way, and prints a fix."""

import re
import shlex
import sys
from pathlib import Path

import pytest
from support.launch import finish, kimsim_command, members, run_kimsim, started

from kimsim import kernels
from kimsim.doctor import probes


def states(output: str) -> dict[str, str]:
    found = re.findall(r"^(ok|warning|fault|skipped) +(\w+)", output, re.MULTILINE)
    return {subject: state for state, subject in found}


def launcher(folder: Path, body: str) -> str:
    """A stand-in for a launcher, which is called with -n 2 and a command."""
    path = folder / "launcher"
    path.write_text(f"shift 2\n{body}\n")
    return f"sh {shlex.quote(str(path))}"


def test_a_sound_installation_has_no_fault_and_nothing_is_left_behind(tmp_path):
    result = run_kimsim("doctor", cwd=tmp_path, check=True)
    found = states(result.stdout)
    assert found.pop("HDF5") == ("ok" if "parallel build;" in result.stdout else "warning")
    assert found == dict.fromkeys(["Kernels", "MPI", "Launcher", "FFTW"], "ok")
    assert "wrote a file from 2 ranks" in result.stdout
    assert not list(tmp_path.iterdir())


def test_several_faults_are_all_found_each_with_its_fix(tmp_path):
    # Like the launcher of another MPI, this starts copies that know nothing of each other.
    foreign = launcher(tmp_path, '"$@" & "$@"; wait')
    (tmp_path / "mpi4py_fft.py").write_text("raise ImportError('libfftw3.so.3: no such file')")
    result = run_kimsim(
        *("doctor", "--launcher", foreign, "--dir", "absent"),
        cwd=tmp_path,
        env={"KIMSIM_KERNELS": "mmx"},
    )
    assert result.returncode == 1
    faults = dict.fromkeys(["Kernels", "Launcher", "HDF5", "FFTW"], "fault")
    assert states(result.stdout) == {"MPI": "ok", **faults}
    for words in ("KIMSIM_KERNELS", "believe they are rank 0", "--no-binary=mpi4py", "--dir"):
        assert words in result.stdout
    assert re.search(r"libfftw3\.so\.3.*libfftw3-dev", result.stdout, re.DOTALL)


def test_missing_magnetic_kernels_are_a_fault(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, f"kimsim.kernels.mhd_{kernels.choose()}_single", None)
    kernels.load.cache_clear()
    with pytest.raises(SystemExit):
        probes.main("kernels")
    assert re.search("fault: the kernels are not built.*mhd_", capsys.readouterr().out)


def test_the_doctor_outlives_an_mpi_that_aborts(tmp_path):
    (tmp_path / "mpi4py.py").write_text("import os; print('*** MPI_Init', flush=True); os._exit(9)")
    result = run_kimsim("doctor", "--launcher", "no-such-launcher", cwd=tmp_path)
    assert result.returncode == 1
    assert states(result.stdout)["MPI"] == "fault"
    assert states(result.stdout)["HDF5"] == "skipped"
    assert "exit status 9: *** MPI_Init" in result.stdout
    assert "openmpi-bin" in result.stdout


def test_a_launcher_that_hangs_is_given_up_on_and_stopped(tmp_path):
    hanging = launcher(tmp_path, "exec sleep 600")
    (tmp_path / "mpi4py.py").write_text("raise ImportError('no MPI here')")
    command = kimsim_command("doctor", "--launcher", hanging, "--timeout", 2)
    with started(command, cwd=tmp_path) as process:
        assert finish(process).returncode == 1
        assert members(process) == []


def test_under_mpirun_the_doctor_says_once_how_to_call_it():
    result = run_kimsim("doctor", ranks=2)
    assert result.returncode == 2
    assert result.stderr.count("doctor starts its own ranks") == 1
