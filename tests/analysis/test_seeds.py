"""Combining runs that differ only in their seed."""

import math

import numpy as np
import pytest
from support.summaries import steady_run

import kimsim
from kimsim.analysis import combine_seeds
from kimsim.errors import InputError


@pytest.fixture
def seeded(tmp_path_factory):
    def make(seed, overrides=None, **history):
        settings = {"run.seed": seed} | (overrides or {})
        return kimsim.open_run(steady_run(tmp_path_factory.mktemp("seed"), settings, **history))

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


def test_seeds_may_be_given_as_paths_or_as_their_folder(tmp_path):
    paths = [steady_run(tmp_path / f"s{seed}", {"run.seed": seed}, n0=seed) for seed in (1, 3)]
    for runs in (paths, [*map(str, paths)], tmp_path):
        assert combine_seeds(runs).mean["n0"] == pytest.approx(2)


def test_a_seed_without_stars_counts_as_a_rate_of_zero(seeded):
    pooled = combine_seeds([seeded(1, sfr=2e-3), seeded(2, sfr=0)])
    assert (pooled.mean["log_sfr"], pooled.error["log_sfr"]) == pytest.approx(
        (-3, 1 / math.log(10))
    )
