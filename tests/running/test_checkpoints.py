"""A checkpoint is sound, or it is known not to be."""

import shutil

import numpy as np
import pytest
from support.burst import BURST, burst_here, checkpoints, contents, differences
from support.launch import run_kimsim

import kimsim
from kimsim.errors import InputError
from kimsim.io.checkpoint import read_checkpoint
from kimsim.io.hdf5 import import_h5py, open_for_reading


def truncate(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def change_one_bit_of_the_last_row(path):
    with import_h5py().File(path, "r+") as file:
        file["state"][4, -1, -1] = np.nextafter(file["state"][4, -1, -1], 0)


def swap_two_rows(path):
    with import_h5py().File(path, "r+") as file:
        file["state"][:, :2] = file["state"][:, :2][:, ::-1]


def change_the_time(path):
    with import_h5py().File(path, "r+") as file:
        file.attrs["time"] += 1


def forget_a_supernova(path):
    with import_h5py().File(path, "r+") as file:
        file["supernovae"] = file.pop("supernovae")[1:]


def make_foreign(path):
    with import_h5py().File(path, "w") as file:
        file["state"] = np.ones((5, 28, 32))


DAMAGE = {
    truncate: "truncated",
    change_one_bit_of_the_last_row: "checksum",
    swap_two_rows: "checksum",
    change_the_time: "checksum",
    forget_a_supernova: "checksum",
    make_foreign: "not a kimsim checkpoint",
    lambda path: path.write_bytes(b""): "not an HDF5 file",
}


@pytest.mark.parametrize(("damage", "diagnosis"), DAMAGE.items())
def test_a_damaged_checkpoint_is_named_and_skipped(unbroken, finished, damage, diagnosis, capsys):
    newest = checkpoints(finished)[-1]
    damage(newest)
    branch = finished.with_name("branch")
    assert burst_here(branch, "--restart", newest) == 2
    assert diagnosis in capsys.readouterr().err
    assert not branch.exists()

    damaged = newest.read_bytes()
    assert burst_here(finished, "--resume") == 0
    (warning,) = capsys.readouterr().err.splitlines()
    assert "skipped" in warning
    assert newest.name in warning
    assert differences(finished, unbroken) == []
    assert newest.with_suffix(".h5.damaged").read_bytes() == damaged


def test_damage_in_one_ranks_rows_makes_all_ranks_skip(unbroken, finished):
    change_one_bit_of_the_last_row(checkpoints(finished)[-1])
    result = run_kimsim(*BURST, "--resume", "--out", finished, ranks=3, check=True)
    assert result.stderr.count("skipped") == 1
    assert differences(finished, unbroken) == []


def test_a_run_with_no_sound_checkpoint_is_left_alone(finished, capsys):
    for path in checkpoints(finished):
        truncate(path)
    before = contents(finished)
    assert burst_here(finished, "--resume") == 2
    assert "no sound checkpoint" in capsys.readouterr().err
    assert contents(finished) == before


def test_a_newer_format_is_refused_and_not_skipped(finished, capsys):
    with import_h5py().File(checkpoints(finished)[-1], "r+") as file:
        file.attrs["format_version"] = 99
    before = contents(finished)
    assert burst_here(finished, "--resume") == 2
    assert "format version 99" in capsys.readouterr().err
    assert contents(finished) == before


def test_a_missing_file_or_a_snapshot_is_no_place_to_restart(unbroken, folder, capsys):
    for path, cause in [
        (unbroken / "absent.h5", "No such file"),
        (unbroken / "profiles", "has no checkpoints"),
        (unbroken / "burst.out1.00000.athdf", "not a kimsim checkpoint"),
    ]:
        assert burst_here(folder, "--restart", path) == 2
        assert cause in capsys.readouterr().err


def test_no_flipped_bit_changes_what_is_read_unnoticed(unbroken, tmp_path):
    sim = kimsim.Simulation(kimsim.load_config(unbroken / "config.yaml"))
    path = shutil.copy(checkpoints(unbroken)[-1], tmp_path / "checkpoint.h5")
    original, sound = path.read_bytes(), read_checkpoint(path, sim)
    random = np.random.default_rng(1)
    with open_for_reading(path) as file:
        gas = range(file["state"].id.get_offset(), file["state"].id.get_offset() + 5 * 28 * 32 * 8)
    places = [place for place in range(len(original)) if place not in gas]
    sound.restore(sim)
    state, refused = sim.gas.conserved.copy(), 0
    for place in random.choice(places, 200):
        data = bytearray(original)
        data[place] ^= 1 << random.integers(8)
        path.write_bytes(data)
        try:
            read = read_checkpoint(path, sim)
        except InputError:
            refused += 1
            continue
        assert read.attributes == sound.attributes
        read.restore(sim)
        assert np.array_equal(sim.gas.conserved, state)
        assert all(np.array_equal(read.arrays[name], sound.arrays[name]) for name in sound.arrays)
    assert refused > 100  # The rest fall in the file's padding.
