"""A run leaves the same bytes on any number of ranks."""

import numpy as np
from support.burst import BURST, burst_with_fault, differences, read_json
from support.launch import run_kimsim

from kimsim.io.catalogue import read_catalogue


def test_the_burst_has_remnants_across_slab_and_box_edges(unbroken):
    events = read_catalogue(unbroken / "supernovae.txt")
    assert len(events) >= 20
    assert (np.abs(events["x"]) > 32 - 6).any()
    assert (np.abs(events["z"]) > 28 - 6).any()
    assert (np.abs(events["z"]) < 6).any()
    assert len(set(events["step"])) < len(events), "no step had two at once"


def test_every_file_has_the_same_bits_as_on_one_rank(unbroken, folder):
    ranks = 5  # Their slabs are uneven, and gravity transposes its spectrum.
    result = run_kimsim(*BURST, "--out", folder, ranks=ranks, check=True)
    assert differences(folder, unbroken) == []
    assert result.stdout.count("log SFR") == 1
    assert result.stderr == ""
    summary = read_json(folder / "summary.json")
    assert summary["ranks"] == ranks
    assert summary["phase_seconds"]["waiting"] > 0
    assert 1 < summary["load_imbalance"] < ranks


def test_serial_h5py_writes_the_same_files_and_says_how_to_do_better(unbroken, folder):
    result = burst_with_fault("serial_h5py()", folder, ranks=2, check=True)
    assert differences(folder, unbroken) == []
    assert len(result.stderr.splitlines()) == 1
    assert "kimsim doctor" in result.stderr


def test_too_many_ranks_are_told_the_most_that_fit_and_write_nothing(folder):
    result = run_kimsim(*BURST, "grid.lz=16", "--out", folder, ranks=3)
    assert result.returncode == 2
    (message,) = (line for line in result.stderr.splitlines() if line.startswith("kimsim:"))
    assert " 2" in message
    assert not folder.exists()
