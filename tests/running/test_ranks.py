"""A run leaves the same bytes on any number of ranks."""

import numpy as np
import pytest
from support.burst import BURST, burst_with_fault, checkpoints, differences, read_json
from support.launch import ROOT, run_kimsim

from kimsim.io.catalogue import read_catalogue
from kimsim.io.hdf5 import open_for_reading


def test_the_burst_has_remnants_across_slab_and_box_edges(unbroken):
    events = read_catalogue(unbroken / "supernovae.txt")
    assert len(events) >= 20
    assert (np.abs(events["x"]) > 32 - 6).any()
    assert (np.abs(events["z"]) > 28 - 6).any()
    assert (np.abs(events["z"]) < 6).any()
    assert len(set(events["step"])) < len(events), "no step had two at once"


@pytest.mark.parametrize("ranks", [2, 3, 7], ids=["even", "uneven", "four-rows"])
def test_every_file_has_the_same_bits_as_on_one_rank(unbroken, folder, ranks):
    result = run_kimsim(*BURST, "--out", folder, ranks=ranks, check=True)
    assert differences(folder, unbroken) == []
    assert result.stdout.count("log SFR") == 1
    assert result.stderr == ""
    summary = read_json(folder / "summary.json")
    assert summary["ranks"] == ranks
    assert summary["phase_seconds"]["waiting"] > 0
    assert 1 < summary["load_imbalance"] < ranks


def test_single_precision_has_the_same_bits_when_resumed_on_three_ranks(tmp_path):
    single = (*BURST, "run.precision=single")
    run_kimsim(*single, "--out", tmp_path / "one", check=True)
    run_kimsim(*single, "run.max_steps=9", "--out", tmp_path / "three", check=True)
    run_kimsim(*single, "--resume", "--out", tmp_path / "three", ranks=3, check=True)
    assert differences(tmp_path / "three", tmp_path / "one") == []


def test_serial_h5py_writes_the_same_files_and_says_how_to_do_better(unbroken, folder):
    result = burst_with_fault("serial_h5py()", folder, ranks=3, check=True)
    assert differences(folder, unbroken) == []
    assert len(result.stderr.splitlines()) == 1
    assert "HDF5_MPI=ON" in result.stderr


def test_too_many_ranks_are_told_the_most_that_fit_and_write_nothing(folder):
    result = run_kimsim(*BURST, "grid.lz=16", "--out", folder, ranks=3)
    assert result.returncode == 2
    (message,) = (line for line in result.stderr.splitlines() if line.startswith("kimsim:"))
    assert " 2" in message
    assert not folder.exists()


@pytest.mark.timeout(900)
def test_the_fiducial_model_takes_steps_on_64_ranks(folder):
    arguments = ("configs/QA10x2.yaml", "run.max_steps=3", "--out", folder)
    run_kimsim(*arguments, ranks=64, cwd=ROOT, timeout=800, check=True)
    summary = read_json(folder / "summary.json")
    assert (summary["ranks"], summary["steps"]) == (64, 3)
    with open_for_reading(checkpoints(folder)[-1]) as file:
        state = file["state"][()]
    assert state.shape == (5, 512, 1024)
    # Table 1's 10 M_sun/pc^2; n_H = 1 is 0.0346 M_sun/pc^3, and a cell is 1 pc high.
    assert state[0].sum(axis=0).mean() * 0.0346 == pytest.approx(10, rel=1e-3)
