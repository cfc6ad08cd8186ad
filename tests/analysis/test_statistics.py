"""Time averages, against series whose answers are known."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter

from kimsim.errors import InputError
from kimsim.measurements import paper
from kimsim.measurements.quantities import HISTORY
from kimsim.measurements.statistics import KEYS, last_orbit, summarize
from kimsim.measurements.window import error_of_mean

ORBIT = 200.0
TIME = np.linspace(0, 3 * ORBIT, 3001)

pytestmark = pytest.mark.filterwarnings("error")


def history(time=TIME, **columns):
    """A steady disk with a supernova every 5 Myr, but for `columns`."""
    steady = dict.fromkeys(HISTORY, 1.0) | {"orbit": time / ORBIT, "supernovae": time // 5}
    merged = steady | columns | {"time": time}
    return {name: np.broadcast_to(values, time.shape) for name, values in merged.items()}


def swing(mean, std, cycles_per_orbit=10):
    """A sine with this mean and standard deviation."""
    return mean + math.sqrt(2) * std * np.sin(2 * np.pi * cycles_per_orbit * TIME / ORBIT)


def red_noise(rng, memory, size):
    """Series of unit variance whose autocorrelation is memory^lag."""
    shocks = rng.normal(size=size) * math.sqrt(1 - memory**2)
    shocks[..., 0] = rng.normal(size=shocks.shape[:-1])
    return lfilter([1], [1, -memory], shocks)


def test_means_are_over_time_and_not_over_rows():
    time = np.concatenate([np.linspace(0, 1, 1000, endpoint=False), np.linspace(1, 10, 10)])
    found = summarize(history(time, n0=time), 0, 10)
    assert found.mean["n0"] == pytest.approx(5)
    assert found.std["n0"] == pytest.approx(10 / math.sqrt(12), rel=0.01)


def test_last_orbit_ends_with_the_history_and_is_cut_to_a_short_one():
    assert last_orbit(history(n0=TIME), ORBIT).mean["n0"] == pytest.approx(500)
    assert last_orbit(history(TIME[:501]), ORBIT).window == (0, pytest.approx(100))


def test_log_is_of_the_mean_and_its_scatter_is_of_the_logarithm():
    found = last_orbit(history(pturb=np.where(np.arange(3001) % 2, 100.0, 10000.0)), ORBIT)
    assert found.mean["log_pturb"] == pytest.approx(math.log10(5050))
    assert found.std["log_pturb"] == pytest.approx(1.0)


@pytest.mark.parametrize("model", ["QA10", "QA10x2", "QA20", "R02", "R50"])
def test_ratios_and_their_scatter_follow_from_the_means_as_in_table_3(model):
    row = paper.tables()[model]
    sfr = 10 ** row["log_sfr"]
    columns = {key: swing(row[key], row[f"{key}_pm"]) for key in ("vz_diff", "vth_diff", "f_diff")}
    columns |= {
        "sfr": swing(sfr, sfr * row["log_sfr_pm"] * math.log(10)),
        "mass": row["surface_density"],
        "c_warm": row["vth_diff"] / math.sqrt(row["fw_tilde"]),
    }
    found = last_orbit(history(**columns), ORBIT)
    for key in ("alpha", "fw_tilde", "tau_sf"):
        assert found.mean[key] == pytest.approx(row[key], rel=0.02)
        assert found.std[key] == pytest.approx(row[f"{key}_pm"], rel=0.15)


def test_a_ratio_of_columns_that_move_together_has_no_error():
    speed = swing(4, 1, cycles_per_orbit=1)
    found = last_orbit(history(vz_diff=2 * speed, vth_diff=speed), ORBIT)
    assert found.error["vz_diff"] > 0.1
    assert found.error["alpha"] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("memory", [0.0, 0.9, 0.98])
def test_error_of_the_mean_is_that_of_red_noise(memory):
    series = red_noise(np.random.default_rng(1), memory, (200, 1000))
    exact = math.sqrt((1 + memory) / (1 - memory) / 1000)
    assert np.mean([error_of_mean(one) for one in series]) == pytest.approx(exact, rel=0.15)


def test_error_of_a_half_orbit_running_count_is_near_its_true_scatter():
    totals = np.random.default_rng(2).poisson(0.04, (200, 3001)).cumsum(axis=1)
    counts = totals - np.pad(totals, ((0, 0), (500, 0)))[:, :3001]
    pairs = zip(counts, totals, strict=True)
    found = [last_orbit(history(sfr=count, supernovae=total), ORBIT) for count, total in pairs]
    scatter = np.std([one.mean["sfr"] for one in found])
    assert 0.5 < np.mean([one.error["sfr"] for one in found]) / scatter < 1.2
    assert np.mean([one.settled for one in found]) > 0.97


def test_fluctuations_are_seldom_taken_for_a_drift():
    heights = 100 + 20 * red_noise(np.random.default_rng(3), 0.98, (100, 3001))
    assert np.mean([last_orbit(history(h_diff=h), ORBIT).settled for h in heights]) >= 0.9


def test_a_disk_that_still_thickens_is_unsettled():
    assert last_orbit(history(h_diff=swing(TIME - 300, 10)), ORBIT).unsettled == ["h_diff"]


def test_star_formation_that_dies_away_is_unsettled():
    assert last_orbit(history(supernovae=np.minimum(TIME, 500) // 5), ORBIT).unsettled == [
        "log_sfr"
    ]


def test_the_rate_is_unsettled_until_its_running_count_has_filled():
    assert summarize(history(), 0.3 * ORBIT, 1.3 * ORBIT).unsettled == ["log_sfr"]
    assert summarize(history(), 0.6 * ORBIT, 1.6 * ORBIT).settled


def test_one_row_gives_means_but_no_errors():
    found = last_orbit(history(TIME[:1], n0=3.0), ORBIT)
    assert (found.mean["n0"], found.std["n0"]) == (3, 0)
    assert all(math.isnan(found.error[key]) for key in KEYS)
    assert not found.settled


def test_without_stars_only_what_divides_by_their_rate_is_undefined():
    found = last_orbit(history(sfr=0.0, supernovae=0), ORBIT)
    assert {key for key in KEYS if math.isnan(found.mean[key])} == {"log_sfr", "tau_sf"}


def test_times_without_warm_gas_do_not_lower_its_sound_speed():
    found = last_orbit(history(c_warm=np.where(TIME < 500, 0.0, 6.5)), ORBIT)
    assert found.mean["c_warm"] == pytest.approx(6.5)


@pytest.mark.parametrize("window", [(700, 800), (300, 200), (-5, -1), (math.nan, 100)])
def test_a_window_outside_the_history_is_refused(window):
    with pytest.raises(InputError, match="the history runs from 0 to 600 Myr"):
        summarize(history(), *window)
