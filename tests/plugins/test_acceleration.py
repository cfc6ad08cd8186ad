"""A plugin's acceleration, and the clusters that it adds."""

import math

import numpy as np
import pytest
from support.burst import checkpoints, differences
from support.launch import run_kimsim
from support.problems import CROSSING, RAM, fill

import kimsim
from kimsim.errors import PluginError

ALONE = {f"physics.{name}": False for name in ("self_gravity", "rotation", "cooling", "conduction")}
ALONE |= {"feedback.supernovae": False}
THREE_PHASE = {"grid.ly": 32, "feedback.remnant": "adaptive", "physics.cooling": True}

in_both_geometries = pytest.mark.parametrize("ly", [None, 16], ids=["2D", "3D"])


def simulation(config, keys):
    return kimsim.Simulation(kimsim.load_config(config, ALONE | keys))


def advance(sim, time, steps):
    for end in np.linspace(0, time, steps + 1)[1:]:
        sim.step(until=end)
    assert (sim.steps, sim.time) == (steps, time)


@in_both_geometries
def test_a_force_that_varies_in_time_moves_the_gas_at_second_order_without_heat(model, ly):
    config = model("""
    def acceleration(self, *places):
        a = np.cos(self.box.time)
        return a, 2 * a, -a
    """)
    errors = []
    for steps in (10, 20):
        sim = simulation(config, {"grid.ly": ly})
        fill(sim, n=2, pressure=300)
        advance(sim, 1.0, steps)
        gas, exact = sim.gather(), math.sin(1) / CROSSING
        errors.append(
            [abs(gas[f"v{a}"] / f - exact).max() for a, f in zip("xyz", (1, 2, -1), strict=True)]
        )
        assert gas["pressure"] == pytest.approx(300)
    assert np.divide(*errors) == pytest.approx(4, rel=0.01)


@in_both_geometries
def test_cold_gas_in_a_harmonic_well_contracts_as_a_cosine_at_second_order(model, ly):
    config = model("def acceleration(self, *places): return 0, 0, -places[-1]")
    errors = []
    for dx, steps in ((2, 16), (1, 32)):
        keys = {"grid.dx": dx, "grid.lx": 4 * dx, "grid.ly": ly and 4 * dx, "grid.lz": 64}
        sim = simulation(config, keys | {"grid.z_boundary": "outflow"})
        fill(sim, n=1, temperature=20)
        advance(sim, 0.5 * CROSSING, steps)
        middle = sim.gather()["n"][abs(sim.slab.z) < 4]
        errors.append(abs(middle * math.cos(0.5) - 1).max())
    assert errors[0] < 1e-3
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.1)


def test_a_cluster_follows_a_driven_oscillator_at_second_order(model):
    config = model("def acceleration(self, x, y, z): return self.box.time - x, -4 * y, -z")
    errors = []
    for steps in (20, 40):
        sim = simulation(config, {"grid.ly": 32})
        fill(sim, n=1, temperature=100)
        sim.add_cluster(x=3, y=2, vz=1, mass=0, age=50)
        advance(sim, 0.5 * CROSSING, steps)
        exact = (
            3 * math.cos(0.5) + CROSSING * (0.5 - math.sin(0.5)),
            2 * math.cos(1),
            math.sin(0.5),
        )
        errors.append([sim.particles[a][0] - at for a, at in zip("xyz", exact, strict=True)])
    assert np.divide(*errors) == pytest.approx(4, rel=0.02)


@pytest.mark.parametrize("keys", [{}, THREE_PHASE], ids=["2D", "three-phase"])
def test_the_force_counts_in_the_weight_as_the_same_pull_of_stars_does(model, keys):
    config = model("def acceleration(self, *places): return 0, 0, -0.002 * places[-1]")
    keys = keys | {"physics.external_gravity": True, "physics.self_gravity": True}
    heavier = 0.05 + 0.002 / (4 * math.pi * 4.30092e-3)
    measured = []
    for own in ({}, {"plugins.mine": None, "disk.rho_sd": heavier}):
        sim = simulation(config, keys | own)
        sim.set_state(
            lambda x, *rest: {"n": 30 * np.exp(x / 4 - abs(rest[-1]) / 9), "pressure": 3e3}
        )
        measured.append(sim.measure())
    np.testing.assert_allclose(measured[0].profiles, measured[1].profiles, rtol=1e-5)
    assert measured[0].history == pytest.approx(measured[1].history, rel=1e-5, nan_ok=True)


def test_uniform_gas_weighs_rho_g_times_half_the_box(model):
    sim = simulation(
        model("def acceleration(self, x, y, z): return 0, 0, -np.sign(z)"), THREE_PHASE
    )
    fill(sim, n=2, pressure=3000)
    assert sim.measure().history["weight"] == pytest.approx(2 * RAM * 32)


@pytest.mark.parametrize(
    ("returned", "words"),
    [
        ("-z", "must return .ax, ay, az."),
        ("None", "must return .ax, ay, az."),
        ("0, 0, np.nan * z", "finite"),
        ("0, 0, np.ones((2, 1, 1))", "made from the places"),
    ],
)
def test_a_wrong_acceleration_is_blamed_on_its_plugin(model, returned, words):
    sim = simulation(model(f"def acceleration(self, x, z): return {returned}"), {})
    with pytest.raises(PluginError, match=f"plugin mine failed in acceleration.*{words}"):
        sim.step()


def test_a_cluster_of_the_initial_state_is_added_once_though_a_field_asks_again(model):
    config = model("""
    def initial_state(self, x, y, z):
        self.box.add_cluster(z=[8, 8], mass=300)
        return {"n": 1, "pressure": 3000, "by": 1}
    """)
    sim = simulation(config, {"grid.ly": 32, "physics.magnetic_field": True})
    assert sim.particles[["z", "mass", "age"]].tolist() == [(8, 300, 0)] * 2


def test_a_cluster_that_a_source_adds_shines_in_the_next_step_and_is_in_the_mass_budget(model):
    config = model("""
    def source(self, gas, dt):
        if self.box.step == 1:
            self.box.add_cluster(mass=100)
    """)
    keys = {"thermal.curve": "photochemistry", "radiation.interval": 0.1, "grid.dx": 8}
    sim = simulation(config, THREE_PHASE | keys | {"grid.lx": 48, "grid.ly": 48})
    fill(sim, n=1, temperature=8000)
    advance(sim, 0.003, 3)
    history = sim.measure().history
    assert history["photons_emitted"] > 0
    assert history["mass_added"] == pytest.approx(100 / 48**2) == history["star_mass"]


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("def source(self, gas, dt): self.box.add_cluster(x=99)", "x must be from -16 to 16 pc"),
        ("def history(self, gas): self.box.add_cluster()", "works only in initial_state"),
    ],
)
def test_a_wrong_cluster_is_blamed_on_its_line(model, body, words):
    with pytest.raises(PluginError, match=f"mine.py:4: .*{words}"):
        simulation(model(body), {"grid.ly": 32}).step()


@pytest.mark.timeout(120)
def test_forces_and_clusters_keep_their_bits_through_a_restart_on_other_ranks(model, tmp_path):
    config = model("""
    def initial_state(self, x, y, z):
        self.box.add_cluster(x=3, mass=10, age=50)
        return {"n": 2 + np.sin(x + y), "pressure": 3000, "by": 1}
    def acceleration(self, x, y, z):
        return np.sin(y / 5 + self.box.time), np.cos(x / 5), -np.maximum(z, 0) / 30
    def source(self, gas, dt):
        if self.box.step in (1, 4) and self.box.coordinates[2].max() > 29:  # The top rank alone.
            self.box.add_cluster(z=[20, -20], mass=20, age=50)
    """)
    keys = [f"{key}={value}" for key, value in THREE_PHASE.items()]
    keys += ["physics.magnetic_field=true", "output.history_every=1e-6"]
    whole, parts = tmp_path / "a", tmp_path / "b"
    kimsim.run(config, [*keys, "run.max_steps=6", "output.snapshot_every=1"], out=whole, quiet=True)
    first = "run.max_steps=3", "output.snapshot_every=1", "--out", parts
    run_kimsim(config, *keys, *first, ranks=3, check=True)
    assert checkpoints(parts)[-1].stem == "000000003"
    kimsim.run(parts, ["run.max_steps=6"], resume=True, quiet=True)
    assert differences(parts, whole) == []
    assert kimsim.open_run(parts).particles()["mass"].tolist() == [10, 20, 20, 20, 20]
