"""A star keeps the mass fractions of the gas that made it."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.clouds import SINKS, dyed_cloud
from support.launch import ROOT
from support.problems import box, fill

import kimsim
from kimsim.analysis import Run
from kimsim.io.checkpoint import read_checkpoint, read_config, write_checkpoint
from kimsim.io.folder import RunFolder
from kimsim.io.snapshots import write_snapshot


def mass_of_dye(sim):
    gas, stars = sim.gather(), sim.particles
    return sim.gas.cell_mass * (gas["n"] * gas["dye"]).sum() + (stars["mass"] * stars["dye"]).sum()


def test_a_sink_takes_the_dye_that_the_gas_loses_and_keeps_it_in_its_files(tmp_path):
    sim, resumed = dyed_cloud(), dyed_cloud()
    folder, before = RunFolder(tmp_path, sim.config.name), mass_of_dye(sim)
    write_snapshot(folder.snapshot(0), sim)
    sim.advance_to(2.6)
    write_checkpoint(tmp_path / "checkpoint.h5", sim, {})
    read_checkpoint(tmp_path / "checkpoint.h5", resumed).restore(resumed)
    first = sim.particles["dye"].item()
    for each in (sim, resumed):
        each.advance_to(3.5)
    (sink,) = sim.particles
    assert mass_of_dye(sim) == pytest.approx(before, rel=1e-12)
    assert 0 < sink["dye"] < first < 1  # The dyed core fell in first.
    assert sink["scalars.age"] == 0.3
    assert_array_equal(resumed.particles, sim.particles)
    write_snapshot(folder.snapshot(1), sim)
    run = Run(folder, sim.config)
    assert [run.particles(n)["dye"].tolist() for n in (0, 1)] == [[], [sink["dye"]]]


def test_sinks_merge_by_mass_and_runaways_have_their_clusters_fractions():
    keys = {"scalars.dye.initial": 0.5, "feedback.supernovae": True, "feedback.momentum": 100}
    sim = box(16, 8, "star_formation", ny=8, dx=4.0, keys=SINKS | keys)
    fill(sim, n=1, temperature=100)
    sim.add_cluster(x=[-25, 0, 5, 25], mass=[1, 3e3, 1e3, 1e6], age=[50, 0, 0, 5])
    sim.star_particles.fractions[1:, 0] = 0.2, 1.0, 0.9
    sim.step(until=0.01)
    stars = sim.particles
    assert stars["dye"][:3] == pytest.approx([0.5, 0.4, 0.9])
    assert set(stars["dye"][stars["kind"] == "runaway"]) == {0.9}


def test_stars_of_an_older_checkpoint_have_unknown_fractions_but_for_a_new_scalar():
    path = ROOT / "tests/samples/3/three-phase/checkpoints/000000038.h5"
    keys = {"scalars.dye.initial": 0.25}
    sim = kimsim.Simulation(kimsim.load_config(read_config(path).model_dump(), keys), resumes=True)
    read_checkpoint(path, sim).restore(sim)
    assert np.isnan(sim.particles["metals"]).all()
    assert set(sim.particles["dye"]) == {0.25}
