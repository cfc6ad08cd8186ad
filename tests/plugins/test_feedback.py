"""A plugin's say in feedback, and its labels."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.problems import starburst

import kimsim
from kimsim.analysis import figures
from kimsim.config.plugin_labels import plugin_labels
from kimsim.errors import InputError

in_both_geometries = pytest.mark.parametrize("ny", [None, 8], ids=["2D", "3D"])

LISTENER = """
def __init__(self, config): self.stars, self.read = [], []
def stars(self, stars): self.stars += [(self.box.time, *star) for star in stars]
def source(self, gas, dt): self.read.append((self.box.sfr, self.box.heating))
"""


def burst(ny, steps, keys):
    sim = starburst(16, 16, {"plugins.mine.use": "mine.py:Mine", **keys}, ny=ny)
    for _ in range(steps):
        sim.step()
    return sim


@in_both_geometries
def test_a_plugin_hears_of_each_star(model, ny):
    model(LISTENER)
    sim = burst(ny, 20, {})
    events = sim.supernovae.events
    assert len(events) > 1
    expected = [(e["time"], e["x"], e["y"] + e["y_offset"], e["z"], 5.0) for e in events]
    assert sim.plugins["mine"].stars == expected


@in_both_geometries
def test_stars_that_do_not_explode_still_shine(model, ny):
    model(LISTENER)
    sim = burst(ny, 5, {"feedback.supernovae": False, "feedback.averaging_myr": 10})
    stars = len(sim.plugins["mine"].stars)
    sim.step()
    sfr = 5.0 * stars / (32 * (2 * ny if ny else 20) * 10)
    assert stars > len(sim.supernovae) == 0
    assert_allclose(sim.plugins["mine"].read[-1], (sfr, sfr / 2.5e-3 + 0.0024))
    assert abs(sim.gather()["vx"]).max() < 20


@in_both_geometries
def test_a_plugin_can_make_the_very_supernova_that_it_held_back(model, ny):
    model("def stars(self, stars):\n for s in stars: self.box.explode(s.x, s.y, s.z, None, False)")
    rare = {"star_formation.mass_per_supernova": 1000.0}  # Stars of one step would be superposed.
    own = burst(ny, 0, {"feedback.supernovae": False, **rare})
    built_in = starburst(16, 16, rare, ny=ny)
    while not len(built_in.supernovae):
        own.step(), built_in.step()
    assert len(own.supernovae) == len(built_in.supernovae) == 1
    assert_array_equal(own.gas.conserved, built_in.gas.conserved)
    assert own.measure().history["sfr"] == built_in.measure().history["sfr"]


def test_five_in_one_step_carry_five_times_the_momentum(model):
    body = """
    def __init__(self, config, count): self.count = count
    def initial_state(self, x, z): return {"n": 100, "pressure": 3000}
    def source(self, gas, dt):
        for _ in range(self.count): self.box.explode()
    """
    speeds = []
    for count in (0, 1, 5):
        keys = {"physics.self_gravity": False}
        sim = kimsim.Simulation(kimsim.load_config(model(body, f"count: {count}"), keys))
        sim.step()
        speeds.append(sim.gather()["vz"])
    none, one, five = speeds
    assert np.abs(one - none).max() > 20
    assert_allclose(five - none, 5 * (one - none), atol=1e-8)


def test_weakened_supernovae_are_told_of_and_counted_across_a_restart(model, capsys):
    body = """
    def initial_state(self, x, z): return {"n": 1e-3, "pressure": 3000}
    def source(self, gas, dt): self.box.explode()
    """
    kimsim.run(model(body), ["run.max_steps=2"], out="run", quiet=True)
    kimsim.run("run", ["run.max_steps=3"], resume=True, quiet=True)
    assert kimsim.open_run("run").supernovae["weakened"].tolist() == [1, 1, 1]
    assert "3 of 3 supernovae so far were weakened" in capsys.readouterr().err


def test_stars_that_did_not_explode_still_shine_after_a_restart(model):
    body = 'def initial_state(self, x, z): return {"n": 300, "pressure": 3000}'
    keys = ["physics.star_formation=true", "star_formation.efficiency=1", "feedback.supernovae=no"]
    whole = kimsim.run(model(body), keys, out="whole", quiet=True)
    kimsim.run("my.yaml", [*keys, "run.max_steps=3"], out="parts", quiet=True)
    parts = kimsim.run("parts", ["run.max_steps=4"], resume=True, quiet=True)
    expected, found = (kimsim.open_run(run).history["sfr"] for run in (whole, parts))
    assert_array_equal(found, expected)
    assert expected.iloc[-2] > 0 == whole.summary["supernovae"]


def test_labels_are_read_without_running_the_plugin(model):
    body = """
    open("executed", "w").close()
    axis_labels = {"rate": ("Rate of kicks", "1/Myr"), "power": ("Power", "L_sun")}
    """
    labels = plugin_labels(kimsim.load_config(model(body, "rate: 1")))
    assert labels["plugins.mine.rate"] == ("Rate of kicks", "1/Myr")
    assert labels["power"] == ("Power", "L_sun")
    assert not Path("executed").exists()


def test_figures_show_the_labels_as_plain_text(model):
    body = """
    axis_labels = {"rate": ("Rate in $", "1/Myr"), "power": ("Power", "L_sun")}
    def __init__(self, config, rate): self.rate = rate
    def history(self, gas): return {"power": self.rate}
    """
    for rate, seed in ((1, 1), (1, 2), (2, 1)):
        keys = {"plugins.mine.rate": rate, "run.seed": seed}
        run = kimsim.run(model(body), keys, out=f"runs/{rate}-{seed}", quiet=True)
    assert kimsim.open_run(run).history.attrs["units"]["power"] == "L_sun"
    (trend,) = figures.trend("runs", "plugins.mine.rate", "power").axes
    assert (trend.get_xlabel(), trend.get_ylabel()) == (r"Rate in \$  [1/Myr]", "Power  [L_sun]")
    assert figures.time_series(run, "power").axes[0].get_ylabel() == "Power  [L_sun]"


@pytest.mark.parametrize("labels", ["dict(a=('A', 'pc'))", "{'a': 'pc'}", "{'a': ('A', 1)}", "[1]"])
def test_labels_that_figures_could_not_read_are_refused(model, labels):
    config = kimsim.load_config(model(f"axis_labels = {labels}"))
    with pytest.raises(InputError, match=r"write Mine\.axis_labels out"):
        kimsim.Simulation(config)
