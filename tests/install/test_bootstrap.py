"""What tools/bootstrap decides, on made-up machines. Nothing here installs anything."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest
from support.launch import ROOT, Result, run

BASICS = ("bash", "cc", "dirname", "env", "find", "grep", "id", "rm", "sed", "tail", "touch")


class Machine:
    """A copy of tools/, and a PATH that holds only the basics and what a test adds."""

    def __init__(self, folder: Path) -> None:
        self.root = folder / "a checkout"
        self.prefix = folder / "modules"
        self.log = folder / "calls.log"
        self.log.touch()
        shutil.copytree(ROOT / "tools", self.root / "tools")
        (self.prefix / "bin").mkdir(parents=True)
        for name in BASICS:
            self.add(self.prefix / "bin" / name, f'exec {shutil.which(name)} "$@"')
        self.program("python3", f'exec "{sys.executable}" "$@"')

    def add(self, path: Path, body: str = "") -> Path:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"#!/bin/sh\n{body}\n")
        path.chmod(0o755)
        return path

    def program(self, name: str, body: str = "") -> None:
        self.add(self.prefix / "bin" / name, f'echo "{name} $*" >> "{self.log}"\n{body}')

    def with_apt(self) -> None:
        self.program("apt-get")
        self.program("sudo", '[ "$1" = -n ] || exec "$@"')

    def run(self, *command: str | Path) -> Result:
        hints = dict.fromkeys(
            [
                "HDF5_DIR",
                "HDF5_ROOT",
                "PYTHON",
                "CC",
                "MPICC",
                "SLURM_JOB_ID",
                "KIMSIM_BUILD_KERNELS",
            ],
            "",
        )
        return run(command, env={"PATH": str(self.prefix / "bin"), **hints}, cwd=self.root)

    def call(self, code: str) -> Result:
        """Run some of bootstrap's functions."""
        load = 'set -euo pipefail; for f in common system python; do . "tools/lib/$f.sh"; done'
        return self.run("bash", "-c", f"{load}; {code}")


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


def test_without_the_right_to_install_it_names_what_is_missing_and_stops(machine):
    result = machine.run(machine.root / "tools" / "quickstart")
    assert result.returncode == 1
    assert "MPI: mpicc on PATH" in result.stderr
    assert "apt-get install openmpi-bin libopenmpi-dev libhdf5-openmpi-dev" in result.stderr
    assert "compiler" not in result.stderr
    assert not (machine.root / ".venv").exists()


def test_on_debian_it_asks_apt_for_the_missing_packages_only(machine):
    machine.with_apt()
    machine.program("chromium")
    machine.call("install_system_packages true")
    calls = machine.log.read_text().splitlines()
    (install,) = (set(call.split()) for call in calls if call.startswith("apt-get install"))
    assert {"openmpi-bin", "libhdf5-openmpi-dev", "shellcheck"} <= install
    assert not {"gcc", "python3", "chromium"} & install


def test_a_clusters_modules_are_used_and_nothing_is_installed(machine):
    machine.with_apt()
    for name in ("mpirun", "mpicc", "h5pcc", "fftw-wisdom"):
        machine.program(name)
    machine.add(machine.prefix / "include" / "H5pubconf.h", "#define H5_HAVE_PARALLEL 1")
    result = machine.call("install_system_packages false; parallel_hdf5_setting")
    assert (result.stdout, result.stderr) == (f"HDF5_DIR={machine.prefix}\n", "")
    assert "apt-get" not in machine.log.read_text()


@pytest.mark.parametrize("compiler", ["mpicc", "cc"])
def test_an_mpi_without_mpirun_is_used_as_on_a_cray(machine, compiler):
    machine.with_apt()
    machine.program(compiler)
    result = machine.call("install_system_packages false; mpi_compiler; ! mpi_is_the_systems")
    assert (result.returncode, result.stdout) == (0, f"{machine.prefix}/bin/{compiler}\n")
    assert "apt-get" not in machine.log.read_text()


def test_an_fftw_without_its_threads_libraries_is_named(machine):
    machine.program("mpicc")
    machine.program("fftw-wisdom")
    for name in ("include/fftw3.h", "lib/libfftw3.so", "lib/libfftw3_threads.so"):
        machine.add(machine.prefix / name)
    result = machine.call("install_system_packages false")
    assert result.returncode == 1
    assert "libfftw3f_threads" in result.stderr
    machine.add(machine.prefix / "lib/libfftw3f_threads.so")
    assert machine.call("fftw_prefix").stdout == f"{machine.prefix}\n"


def test_installers_speak_to_the_log_unless_they_fail(machine):
    result = machine.call("start_logging; say Installing; echo chatter; step_failed Failed.")
    assert (result.returncode, result.stdout) == (1, "==> Installing\n")
    assert "chatter\nFailed.\n" in result.stderr
    assert "chatter" in (machine.root / "setup.log").read_text()


def test_debians_hdf5_is_not_mixed_with_another_mpi(machine):
    machine.with_apt()
    for name in ("mpirun", "mpicc", "pkg-config"):
        machine.program(name)
    result = machine.call("install_system_packages false")
    assert result.returncode == 0
    assert "parallel HDF5 for this MPI" in result.stderr
    assert "apt-get" not in machine.log.read_text()


def built(machine: Machine) -> list[Path]:
    """Make the project look installed. Returns its sources, then its kernel."""
    root = machine.root
    build = 'echo "built $KIMSIM_BUILD_KERNELS"'
    answer = f'case "$*" in *"pip install"*) {build};; *) echo "{root}/kimsim";; esac'
    machine.add(root / ".venv" / "bin" / "python", answer)
    machine.add(root / ".venv" / "bin" / "kimsim")
    names = ("setup.py", "kernels/hydro.pxi", "kimsim/kernels/baseline.so")
    return [machine.add(root / name) for name in names]


def test_a_choice_of_instruction_sets_is_built_once_and_remembered(machine):
    *_, kernel = built(machine)
    choose = "KIMSIM_BUILD_KERNELS=avx2 install_project"
    assert machine.call(choose).stdout.endswith("built avx2\n")
    assert machine.call(f"{choose}; install_project").stdout == ""
    os.utime(kernel, (1000, 1000))
    assert machine.call("install_project").stdout.endswith("built avx2\n")


def test_a_quick_build_is_for_this_processor_until_a_full_one_is_asked_for(machine):
    *_, kernel = built(machine)
    os.utime(kernel, (1000, 1000))
    assert re.search(r"built (avx512|avx2|baseline)\n", machine.call("install_project true").stdout)
    assert machine.call("install_project true").stdout == ""
    assert machine.call("install_project").stdout.endswith("built \n")
    assert machine.call("install_project; install_project true").stdout == ""
    os.utime(kernel, (1000, 1000))
    machine.program("sbatch")
    assert machine.call("install_project true").stdout.endswith("built \n")


def test_quickstart_needs_no_launcher(machine):
    machine.add(machine.root / "tools" / "bootstrap")
    for name in ("srun", "python", "cat"):
        machine.program(name)
    assert machine.run(machine.root / "tools" / "quickstart").returncode == 0
    assert machine.log.read_text().startswith("python -m kimsim QA10 ")


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ([], "grid.dx=4 --out runs/quickstart"),
        (["run.seed=7"], "grid.dx=4 run.seed=7 --out runs/quickstart-run.seed-7"),
        (["grid/dx=2"], "grid/dx=2 --out runs/quickstart-grid-dx-2"),
    ],
)
def test_quickstart_gives_each_set_of_overrides_a_run(machine, overrides, words):
    machine.add(machine.root / "tools" / "bootstrap")
    for name in ("mpirun", "python"):
        machine.program(name)
    machine.program("nproc", "echo 3")
    for name in ("cat", "sort", "wc"):
        machine.program(name, f'exec {shutil.which(name)} "$@"')
    assert machine.run(machine.root / "tools" / "quickstart", *overrides).returncode == 0
    assert f"mpirun -n 3 python -m kimsim QA10 {words} --resume" in machine.log.read_text()


def test_the_kernels_are_rebuilt_when_a_source_changes_and_only_then(machine):
    *sources, kernel = built(machine)
    for changed in sources:
        for path in (*sources, kernel):
            os.utime(path, (1000, 1000))
        assert machine.call("install_project").stdout == ""
        os.utime(changed, (2000, 2000))
        assert machine.call("install_project; install_project").stdout.count("built") == 1
