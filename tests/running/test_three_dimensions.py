"""A 3D run leaves the same bytes however it is shared or broken off, and copies no slab."""

import signal
import tracemalloc

import numpy as np
import pytest
from support.burst import IN_3D, burst_here, burst_with_fault, checkpoints, differences, read_json
from support.launch import ROOT, run_kimsim

import kimsim
from kimsim.io import collective
from kimsim.io.catalogue import read_catalogue
from kimsim.io.checkpoint import read_checkpoint, write_checkpoint
from kimsim.io.hdf5 import open_for_reading


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken") / "run"
    assert burst_here(folder, *IN_3D, "--quiet") == 0
    return folder


def last_state(folder):
    with open_for_reading(checkpoints(folder)[-1]) as file:
        return file["state"][()]


def test_the_burst_has_remnants_across_every_edge(unbroken):
    events = read_catalogue(unbroken / "supernovae.txt")
    for axis, half_side in {"x": 16, "y": 8, "z": 28}.items():
        assert (np.abs(events[axis]) > half_side - 6).any()
    assert last_state(unbroken).shape == (5, 28, 8, 16)
    assert "16 x 8 x 28 cells" in (unbroken / "run.log").read_text()


@pytest.mark.parametrize(
    ("ranks", "fault"),
    [(3, "small_blocks()"), (2, "small_blocks(), serial_h5py()")],
    ids=["uneven", "through-rank-0"],
)
def test_every_file_has_the_same_bits_as_on_one_rank(unbroken, folder, ranks, fault):
    burst_with_fault(fault, folder, *IN_3D, ranks=ranks, check=True)
    assert differences(folder, unbroken) == []


def test_a_run_that_is_killed_extended_and_moved_to_other_ranks_ends_the_same(unbroken, folder):
    assert burst_here(folder, *IN_3D[:-1], "run.max_steps=7") == 0
    for moment in [("os.rename", "checkpoints/.", 2), ("os.rename", "athdf", 1)]:
        result = burst_with_fault(f"kill{moment}", folder, *IN_3D, "--resume")
        assert result.returncode == -signal.SIGKILL, result.stderr
    run_kimsim(folder, "--resume", ranks=2, check=True)
    assert differences(folder, unbroken) == []


def test_writing_verifying_and_restoring_a_checkpoint_copy_no_slab(tmp_path, monkeypatch):
    monkeypatch.setattr(collective, "BLOCK_BYTES", 1)
    sim = kimsim.Simulation(kimsim.load_config("QA10-3DS", ["grid.dx=4"]))
    path, state = tmp_path / "checkpoint.h5", sim.gas.conserved.copy()
    write_checkpoint(path, sim, {})  # Imports are no part of the measure.
    tracemalloc.start()
    try:
        write_checkpoint(path, sim, {})
        sim.gas.conserved[...] = 1
        read_checkpoint(path, sim).restore(sim)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < state.nbytes / 10
    assert np.array_equal(sim.gas.conserved, state)


@pytest.mark.timeout(900)
def test_the_fiducial_model_takes_steps_on_64_ranks(folder):
    narrow = ("grid.lx=256", "grid.ly=24", "run.max_steps=3", "--out", folder)
    run_kimsim("configs/QA10-3DF.yaml", *narrow, ranks=64, cwd=ROOT, timeout=800, check=True)
    summary, state = read_json(folder / "summary.json"), last_state(folder)
    assert (summary["ranks"], summary["steps"], state.shape) == (64, 3, (5, 256, 12, 128))
    # 10 M_sun/pc^2; n_H = 1 is 0.0346 M_sun/pc^3, and a cell is 2 pc high.
    assert state[0].sum(axis=0).mean() * 0.0346 * 2 == pytest.approx(10, rel=1e-3)
