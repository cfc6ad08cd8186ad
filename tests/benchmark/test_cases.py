"""The benchmark's cases, on tiny boxes. No test here asserts a speed."""

from importlib import import_module

import numpy as np
import pytest

from benchmarking import cases_three_phase
from benchmarking.exchanges import record_exchanges
from benchmarking.suites import SUITES
from benchmarking.tiling import fill, restored
from kimsim import Simulation, load_config, run
from kimsim.errors import InputError

BOXES = {
    "3d": "grid.lx=64 grid.ly=16 grid.lz=64",
    "mhd": "grid.lx=16 grid.ly=16 grid.lz=64",
    "three-phase": "grid.lx=128 grid.ly=128 grid.lz=256",
    "photochemistry": "grid.lx=64 grid.ly=64 grid.lz=256",
}


@pytest.fixture(scope="module")
def checkpoints(tmp_path_factory):
    found = {}
    for name, box in BOXES.items():
        folder = tmp_path_factory.mktemp(name)
        model, *words = SUITES[name].developed
        keys = dict(word.split("=") for word in [*words, *box.split(), "run.max_steps=3"])
        run(model, list(map("=".join, keys.items())), out=folder, quiet=True)
        found[name] = max(folder.glob("checkpoints/*.h5"))
    return found


def magnetised(lx, ly, dx=4):
    box = {"grid.lx": lx, "grid.ly": ly, "grid.lz": 16, "grid.dx": dx, "driving.power": 0}
    return Simulation(load_config("MB10", box))


@pytest.mark.parametrize("name", BOXES)
def test_one_core_gives_every_figure_that_is_its_own(checkpoints, monkeypatch, name):
    monkeypatch.setattr(cases_three_phase, "CROWDS", {"few": 20, "many": 200})
    cases = import_module(SUITES[name].module)
    SUITES[name].check(checkpoints[name])
    others = {case: {"total": 1.0} for case in ("peer", "two ranks", "two halves", "memory")}
    tables = "\n".join(SUITES[name].printed([cases.one_core(checkpoints[name], 1e-6) | others]))
    assert "not measured" not in tables
    assert "nan" not in tables.replace("remnant", "")


def test_another_suites_checkpoint_is_refused(checkpoints):
    with pytest.raises(InputError, match="--developed-mhd needs a checkpoint of MB10 at 4 pc"):
        SUITES["mhd"].check(checkpoints["3d"])


@pytest.mark.parametrize("dx", [4, 2])
def test_copies_of_a_shearing_wave_join_into_the_same_wave(dx):
    source = magnetised(64, 64)
    source.time = 0.3 * source.config.orbital_period / (2 * np.pi)  # q Omega t = 0.3

    def wave(x, y, z):
        phase = 2 * np.pi * (y + 0.3 * (x + 32)) / 64
        return {"n": 2 + np.sin(phase), "pressure": 3000, "az": 10 * np.sin(phase)}

    source.set_state(wave)
    copies, exact = fill(magnetised(192, 64, dx), source), magnetised(192, 64, dx)
    exact.time = source.time
    exact.set_state(lambda x, y, z: wave(x + 64, y, z))
    assert copies.measure().history["div_b"] < 1e-13
    # A finer cell repeats a coarser: half a cell of 4 pc.
    error = 2 * np.pi * 2 / 64
    for name in ("n", "bx"):
        assert copies.gather()[name] == pytest.approx(exact.gather()[name], abs=1.3 * error)


def test_each_ghost_exchange_of_a_magnetised_step_is_recorded():
    exchanges = record_exchanges(lambda: magnetised(16, 64))
    sent = np.array([messages * size for messages, size, _ in exchanges])
    # Gravity's two, MHD's field, two planes of the half step and edges, and conduction's.
    values = np.array([5, 1, 4, 2 * 11, 2, 2])
    assert sent[1] >= 2 * 8
    assert sent / sent[1] == pytest.approx(values, rel=0.1)  # MHD has a spare row along y.
    assert exchanges[3].work > exchanges[2].work >= 0  # Only the field's is not hidden.


def test_a_crowd_forms_stars_at_the_papers_rate_however_many_it_has(checkpoints):
    source = restored(checkpoints["three-phase"])
    for count in (6500, 65000):
        sim = cases_three_phase.add_crowd(cases_three_phase.widened(source, {}), count)
        assert len(sim.particles) == count
        assert sim.heating.sfr(sim.time) == pytest.approx(5e-3, rel=0.01)
