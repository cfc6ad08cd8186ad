"""Files of every format version, written from `ramps` at 12.5 Myr, still read as they did."""

import math
import shutil

import numpy as np
import pytest
from support.launch import ROOT
from support.layouts import ramps, ramps_3d, ramps_with_field
from support.magnetic import div_b, plain
from support.problems import CROSSING, MASS_DENSITY

import kimsim
from kimsim.cli import main
from kimsim.io.checkpoint import read_checkpoint, read_config
from kimsim.io.hdf5 import open_for_reading

SAMPLE = ROOT / "tests" / "samples" / "output"
#: Two very short steps from `ramps_with_field`.
SAMPLE_WITH_A_FIELD = ROOT / "tests" / "samples" / "3" / "magnetic"


def test_the_snapshot():
    snapshot = kimsim.open_run(SAMPLE).snapshot(0)
    assert (snapshot["time"], dict(snapshot.sizes)) == (12.5, {"z": 16, "x": 24})
    for name, expected in ramps(snapshot["x"], snapshot["z"]).items():
        assert abs(snapshot[name] / expected - 1).max() < 1e-6


def test_the_profiles():
    profiles = kimsim.open_run(SAMPLE).profiles.sum("phase").isel(time=0)
    assert (profiles["start"], profiles["end"]) == (0, 12.5)
    on_axis = ramps(0.0, profiles["z"])
    np.testing.assert_allclose(profiles["n"], on_axis["n"], rtol=1e-6)
    np.testing.assert_allclose(profiles["pth"], on_axis["pressure"], rtol=1e-6)


def test_the_histograms():
    volume = kimsim.open_run(SAMPLE).histograms["volume"]
    assert (volume * volume["n"]).sum().item() == pytest.approx(3, rel=0.01)
    assert (volume * volume["pressure"]).sum().item() == pytest.approx(3000, rel=0.01)


@pytest.mark.parametrize("version", ["2", "3"])
def test_the_3d_snapshot_and_slices(version):
    run = kimsim.open_run(SAMPLE.parent / version / "output")
    assert dict(run.snapshot(0).sizes) == {"z": 6, "y": 4, "x": 8}
    for gas in (run.snapshot(0), run.face_on(0), run.edge_on(0)):
        assert gas["time"] == 12.5
        # q omega lx t, less ly.
        assert gas.attrs["edge_shift"] == pytest.approx(0.028 * 32 * 12.5 / CROSSING - 16)
        for name, expected in ramps_3d(gas["x"], gas["y"], gas["z"]).items():
            assert abs(gas[name] - expected).max() < 1e-6 * abs(expected).max()


def test_the_field_in_the_snapshot_slices_profiles_and_history():
    run = kimsim.open_run(SAMPLE_WITH_A_FIELD)
    for gas in (run.snapshot(0), run.face_on(0), run.edge_on(0)):
        for name, expected in ramps_with_field(gas["x"], gas["y"], gas["z"]).items():
            assert abs(gas[name] - expected).max() < 1e-6 * abs(expected).max()
    profiles = run.profiles.sum("phase").isel(time=0)
    np.testing.assert_allclose(profiles["bx"], 1 + profiles["z"] / 40, rtol=1e-3)
    support = (1**2 + 2**2 - 0.6**2) * 1e-12 / (8 * np.pi * 1.380649e-16)
    assert run.history["pmag_mean"][0] == pytest.approx(support, rel=1e-3)


def test_a_run_continues_from_the_checkpoint_with_a_field(tmp_path):
    shutil.copytree(SAMPLE_WITH_A_FIELD / "checkpoints", tmp_path / "checkpoints")
    assert main([str(tmp_path), "run.max_steps=4", "--resume", "--quiet"]) == 0
    run = kimsim.open_run(tmp_path)
    assert run.snapshot()["bz"].mean() == pytest.approx(-0.6, rel=1e-6)
    assert run.history["div_b"].max() < 1e-14


def test_a_history_without_the_newer_columns_still_opens():
    run = kimsim.open_run(SAMPLE.with_name("run"))
    assert "toomre_q" not in run.history
    assert run.statistics().mean["h_diff"] == pytest.approx(run.summary["mean"]["h_diff"])


def test_a_three_phase_run_opens_whole_and_goes_on(tmp_path):
    """A tiny dense disk with a scalar, just after its first supernovae."""
    folder = shutil.copytree(ROOT / "tests" / "samples" / "3" / "three-phase", tmp_path / "run")
    run = kimsim.open_run(folder)
    gas, stars, last = run.snapshot(), run.particles(-1), run.history.iloc[-1]
    assert stars["mass"].sum() / 192**2 == pytest.approx(last["star_mass"])
    assert set(run.supernovae["star"]) <= set(stars["id"])
    ejecta = MASS_DENSITY * 1.427 / 1.4 * 32**3 * (gas["n"] * gas["metals"]).sum()
    assert ejecta == pytest.approx(10 * len(run.supernovae), rel=0.01)
    assert "hot" in run.profiles["phase"]
    assert main([str(folder), "--resume", f"run.max_steps={last['step'] + 3:.0f}", "--quiet"]) == 0
    last = kimsim.open_run(folder).history.iloc[-1]
    total = last["mass"] + last["star_mass"] + last["mass_lost"] - last["mass_added"]
    assert total == pytest.approx(60, rel=1e-6)


def test_a_resumed_run_starts_what_its_checkpoint_did_not_measure(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "samples" / "3" / "three-phase", tmp_path / "run")
    before = kimsim.open_run(folder)
    rows, events, density = len(before.history), len(before.supernovae), before.profiles["n"].load()
    assert main([str(folder), "--resume", "run.max_steps=60", "--quiet"]) == 0
    run = kimsim.open_run(folder)
    assert run.history["energy"][: rows - 1].isna().all()
    assert run.history["energy_radiated"].iloc[-1] > 0
    assert run.supernovae["energy"][:events].isna().all()
    columns = run.profiles["n"].sum(("phase", "z")).values
    assert columns == pytest.approx(density.sum().item(), rel=0.05)


def test_a_run_on_the_tilted_grid_opens_whole_and_goes_on(tmp_path):
    """A three-phase disk with a field, just after its first re-indexing."""
    folder = shutil.copytree(ROOT / "tests" / "samples" / "4" / "run", tmp_path / "run")
    run = kimsim.open_run(folder)
    gas, face_on, last = run.snapshot(), run.face_on(), run.history.iloc[-1]
    given = run.supernovae["energy"][: int(last["supernovae"])].sum()
    # The gas also gains the ejecta's motion with their star.
    assert given / 0.192**2 == pytest.approx(last["energy_supernovae"], rel=1e-3)
    assert run.summary["budgets"]["energy_radiated"] > 0
    # That row is from before its step's ejecta.
    assert face_on["surface_density"].mean() == pytest.approx(last["mass"], rel=1e-4)
    for name in ("temperature", "metals", "by"):
        np.testing.assert_allclose(face_on[name], gas[name].isel(z=4), rtol=1e-6)
    assert main([str(folder), "--resume", "run.orbits=0.09", "--quiet"]) == 0
    history = kimsim.open_run(folder).history
    total = history["mass"] + history["star_mass"] + history["mass_lost"] - history["mass_added"]
    np.testing.assert_allclose(total, 45, rtol=1e-6)
    assert history["div_b"].max() < 1e-5


@pytest.mark.parametrize("dx", [1.0, 0.5])
def test_a_field_from_the_fixed_grid_keeps_its_flux_and_gains_no_divergence(dx):
    """A tangle with a net field and a cluster, whose edge has slid by 2.39 cells."""
    path = ROOT / "tests" / "samples" / "3" / "tangle.h5"
    sim = kimsim.Simulation(kimsim.load_config(read_config(path).model_dump(), {"grid.dx": dx}))
    read_checkpoint(path, sim).restore(sim)
    with open_for_reading(path) as file:
        density, stars = file["state"][0].mean(), file["particles"]["y"]
    assert sim.particles["y"] == stars
    for time in (0.13, 0.2):
        sim.advance_to(time)
        gas, turn = plain(sim), 3 * time / CROSSING
        assert sim.gas.geometry.shift(time) * dx == pytest.approx(math.remainder(6 * turn, 5))
        assert gas["n"].mean() == pytest.approx(density, rel=1e-13)
        means = [gas[name].mean() for name in ("bx", "by", "bz")]
        assert means == pytest.approx([1, 5 - turn, -2], rel=1e-7)
        assert div_b(sim) < 1e-13
