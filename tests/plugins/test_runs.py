"""Plugins in a run: the same bits however it is run, the run's own copy, and failures."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support.burst import BURST, burst_here, checkpoints, differences
from support.launch import run_kimsim

import kimsim
from kimsim.cli import main
from kimsim.errors import InputError, PluginError
from kimsim.io.status import read_status

pytestmark = pytest.mark.timeout(120)

BUSY = (
    f"plugins.busy.use={Path(__file__).with_name('busy.py')}:Busy",
    *("plugins.busy.kick=2", "physics.star_formation=false"),
)
COUNTER = """
count = 0
def source(self, gas, dt): self.count += 1
def history(self, gas): return {"count": self.count}
def save(self): return {"count": self.count}
def load(self, saved): self.count = saved["count"]
"""


def last_count(folder):
    return kimsim.open_run(folder).history["count"].iloc[-1]


def test_the_bits_are_the_same_on_any_rank_count_and_across_restarts(tmp_path):
    """In 3D. The example of delayed supernovae does the same in 2D."""
    box = "grid.lx=32", "grid.ly=16", "run.precision=single", "scalars.dye.remnant=1"
    words = [*BUSY, *box, "output.snapshot_every=null", "output.slice_every=null"]
    unbroken, broken = tmp_path / "unbroken", tmp_path / "broken"
    assert burst_here(unbroken, *words, "run.max_steps=22") == 0
    run_kimsim(*BURST, *words, "run.max_steps=16", "--out", broken, ranks=3, check=True)
    assert main([str(broken), "run.max_steps=22", "--resume"]) == 0
    assert differences(broken, unbroken) == []

    run = kimsim.open_run(broken)
    assert list(run.supernovae["step"]) == [5, 7, 10, 14, 15, 20, 21]
    assert list(run.history["calls"]) == list(run.history["step"])
    assert "n_Squared" in run.history


def test_sums_and_columns_are_those_of_the_whole_box(model):
    body = """
    def initial_state(self, x, z): return {"n": 3 + x / 16, "vz": z, "pressure": 3000}
    def history(self, gas): return {"z2": gas.fields()["vz"] ** 2, "tenth": 0.1}
    """
    sim = kimsim.Simulation(kimsim.load_config(model(body)))
    history, box, n = sim.measure().history, sim.plugins["mine"].box, sim.gas.density
    assert (history["z2"], history["tenth"]) == (pytest.approx((64**2 - 4**2) / 12), 0.1)
    assert (box.sum(n), box.mean(n), box.min(n), box.max(n)) == (3 * 8 * 16, 3, 2.125, 3.875)
    assert list(box.profile(box.coordinates[-1])) == list(range(-30, 31, 4))


def test_random_numbers_are_new_for_each_call_step_seed_and_plugin(model):
    body = """
    def __init__(self, config): self.drawn = []
    def source(self, gas, dt): self.drawn += [self.box.normal().ravel() for _ in range(2)]
    """
    drawn = []
    for seed in (1, 2):
        changes = {"run.seed": seed, "grid.lx": 256, "plugins.twin.use": "mine.py:Mine"}
        sim = kimsim.Simulation(kimsim.load_config(model(body), changes))
        sim.step(), sim.step()
        drawn += sim.plugins["mine"].drawn + sim.plugins["twin"].drawn
    assert stats.kstest(np.ravel(drawn), "norm").pvalue > 1e-3
    assert abs(np.corrcoef(drawn) - np.eye(16)).max() < 5 / np.sqrt(1024)


def test_update_keeps_what_it_is_not_given(model):
    sim = kimsim.Simulation(kimsim.load_config(model(), ["hydro.orbital_advection=false"]))
    sim.set_state(lambda x, z: {"n": 2, "vy": 3, "temperature": 1000})
    sim.gas.update(vy=-2, vz=50)
    sim.gas.update(n=4)
    assert sim.gather()["temperature"] == pytest.approx(500)
    sim.gas.update(temperature=100)
    means = {name: values.mean() for name, values in sim.gather().items()}
    expected = {"n": 4, "vx": 0, "vy": -2, "vz": 50, "pressure": 440, "temperature": 100}
    assert means == pytest.approx(expected)


def test_a_run_goes_on_with_its_own_copy_or_not_at_all(model):
    kimsim.run(model(COUNTER), out="run", quiet=True)
    model(COUNTER.replace("+= 1", "+= 100"))
    with pytest.raises(InputError, match=r"plugins.mine.use was mine.py:Mine \(version"):
        kimsim.run("my.yaml", ["run.max_steps=5"], out="run", resume=True)
    with pytest.raises(InputError, match=r"plugins\.mine\.use was mine\.py:Mine and is now None"):
        kimsim.run("my.yaml", ["run.max_steps=5", "plugins=null"], out="run", resume=True)
    kimsim.run("my.yaml", ["run.max_steps=5"], restart="run", out="branch", quiet=True)
    assert last_count("branch") == 104

    Path("mine.py").unlink()
    kimsim.run("my.yaml", ["run.max_steps=5"], out="run", resume=True, quiet=True)
    shutil.move("run", "moved")
    kimsim.run("moved", ["run.max_steps=6"], resume=True, quiet=True)
    assert last_count("moved") == 6

    copy = Path("moved/inputs/plugins.mine/mine.py")
    copy.write_text(copy.read_text().replace("+= 1", "+= 2"))
    with pytest.raises(InputError, match="changed config"):
        kimsim.run("moved", ["run.max_steps=7"], resume=True)
    copy.unlink()
    kimsim.run("moved", ["run.max_steps=7"], resume=True)  # The checkpoint has the code too.
    assert last_count("moved") == 7


def test_looking_at_a_run_executes_none_of_its_code(model):
    kimsim.run(model("open('executed', 'w').close()" + COUNTER), out="runs/a", quiet=True)
    Path("executed").unlink()
    kimsim.load_config("my.yaml")
    assert last_count("runs/a") == 4
    assert len(kimsim.analysis.results_table("runs")) == 1
    assert main(["status"]) == 0
    assert not Path("executed").exists()


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("def source(self, gas, dt): raise SystemExit(0)", "mine.py:4: .* SystemExit"),
        ("def source(self, gas, dt): gas.update(n=-1)", "mine.py:4: .*'n' must be positive"),
        ("def source(self, gas, dt): gas.conserved[4, 1] = np.nan", "the gas is not finite"),
        ("def source(self, gas, dt): gas.conserved = 2 * gas.conserved", "replaced gas.conserved"),
        ("def source(self, gas, dt): return gas.fields()", "nothing uses"),
        ("def source(self, gas, dt): self.box.explode(z=99)", "mine.py:4: .*outside the box"),
        ("def history(self, gas): gas.update(vz=0)", "mine.py:4: .*read-only"),
        ("def history(self, gas): self.box.explode()", "only in a plugin's source"),
        ("def history(self, gas): pass", "must return a dict"),
        ("def history(self, gas): return {'SFR': 1}", "already has a column sfr"),
        ("def history(self, gas): return {'a b': 1}", "'a b' must be named"),
        ("def history(self, gas): return {'a': np.ones(3)}", "column a: expected a number"),
        ("def history(self, gas): return {f'a{self.box.step}': 1}", "the same ones every time"),
        ("def initial_state(self, x, y, z): pass", r"\(self, x, z\) in 2D"),
        ("def initial_state(self, x, z): return {'n': 1}", "mine.py: .* a state needs"),
        ("def save(self): return {'a': 'text'}\ndef load(self, saved): pass", "must be a number"),
    ],
)
def test_a_slip_in_a_plugin_is_named(model, body, message):
    with pytest.raises((PluginError, InputError), match=message):
        kimsim.run(model(body), quiet=True)


@pytest.mark.parametrize("where", ["True", "gas.slab.rank == 1"], ids=["all ranks", "one rank"])
def test_an_error_ends_the_job_with_the_users_line_and_leaves_a_good_checkpoint(model, where):
    body = f"""
    def source(self, gas, dt):
        if self.box.step == 2 and {where}:
            self.box.sum(1 / 0)
        self.box.sum(1)
    """
    result = run_kimsim(model(body), "--out", "run", ranks=2, cwd=Path.cwd())
    assert result.returncode == 1
    headline = "mine.py:6: plugin mine failed in source, at step 2: ZeroDivisionError"
    assert result.stderr.count(headline) == 1
    assert "self.box.sum(1 / 0)" in result.stderr
    assert read_status(Path("run")).state == "failed"
    assert checkpoints(Path("run"))[-1].name == "000000002.h5"
    model("pass")
    assert kimsim.run("my.yaml", restart="run", out="corrected", quiet=True).finished


def test_saved_state_that_differs_between_ranks_is_refused(model):
    body = """
    def source(self, gas, dt): self.mass = gas.density.sum()
    def save(self): return {"mass": self.mass}
    def load(self, saved): pass
    """
    result = run_kimsim(model(body), ranks=2, cwd=Path.cwd())
    assert result.returncode == 1
    assert "gives another 'mass' on rank 1 than on rank 0" in result.stderr


def test_a_column_keeps_its_name_when_a_budget_has_it_too(model):
    assert main([model('def history(self, gas): return {"energy": 7.0}'), "--out", "run"]) == 0
    history = kimsim.open_run("run").history
    assert (history["energy"] == 7).all()
    assert history["kimsim_energy"].min() > 1e50
