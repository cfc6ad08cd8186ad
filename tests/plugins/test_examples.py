"""Each of examples/ runs at a small size, and does what theory says that it should."""

import math
import runpy
import sys

import h5py
import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from PIL import Image
from support.burst import checkpoints, differences
from support.launch import ROOT, environment, run_kimsim
from support.problems import CROSSING, GAMMA, RAM, fill
from support.riemann import Side, solution

import kimsim
from kimsim.config.cautions import cautions
from kimsim.config.schema import Physics

EXAMPLES = ROOT / "examples"
NOTHING_ELSE = {f"physics.{name}": False for name in Physics.model_fields}

in_both_geometries = pytest.mark.parametrize("ly", [None, 32], ids=["2D", "3D"])


def simulation(name, ly, keys):
    keys = {"grid.ly": ly, **NOTHING_ELSE, **keys}
    return kimsim.Simulation(kimsim.load_config(EXAMPLES / f"{name}.yaml", keys))


@in_both_geometries
@pytest.mark.parametrize("config", sorted(EXAMPLES.glob("*.yaml")), ids=lambda path: path.stem)
def test_the_config_runs(config, ly, tmp_path):
    keys = {"grid.lx": 32, "grid.ly": ly, "grid.dx": 4, "run.max_steps": 3}
    if config.stem == "superbubble":  # Clusters need 3D.
        keys["grid.ly"] = 32
    assert kimsim.run(config, keys, out=tmp_path, quiet=True).summary["steps"] == 3


def test_none_draws_a_caution_until_supernovae_are_placed_in_an_open_or_coarse_box():
    for path in EXAMPLES.glob("*.yaml"):
        assert list(cautions(kimsim.load_config(path))) == [], path
    keys = {"grid.z_boundary": "outflow", "grid.dx": 16}
    text = " ".join(cautions(kimsim.load_config(EXAMPLES / "random_supernovae.yaml", keys)))
    assert "drive most of the gas out" in text
    assert "does not resolve a supernova remnant" in text


@in_both_geometries
def test_the_drag_counts_the_energy_that_it_takes_from_a_wind(ly):
    sim = simulation("drag", ly, {"grid.dx": 8, "grid.lx": 32, "grid.lz": 32})
    fill(sim, n=2, vz=10, pressure=3000)
    sim.advance_to(5.0)
    history, speed = sim.measure().history, 10 / math.e
    assert sim.gather()["vz"] == pytest.approx(speed)
    assert history["energy_lost"] == pytest.approx((10**2 - speed**2) / 2)
    assert history["drag_power"] == pytest.approx(speed**2 / 5)


@in_both_geometries
def test_a_weak_arm_drives_a_sound_wave_to_twice_its_static_amplitude(ly):
    depth, sound = 0.01, 10.0
    sim = simulation("spiral_arm", ly, {"grid.dx": 8, "grid.lz": 32, "plugins.arm.depth": depth})
    fill(sim, n=1, pressure=RAM * sound**2 / GAMMA)
    sim.advance_to(CROSSING * 1024 / sound / 2)
    assert sim.measure().history["arm_contrast"] == pytest.approx(2 * depth / sound**2, rel=1e-3)


def test_a_cluster_swings_in_the_arm_with_the_period_of_its_well():
    keys = {"grid.dx": 8, "grid.lx": 64, "grid.lz": 32}
    sim = simulation("spiral_arm", 32, keys)
    sim.add_cluster(x=0.5, mass=0, age=50)
    sim.advance_to(CROSSING * 64 / math.sqrt(30) / 2)
    assert sim.particles["x"] == pytest.approx(-0.5, rel=1e-3)


def test_the_superbubbles_energy_is_all_accounted_for(tmp_path, monkeypatch):
    keys = {f"grid.l{axis}": 128 for axis in "xyz"} | {"run.max_steps": 60}
    kimsim.run(EXAMPLES / "superbubble.yaml", keys, out=tmp_path, quiet=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["budget", "."])
    names = runpy.run_path(str(EXAMPLES / "superbubble_budget.py"))
    supernovae = (names["run"].supernovae["time"] < names["history"].index[-1]).sum()
    assert sum(names["ends"].values()).iloc[-1] == pytest.approx(supernovae, rel=1e-3)
    assert names["history"]["hot_radius"].iloc[-1] > 0 < supernovae


@in_both_geometries
def test_the_shock_tube_follows_the_exact_solution(ly):
    sim = simulation("shock_tube", ly and 8, {"grid.lx": 8, "grid.dx": 2})
    sim.advance_to(10.0)
    found = sim.gather()["n"].reshape(sim.slab.nz, -1)[:, 0]
    sides = Side(1, 0, 1e4 / RAM), Side(1 / 8, 0, 1e3 / RAM)
    exact = solution(*sides, 1.4, sim.slab.z * CROSSING / sim.time)[0]
    # As in test_gas_dynamics.py: a contact spreads over fewer than 8 cells.
    assert abs(found - exact).sum() < 2 * abs(np.diff(exact)).sum()


@in_both_geometries
def test_random_supernovae_come_at_the_rate_that_is_set(ly):
    keys = {"grid.lx": 64, "grid.lz": 64, "feedback.momentum": 0, "plugins.supernovae.sfr": 10}
    sim = simulation("random_supernovae", ly, keys)
    sim.advance_to(2.0)
    expected = 10 * 64 * (ly or 20) * 2.0 / 100  # One for each 100 M_sun.
    assert abs(len(sim.supernovae) - expected) < 4 * math.sqrt(expected)


@in_both_geometries
def test_random_supernovae_in_a_cavity_do_not_stall_the_run(ly):
    keys = {"grid.lx": 32, "grid.ly": ly, "grid.lz": 64, "plugins.supernovae.sfr": 1}
    sim = kimsim.Simulation(kimsim.load_config(EXAMPLES / "random_supernovae.yaml", keys))
    fill(sim, n=3e-4, temperature=1e4)
    while not len(sim.supernovae):
        sim.step()
    for _ in range(20):
        sim.step()
        # Gas at 5,000 km/s, with the sound of its shocks. Unweakened, it would outrun light.
        assert sim.dt > sim.config.hydro.cfl * CROSSING * sim.config.grid.dx / (4 * 5000)
    assert sim.supernovae.weakened > 0


@pytest.mark.timeout(120)
def test_delayed_supernovae_keep_their_bits_through_a_restart_on_other_ranks(tmp_path):
    keys = ["grid.lx=32", "grid.lz=64", "plugins.delayed.delay=0.5"]
    keys += ["star_formation.threshold=1", "star_formation.efficiency=1"]
    keys += ["star_formation.mass_per_supernova=50"]
    config, whole, parts = EXAMPLES / "delayed_supernovae.yaml", tmp_path / "a", tmp_path / "b"
    kimsim.run(config, [*keys, "run.max_steps=60"], out=whole, quiet=True)
    run_kimsim(config, *keys, "run.max_steps=20", "--out", parts, ranks=2, check=True)
    with h5py.File(checkpoints(parts)[-1]) as file:
        births, waiting = file["unexploded_stars"][:], len(file["plugins/delayed.waiting"])
        assert file["scalars.dye"][:].max() > 0 < waiting
    kimsim.run(parts, ["run.max_steps=60"], resume=True, quiet=True)
    assert differences(parts, whole) == []

    run = kimsim.open_run(parts)
    lateness = run.supernovae["time"][: len(births)] - births[: len(run.supernovae)] - 0.5
    assert ((lateness >= 0) & (lateness < 0.2)).all()  # Sound crosses a cell in about 0.2 Myr.
    assert run.history["dyed"].iloc[0] == 0 < run.history["dyed"].iloc[-1] <= 1


def test_the_sweep_draws_its_figure_and_more_metals_cool_the_gas(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["sweep", "grid.lx=16", "run.orbits=0.03"])
    table = runpy.run_path(str(EXAMPLES / "metallicity_sweep.py"))["table"]
    assert table["thermal.metallicity"].tolist() == [0.3, 1, 3]
    assert table["log_pth"].is_monotonic_decreasing
    with Image.open("metallicity.png") as image:
        assert image.width >= 1000


def test_the_notebook_runs_in_jupyter_and_shows_each_figure_once(tmp_path):
    notebook = nbformat.read(EXAMPLES / "first_look.ipynb", as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for cell in cells:
        cell.source = cell.source.replace("orbits = 3", "orbits = 0.03").replace(": 192", ": 64")
    variables = environment()
    del variables["MPLBACKEND"]
    client = NotebookClient(notebook, timeout=120, resources={"metadata": {"path": tmp_path}})
    client.execute(env=variables)
    pictures = [sum("image/png" in out.get("data", ()) for out in cell.outputs) for cell in cells]
    assert pictures == [0, 1, 0, 1, 0]
    assert cells[-1].outputs[-1].text.endswith("predicted 1.8e-03\n")
