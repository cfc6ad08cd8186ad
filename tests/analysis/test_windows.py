"""Which time a run is averaged over, and whether it is called settled."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from support.summaries import steady_run

from kimsim import load_config, open_run
from kimsim.analysis import figures, results_table
from kimsim.analysis.figures.star_formation import observed_points
from kimsim.analysis.reading.outcome import load_result
from kimsim.errors import InputError
from kimsim.io.summary import summarize_history
from kimsim.physics.contents import history_columns
from kimsim.running.closing import closing_table

ORBIT = 219.416


def summary_of(model="SOLAR-3P", end=600, keys=None, **columns):
    """Of a history of ones, but for `columns`, which are functions of the time in Myr."""
    config, time = load_config(model, keys or {}), np.arange(0, end + 0.25, 0.5)
    history = dict.fromkeys(history_columns(config), np.ones(len(time)))
    history |= {"time": time, "orbit": time / ORBIT, "supernovae": time // 2}
    history |= {name: column(time) for name, column in columns.items()}
    summary = summarize_history(config, history) | {"cell_updates_per_second": None}
    return summary | {"text": " ".join(closing_table(config, summary).split())}


@pytest.mark.parametrize(
    ("end", "mass", "window"),
    [
        (600, lambda t: 10 - t / 200, (600 - ORBIT, 600)),  # It began below 11.
        (600, lambda t: np.maximum(13 - t / 30, 8), (600 - ORBIT, 600)),  # It fell while driven.
        (600, lambda t: np.clip(213 - t, 8, 13), (600 - ORBIT, 600)),  # It fell in one blow.
        (150, lambda t: 13 + 0 * t, (100, 150)),
        (80, lambda t: 13 + 0 * t, (0, 80)),
    ],
)
def test_means_leave_out_the_driven_start_and_a_fall_that_means_nothing(end, mass, window):
    summary = summary_of(end=end, mass=mass)
    assert summary["window"] == pytest.approx(window, abs=0.01)
    assert summary["settled"] == (end == 600)
    assert ("include the driven start" in summary["text"]) == (end == 80)


def test_driving_that_never_ends_is_no_start():
    summary = summary_of("QA10", keys={"driving.power": 100})
    assert summary["window"] == pytest.approx((600 - ORBIT, 600), abs=0.01)
    assert summary["settled"]


def test_an_emptied_box_says_so_and_is_not_settled():
    summary = summary_of(mass=lambda t: np.where(t < 120, 10, 0.0006))
    assert summary["unsettled"] == ["mass"]
    assert "lost most of its gas, and keeps 0.006% of it" in summary["text"]
    assert load_result(summary).summary.verdict == "no"


@pytest.mark.parametrize(
    ("model", "key", "columns"),
    [
        ("SOLAR-3P", "sfr", {"sfr": lambda t: 1.0 * (t > 500)}),
        ("SOLAR-3P", "sfr", {"sfr": lambda t: 0.01 + (abs(t - 550) < 5)}),
        ("QA10", "log_sfr", {"supernovae": lambda t: np.digitize(t, [10, 520, 550, 580])}),
    ],
)
def test_stars_in_only_one_half_of_the_window_are_too_short_to_tell(model, key, columns):
    summary = summary_of(model, **columns)
    assert summary["too_short"] == summary["unsettled"] == [key]
    assert f"Too short to tell whether it has settled in {key}." in summary["text"]
    assert "Not settled" not in summary["text"]
    assert load_result(summary).summary.verdict == "too short to tell"


def test_the_window_of_a_run_under_an_orbit_starts_at_zero(tmp_path):
    run = open_run(steady_run(tmp_path, orbits=0.5))
    assert run.window() == pytest.approx((0, ORBIT / 2), abs=0.01)
    assert run.window(end=30) == (0, 30)


def test_times_may_be_quantities(run):
    assert run.window(0.1 * u.Gyr, 2e8 * u.yr) == pytest.approx((100, 200))
    assert run.snapshot_index(0.1 * u.Gyr) == run.snapshot_index(100) > 0
    row = results_table(run, 0.1 * u.Gyr, 0.2 * u.Gyr).iloc[0]
    assert (row["start"], row["end"]) == pytest.approx((100, 200))
    assert run.statistics(100, np.inf).window == run.statistics(100).window


@pytest.mark.parametrize("bad", [np.nan, 3 * u.pc, "soon", [1, 2]])
def test_a_time_that_is_none_is_refused(run, bad):
    for call in (
        lambda: run.window(end=bad),
        lambda: run.mean_profiles(bad),
        lambda: run.snapshot_index(bad),
        lambda: results_table(run, start=bad),
        lambda: results_table(run, orbits=(0, bad)),
        lambda: figures.figure_1(run, (0, bad)),
        lambda: figures.figure_3(run, bad),
    ):
        with pytest.raises(InputError, match="must be"):
            call()


def test_observed_points_may_have_units():
    sfr = [3e-9] * u.Msun / u.pc**2 / u.yr
    table = QTable({"surface_density": [2e7] * u.Msun / u.kpc**2, "sfr": sfr})
    assert observed_points(table).iloc[0, :2].tolist() == pytest.approx([20, 3e-3])
