"""The wheel and the source archive are whole, and the installed program works."""

import json
import shutil
import sys
import tarfile
from pathlib import Path

import pytest
from support.installed import BUILD_TIMEOUT, ISOLATED, outside
from support.launch import run, run_python

from kimsim import kernels
from kimsim.io.hdf5 import open_for_reading

FEW_STEPS = ("QA10", "grid.dx=4", "run.max_steps=20")

pytestmark = pytest.mark.timeout(2 * BUILD_TIMEOUT)


@pytest.fixture(scope="module")
def one_rank_run(programs, tmp_path_factory) -> Path:
    folder = tmp_path_factory.mktemp("work")
    outside(programs / "kimsim", *FEW_STEPS, cwd=folder)
    return folder / "runs" / "QA10"


def dataset(folder: Path, pattern: str, name: str) -> bytes:
    with open_for_reading(max(folder.glob(pattern))) as file:
        return file[name][...].tobytes()


def test_the_installed_program_runs_a_shipped_model_and_knows_its_commit(one_rank_run, checkout):
    summary = json.loads((one_rank_run / "summary.json").read_text())
    assert summary["steps"] == 20
    assert summary["commit"] == outside("git", "rev-parse", "HEAD", cwd=checkout).stdout.strip()


def test_serial_h5py_on_three_ranks_writes_the_same_files_and_says_so_once(
    programs, one_rank_run, tmp_path
):
    result = outside(programs / "kimsim", *FEW_STEPS, "--out", "run", cwd=tmp_path, ranks=3)
    assert (result.stdout + result.stderr).count("h5py is serial") == 1
    for pattern, name in (("checkpoints/*.h5", "state"), ("*.athdf", "prim")):
        assert dataset(tmp_path / "run", pattern, name) == dataset(one_rank_run, pattern, name)


def test_the_doctor_warns_of_serial_h5py_and_of_kernels_left_out(programs, tmp_path):
    output = outside(programs / "kimsim", "doctor", cwd=tmp_path).stdout
    assert "serial build" in output
    assert "HDF5_MPI=ON" in output
    assert ("KIMSIM_BUILD_KERNELS=all" in output) == (len(kernels.available()) > 1)


def test_python_m_kimsim_runs_from_the_root_of_an_unbuilt_checkout(programs, checkout, tmp_path):
    """There, the checkout's package hides the installed one, which alone has the kernels."""
    outside(
        programs / "python", "-m", "kimsim", *FEW_STEPS, "--out", tmp_path / "run", cwd=checkout
    )
    assert json.loads((tmp_path / "run" / "summary.json").read_text())["steps"] == 20


def test_the_wheel_holds_every_file_of_the_package_and_every_module_imports(programs, checkout):
    (installed,) = programs.parent.glob("lib/python*/site-packages/kimsim")
    tracked = outside("git", "ls-files", cwd=checkout / "kimsim").stdout.splitlines()
    assert [name for name in tracked if not (installed / name).is_file()] == []
    modules = [
        "kimsim." + name.removesuffix(".py").replace("/", ".").removesuffix(".__init__")
        for name in tracked
        if name.endswith(".py") and not name.startswith("__")
    ]
    modules.remove("kimsim.analysis.reading.yt_frontend")  # It needs yt, which is optional.
    outside(programs / "python", "-c", f"import {', '.join(modules)}", cwd=programs)


def test_a_checkout_with_no_kernels_anywhere_says_how_to_build_them(programs, checkout, tmp_path):
    (installed,) = programs.parent.glob("lib/python*/site-packages/kimsim")
    hidden = installed.rename(installed.with_name("hidden"))
    try:
        command = [programs / "python", "-m", "kimsim", *FEW_STEPS, "--out", tmp_path / "run"]
        result = run(command, cwd=checkout, env=ISOLATED)
    finally:
        hidden.rename(installed)
    assert result.returncode == 1
    assert "tools/bootstrap" in result.stderr
    assert "Traceback" not in result.stderr


def test_an_unknown_instruction_set_stops_the_build(checkout):
    result = run_python("setup.py", "--version", cwd=checkout, env={"KIMSIM_BUILD_KERNELS": "mmx"})
    assert result.returncode == 1
    assert "KIMSIM_BUILD_KERNELS has 'mmx'" in result.stderr


def test_the_source_archive_holds_what_a_build_needs(checkout, tmp_path):
    source = shutil.copytree(checkout, tmp_path / "source")
    outside(sys.executable, "-m", "build", "--sdist", "--no-isolation", cwd=source)
    with tarfile.open(next(source.glob("dist/*.tar.gz"))) as archive:
        packed = {name.partition("/")[2] for name in archive.getnames()}
    needed = outside("git", "ls-files", "kernels", "configs", "kimsim", "setup.py", cwd=checkout)
    assert set(needed.stdout.splitlines()) <= packed
