"""Combining runs that differ only in their seed."""

import math

import numpy as np
import pytest

import kimsim
from kimsim.analysis import combine_seeds
from kimsim.config import dump_config
from kimsim.errors import InputError
from kimsim.io.folder import RunFolder
from kimsim.io.history import HISTORY_DTYPE, HISTORY_TABLE


@pytest.fixture
def seeded(tmp_path_factory):
    """Makes a run whose history is steady, but for `columns`: numbers or functions of the orbit."""

    def make(seed, overrides=None, orbits=3, **columns):
        config = kimsim.load_config("QA10", {"run.seed": seed} | (overrides or {}))
        folder = RunFolder(tmp_path_factory.mktemp("seed"), config.name)
        folder.config.write_text(dump_config(config), encoding="utf-8")
        rows = np.ones(100 * orbits + 1, HISTORY_DTYPE)
        rows["orbit"], rows["supernovae"] = np.linspace(0, orbits, len(rows)), range(len(rows))
        rows["time"] = rows["orbit"] * config.orbital_period
        for name, values in columns.items():
            rows[name] = values(rows["orbit"]) if callable(values) else values
        HISTORY_TABLE.write(folder.history, rows)
        return kimsim.open_run(folder.path)

    return make


def test_the_error_comes_from_the_scatter_between_seeds(seeded):
    pooled = combine_seeds([seeded(seed, h_diff=h) for seed, h in enumerate((80, 90, 100))])
    assert pooled.mean["h_diff"] == pytest.approx(90)
    assert pooled.std["h_diff"] == pytest.approx(np.std([80, 90, 100]))
    assert pooled.error["h_diff"] == pytest.approx(10 / math.sqrt(3))


def test_seeds_that_agree_by_chance_keep_their_own_errors(seeded):
    runs = [seeded(seed, n0=lambda orbit: 2 + np.sin(40 * orbit)) for seed in range(4)]
    alone = runs[0].statistics().error["n0"]
    assert combine_seeds(runs).error["n0"] == pytest.approx(alone / 2)
    assert combine_seeds(runs[:1]).error["n0"] == alone > 0.1


def test_a_logarithm_is_still_that_of_the_mean(seeded):
    pooled = combine_seeds([seeded(1, pth=1e3), seeded(2, pth=9e3)])
    assert pooled.mean["log_pth"] == pytest.approx(math.log10(5e3))


def test_the_window_is_the_last_orbit_that_all_runs_have(seeded):
    runs = [seeded(seed, orbits=seed, n0=lambda orbit: orbit) for seed in (2, 3)]
    assert combine_seeds(runs).mean["n0"] == pytest.approx(1.5)


def test_a_drift_counts_once_half_the_seeds_have_it(seeded):
    runs = [seeded(1, h_diff=lambda orbit: 10.0 ** (orbit > 2.5)), seeded(2), seeded(3)]
    assert combine_seeds(runs[:2]).unsettled == ["h_diff"]
    assert combine_seeds(runs).settled


def test_other_physics_or_a_repeated_seed_is_refused(seeded):
    with pytest.raises(InputError, match=r"differ in more than their seed: feedback\.f_rad"):
        combine_seeds([seeded(1), seeded(2, {"feedback.f_rad": 2})])
    with pytest.raises(InputError, match=r"both have run\.seed=1"):
        combine_seeds([seeded(1), seeded(1, {"name": "again"})])
    with pytest.raises(InputError, match="no runs"):
        combine_seeds([])
