"""A branch honours each key that it changes, or refuses it."""

import shlex

import numpy as np
import pytest
from support.burst import burst_here, checkpoints, differences, read_json
from support.problems import box, fill

from kimsim.cli import main
from kimsim.config import load_config
from kimsim.config.branching import Branch, refused_keys
from kimsim.io.checkpoint import read_checkpoint, write_checkpoint
from kimsim.io.hdf5 import open_for_reading
from kimsim.io.history import read_history
from kimsim.simulation import Simulation

LUMP = """import kimsim
class Lump(kimsim.Plugin):
    def __init__(self, config, n: float = 1.0):
        self.n = n
    def initial_state(self, x, z):
        return {"n": self.n, "temperature": 8000}
"""


def state(checkpoint):
    with open_for_reading(checkpoint) as file:
        return file["state"][()]


def test_keys_that_cannot_act_are_refused_together_and_the_advice_works(unbroken, folder, capsys):
    changes = {
        **{"disk.surface_density": 20, "disk.sound_speed": 5, "disk.perturbation": 0.2},
        **{"disk.perturbation_modes": 4, "gas.mass_per_hydrogen": 1, "grid.lx": 32},
        **{"run.seed": 2, "feedback.prior_sfr": 1e-3, "disk.profile": "exponential"},
    }
    words = [f"{key}={value}" for key, value in changes.items()]
    others = ["physics.star_formation=false", "feedback.averaging_myr=1", "--restart", unbroken]
    assert burst_here(folder, *words, *others) == 2
    assert not folder.exists()
    _, *lines, advice = capsys.readouterr().err.splitlines()
    assert {line.split()[0] for line in lines} == changes.keys()
    assert burst_here(folder, *others, *shlex.split(advice.partition(" use ")[2])) == 0


@pytest.mark.parametrize(
    ("parent", "change", "is_refused"),
    [
        ({}, {"physics.magnetic_field": True, "magnetic.beta": 1}, False),
        ({"physics.magnetic_field": True}, {"magnetic.beta": 1}, True),
        ({}, {"driving.power": 1, "driving.duration": 150}, False),
        ({}, {"driving.power": 1, "driving.duration": 50}, True),
        ({"driving.power": 1}, {"driving.duration": 50}, False),
    ],
)
def test_a_key_counts_if_it_can_still_act_at_100_myr(parent, change, is_refused):
    configs = (load_config("QA10-3DS", keys) for keys in (parent, parent | change))
    assert bool(refused_keys(Branch(*configs, time=100.0))) == is_refused


def test_rescaled_gas_has_the_new_mass_at_the_old_velocities_and_temperatures(unbroken, tmp_path):
    words = ("disk.surface_density=25", "run.orbits=0.011", "--restart", unbroken, "--rescale-gas")
    whole, parts = tmp_path / "whole", tmp_path / "parts"
    assert burst_here(whole, *words) == 0
    np.testing.assert_allclose(state(checkpoints(whole)[0]), 2.5 * state(checkpoints(unbroken)[-1]))
    assert read_history(whole / "burst.hst")["mass"] == pytest.approx(25, rel=1e-12)
    assert read_json(whole / "parent.json")["changes"]["mass"] == pytest.approx([10, 25])

    assert burst_here(parts, *words, "--resume", "--walltime", "0") == 75
    assert burst_here(parts, *words, "--resume") == 0
    assert differences(parts, whole) == []


def test_a_box_that_is_refilled_begins_a_history_of_its_own(tmp_path):
    leaky = ("grid.z_boundary=outflow", "run.max_steps=60")
    assert burst_here(tmp_path / "parent", *leaky) == 0
    assert read_history(tmp_path / "parent/burst.hst")["mass"][-1] < 9.99
    refill = ("--restart", tmp_path / "parent", "--rescale-gas")
    assert burst_here(tmp_path / "branch", *leaky, *refill) == 0
    history = read_history(tmp_path / "branch/burst.hst")
    assert (history["step"][0], history["mass"][0]) == (60, pytest.approx(10, rel=1e-12))


def test_only_a_branch_can_be_rescaled(folder, capsys):
    assert burst_here(folder, "--rescale-gas") == 2
    assert "add --restart" in capsys.readouterr().err


def test_a_plugin_that_only_sets_the_initial_state_cannot_change(tmp_path, folder, capsys):
    (tmp_path / "lump.py").write_text(LUMP)
    lump = (f"plugins.lump.use={tmp_path}/lump.py:Lump", "run.max_steps=2")
    assert burst_here(tmp_path / "parent", *lump) == 0
    assert burst_here(folder, *lump, "plugins.lump.n=3", "--restart", tmp_path / "parent") == 2
    assert "another plugins.lump.n: the plugin lump only sets" in capsys.readouterr().err
    assert burst_here(folder, *lump, "feedback.f_rad=2", "--restart", tmp_path / "parent") == 0


def test_each_supernova_keeps_the_stars_that_it_stood_for(tmp_path):
    """A 2D slice is as thick as a remnant, so the radius sets the area of those stars."""
    sim, stars = None, 0.0  # M_sun/pc^2
    for mass, radius in ((100, 4), (300, 4), (300, 6), (300, 6)):
        keys = {"star_formation.mass_per_supernova": mass, "feedback.radius": radius}
        keys |= {"feedback.averaging_myr": 1, "feedback.momentum": 0}
        parent, sim = sim, box(16, 16, keys=keys)
        fill(sim, n=1.0, temperature=100.0)
        if parent:
            write_checkpoint(tmp_path / "parent.h5", parent, {})
            read_checkpoint(tmp_path / "parent.h5", sim).restore(sim)
        sim.advance_to(sim.time + 0.2)
        sim.explode()
        stars += mass / (16 * 2 * radius)
        assert sim.measure().history["sfr"] == pytest.approx(stars)  # Per Myr: as per kpc^2 and yr.
    sim.advance_to(1.3)
    assert sim.measure().history["sfr"] == pytest.approx(stars - 100 / (16 * 8))


@pytest.mark.parametrize(("age", "status"), [(5, 0), (100, 2)])
def test_another_seed_counts_if_clusters_can_still_explode(age, status, tmp_path, folder):
    words = ["grid.dx=4", "grid.lx=32", "grid.lz=32", "physics.star_formation=false"]
    sim = Simulation(load_config("QA10-3DS", words))
    sim.add_cluster(mass=100, age=age)
    write_checkpoint(parent := tmp_path / "parent.h5", sim, {})
    words += ["run.seed=2", "run.max_steps=1", "--restart", str(parent), "--out", str(folder)]
    assert main(["QA10-3DS", *words]) == status
