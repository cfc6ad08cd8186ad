"""Reading a run's folder: finished, live, killed or damaged."""

import shutil

import numpy as np
import pytest
from support.burst import wait_until
from support.launch import kill, kimsim_command, run_python, started

import kimsim
from kimsim.analysis import MissingData
from kimsim.errors import InputError
from kimsim.io.hdf5 import import_h5py
from kimsim.io.intervals import interval_files


def test_the_frames_hold_the_files_numbers_with_units(run):
    np.testing.assert_array_equal(run.history, np.loadtxt(run.folder.history))
    np.testing.assert_array_equal(run.supernovae, np.loadtxt(run.folder.catalogue))
    assert run.history.attrs["units"]["sfr"] == "M_sun/kpc^2/yr"
    assert run.supernovae.attrs["units"]["z"] == "pc"
    assert len(run.supernovae) == run.summary["supernovae"] > 50


def test_every_array_and_coordinate_has_units(run):
    for dataset in (run.snapshot(), run.profiles, run.histograms, run.mean_profiles()):
        bare = {name for name, array in dataset.variables.items() if "units" not in array.attrs}
        assert bare <= {"phase", "samples", "step"}


def test_snapshots_and_profiles_hold_the_disks_surface_density(run):
    per_cell = 4 * 0.0346  # M_sun/pc^2 in a 4 pc cell at n_H = 1
    columns = run.profiles["n"].sum(["phase", "z"]) * per_cell
    np.testing.assert_allclose(columns, 20, rtol=1e-4)
    assert run.snapshot()["n"].mean("x").sum().item() * per_cell == pytest.approx(20, rel=1e-4)


def test_the_intervals_cover_the_run_without_gap_or_overlap(run):
    for series, count in ((run.profiles, 150), (run.histograms, 30)):
        edges = [0.0, *series["end"].values]
        assert series["start"].values.tolist() == edges[:-1]
        assert (len(edges) - 1, edges[-1]) == (count, run.summary["time"])


def test_profiles_histograms_and_history_agree_on_the_bound_gas(run):
    bound = 1 - run.statistics().mean["f_diff"]
    mass = run.mean_profiles()["n"].sum("z")
    assert (mass.sel(phase="bound") / mass.sum()).item() == pytest.approx(bound, rel=0.01)
    in_bins = run.mean_histograms()["mass"].sel(n=slice(50, None)).sum().item()
    assert in_bins == pytest.approx(bound, rel=0.03)


def test_the_summary_is_the_time_average_of_the_last_orbit(run):
    last = run.history[run.history["orbit"] >= 2]
    span = last["time"].iloc[-1] - last["time"].iloc[0]
    for name in ("h_diff", "n0", "vz_diff", "sfr"):
        mean = np.trapezoid(last[name], last["time"]) / span
        assert run.summary["mean"][name] == pytest.approx(mean, rel=0.005)
        assert run.summary["std"][name] == pytest.approx(last[name].std(), rel=0.05)
    assert run.statistics().error.items() >= run.summary["error"].items()
    mean_q = np.trapezoid(last["toomre_q"], last["time"]) / span
    assert run.statistics().mean["toomre_q"] == pytest.approx(mean_q, rel=0.005)


def test_a_run_can_be_read_while_it_goes_and_after_it_is_killed(tmp_path):
    def read_all():
        live = kimsim.open_run(tmp_path)
        assert live.summary["time"] == live.history["time"].iloc[-1] > 0
        assert live.snapshot()["n"].min() > 0
        assert live.mean_profiles()["volume"].sum("phase").values == pytest.approx(1)
        assert live.mean_histograms()["mass"].sum().item() == pytest.approx(1)
        return live.summary["steps"]

    endless = ("QA10", "grid.dx=4", "run.orbits=1000", "output.histogram_every=0.01")
    with started(kimsim_command(*endless, "--out", tmp_path, "--quiet")) as process:
        wait_until(lambda: interval_files(tmp_path / "histograms"))
        first = read_all()
        wait_until(lambda: read_all() > first)
        assert process.poll() is None
        kill(process)
    assert read_all() > first


def test_a_summary_that_the_history_has_outrun_is_not_believed(folder):
    path = folder / "QA20.hst"
    row = np.loadtxt(path)[-1]
    row[[0, 2]] += 1
    with path.open("a") as file:
        np.savetxt(file, [row])
    assert kimsim.open_run(folder).summary["time"] == row[0]


def test_a_run_that_has_only_its_config_says_what_it_lacks(run, tmp_path):
    shutil.copy(run.folder.config, tmp_path)
    empty = kimsim.open_run(tmp_path)
    assert (len(empty.history), len(empty.supernovae), empty.snapshots) == (0, 0, [])
    for lack, read in {
        "no history": empty.statistics,
        "no snapshots": empty.snapshot,
        "no z profiles": empty.mean_profiles,
        "no n-P histograms": empty.mean_histograms,
    }.items():
        with pytest.raises(MissingData, match=lack):
            read()


def test_nothing_starts_mpi(run):
    script = """
import sys, kimsim
from kimsim.analysis import figures, movie
run = kimsim.open_run(sys.argv[1])
run.summary, run.supernovae, run.snapshot(), run.mean_histograms()
from mpi4py import rc
rc.initialize = False
from mpi4py import MPI
print(MPI.Is_initialized())
"""
    no_transport = {"OMPI_MCA_pml": "none-such"}
    assert run_python("-c", script, run.path, env=no_transport, check=True).stdout == "False\n"


def test_a_wrong_folder_index_or_window_is_named(run, tmp_path):
    with pytest.raises(InputError, match="no such folder"):
        kimsim.open_run(tmp_path / "absent")
    with pytest.raises(InputError, match="not a run's folder"):
        kimsim.open_run(tmp_path)
    with pytest.raises(MissingData, match="snapshots 0 to 30, not 31"):
        run.snapshot(31)
    with pytest.raises(MissingData, match="the stored intervals run from 0 to 329"):
        run.mean_profiles(400, 500)


def test_a_damaged_interval_is_left_out_and_a_damaged_snapshot_is_named(folder):
    damaged = kimsim.open_run(folder)
    for path in (interval_files(folder / "histograms")[3], damaged.snapshots[3]):
        path.write_bytes(path.read_bytes()[:3000])
    with pytest.warns(UserWarning, match="is damaged.*left out"):
        assert damaged.histograms.sizes["time"] == 29
    with pytest.raises(InputError, match=r"00003\.athdf is damaged"):
        damaged.snapshot(3)
    assert damaged.snapshot(4)["orbit"].item() == pytest.approx(0.4, abs=0.001)


@pytest.mark.filterwarnings("error::UserWarning")
def test_profiles_that_are_open_in_h5py_are_not_left_out(folder):
    with import_h5py().File(interval_files(folder / "profiles")[3]):
        assert kimsim.open_run(folder).profiles.sizes["time"] == 150


def test_a_newer_format_is_refused(folder):
    newer = kimsim.open_run(folder)
    for path in (interval_files(folder / "profiles")[0], newer.snapshots[-1]):
        with import_h5py().File(path, "r+") as file:
            file.attrs["format_version"] = 9
    for read in (newer.mean_profiles, newer.snapshot):
        with pytest.raises(InputError, match=r"^\S+ is a [a-z ]+ of format version 9"):
            read()
