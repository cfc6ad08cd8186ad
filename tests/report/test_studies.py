"""A folder of runs that vary some keys: its table, its trends and its report."""

import math

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex
from support.summaries import paper_summary, steady_run, write_summary

from kimsim import theory
from kimsim.analysis import MissingData, figures, fit_law, paper_differences, results_table
from kimsim.analysis.presenting.csv_and_latex import results_csv, table_latex
from kimsim.analysis.report import writing
from kimsim.analysis.report.writing import write_report
from kimsim.cli import main
from kimsim.errors import InputError

MOMENTA, BOUNDARIES = (2e4, 1e5, 1e6), ("outflow", "periodic")


def height(momentum, boundary):
    return math.sqrt(momentum) + 50 * (boundary == "outflow")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Two varied keys and two seeds, in folders whose names sort in another order."""
    home = tmp_path_factory.mktemp("study")
    for momentum in MOMENTA:
        for boundary in BOUNDARIES:
            for seed, luck in ((1, -3), (2, 3)):
                steady_run(
                    home / f"p={momentum:g}-{boundary}-seed{seed}",
                    {"feedback.momentum": momentum, "grid.z_boundary": boundary, "run.seed": seed},
                    h_diff=height(momentum, boundary) + luck,
                    sfr=100 / momentum,
                    pturb=1e9 / momentum,
                    n0=lambda orbit: orbit,
                    drag_power=seed,
                )
    (home / "notes").mkdir()
    return home


@pytest.fixture(scope="module")
def table(study):
    return results_table(study)


def test_the_keys_that_differ_are_columns_sorted_by_value_and_seeds_are_pooled(table):
    keys = ["grid.z_boundary", "feedback.momentum"]
    assert [column for column in table if "." in column] == list(table)[:2] == keys
    assert table[keys].to_numpy().tolist() == [[b, p] for b in BOUNDARIES for p in MOMENTA]
    assert (table.index[0], table["seeds"].tolist()) == ("p=20000-outflow", [2] * 6)
    expected = [height(p, b) for b in BOUNDARIES for p in MOMENTA]
    assert table["h_diff"].tolist() == pytest.approx(expected)
    assert table["h_diff_error"].tolist() == pytest.approx([3] * 6)
    assert table["drag_power"].tolist() == pytest.approx([1.5] * 6)


def test_a_list_keeps_a_row_for_each_run_but_a_fit_counts_its_seeds_once(study):
    paths = sorted(study.glob("*periodic*"), reverse=True)
    each = results_table(paths)
    assert list(each.index) == [path.name for path in paths]
    assert each["run.seed"].tolist() == [2, 1] * 3
    fit = fit_law(each, "sfr_pressure")
    assert (fit.runs, fit.slope) == (3, pytest.approx(1, abs=1e-3))
    assert len(results_table(paths, pool_seeds=True)) == 3


def test_tables_of_other_physics_are_not_pooled_when_they_are_joined(study):
    one, other = (
        results_table(study / f"p=20000-{name}") for name in ("outflow-seed1", "periodic-seed2")
    )
    assert len(results_table(pd.concat([one, other]), pool_seeds=True)) == 2


def test_a_window_is_in_myr_or_in_each_runs_own_orbits(tmp_path):
    for omega in (28, 56):
        steady_run(tmp_path / "deep" / str(omega), {"disk.omega": omega}, n0=lambda orbit: orbit)
    assert results_table(tmp_path)["n0"].tolist() == pytest.approx([2.5, 2.5])
    assert results_table(tmp_path, orbits=(0, 1))["n0"].tolist() == pytest.approx([0.5, 0.5])
    in_myr = results_table(tmp_path, 0, 219.4)
    assert in_myr["n0"].to_dict() == pytest.approx({"deep/28": 0.5, "deep/56": 1}, rel=1e-3)
    with pytest.warns(UserWarning, match="56 has no history from 400 Myr to the end"):
        assert results_table(tmp_path, start=400)["start"].tolist() == [400]
    with pytest.raises(MissingData, match="no history from orbit 4 to 5"):
        results_table(tmp_path, orbits=(4, 5))
    with pytest.raises(InputError, match="a time window needs the run's folder"):
        results_table(paper_summary("QA10"), end=100)


def test_a_seed_that_is_behind_or_repeated_is_not_pooled(tmp_path):
    for name, seed, orbits in (("a", 1, 3), ("b", 2, 3), ("c", 2, 3), ("d", 3, 1.5)):
        steady_run(tmp_path / name, {"run.seed": seed}, orbits)
    assert results_table(tmp_path)["seeds"].to_dict() == {"a": 2, "c": 1, "d": 1}
    assert results_table(tmp_path, orbits=(0, 1))["seeds"].to_dict() == {"a": 3, "c": 1}


def test_a_folder_of_summaries_is_a_folder_of_runs(tmp_path):
    for model in ("QA20", "QA05"):
        write_summary(tmp_path / f"{model}.json", model)
    (tmp_path / "settings.json").write_text("{}")
    assert results_table(tmp_path)["disk.surface_density"].to_dict() == {"QA05": 5, "QA20": 20}


@pytest.mark.parametrize(
    ("overrides", "is_the_model"),
    [
        ({"grid.dx": 4, "run.seed": 7, "run.precision": "single", "hydro.cfl": 0.3}, True),
        ({"feedback.momentum": 1e5}, False),
        ({"physics.self_gravity": False}, False),
        ({"grid.z_boundary": "outflow"}, False),
    ],
)
def test_other_numerics_leave_a_run_the_papers_model_and_other_physics_do_not(
    overrides, is_the_model
):
    row = results_table(paper_summary("QA10", overrides))
    assert (row["series"].item() == "QA") == is_the_model
    assert paper_differences(row)["log_sfr"].notna().item() == is_the_model


def test_plugins_keys_are_columns_and_none_of_their_code_is_run(tmp_path):
    code = tmp_path / "drag.py"
    for name, seed, time, edit in (
        ("a", 1, 5, ""),
        ("b", 2, 5.0, ""),
        ("c", 3, 5, "#"),
        ("d", 1, 2, ""),
    ):
        code.write_text(f"raise SystemExit('this was run'){edit}\nclass Drag: ...\n")
        plugin = {"plugins.drag.use": f"{code}:Drag", "plugins.drag.stopping_time": time}
        steady_run(tmp_path / "runs" / name, plugin | {"run.seed": seed})
    steady_run(tmp_path / "runs" / "plain")
    table = results_table(tmp_path / "runs")
    assert table["seeds"].to_dict() == {"plain": 1, "d": 1, "a": 2, "c": 1}
    assert table["model"].fillna("").to_dict() == {"plain": "QA10", "d": "", "a": "", "c": ""}
    uses = table["plugins.drag.use"]
    assert uses["a"] == uses["d"] != uses["c"]
    axes = figures.trend(table, "plugins.drag.stopping_time").axes[0]
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ["null", "2", "5"]


def test_the_two_phase_pressure_follows_the_runs_cooling(tmp_path):
    """Four times the cooling at every temperature is a quarter of the pressure in equilibrium."""
    temperature = np.geomspace(10, 2e4, 300)
    table = tmp_path / "cooling.txt"
    np.savetxt(table, np.transpose([temperature, 4 * theory.cooling_function(temperature)]))
    changes = {}, {"thermal.cooling_table": table}, {"thermal.metallicity": 0.3}
    usual, stronger, poor = results_table([paper_summary("QA10", keys) for keys in changes])["ptwo"]
    assert stronger == pytest.approx(usual / 4, rel=0.01)
    # [C II] and the starlight's heating both fall, and nearly cancel.
    assert poor == pytest.approx(usual, rel=0.1)


def test_a_key_that_only_follows_another_does_not_split_a_trend():
    runs = [paper_summary(model) for model in ("QA20", "QA05", "QA07")]
    axes = figures.trend(runs, "disk.surface_density").axes[0]
    assert axes.lines[0].get_xdata().tolist() == [5, 7.5, 20]


def test_a_trend_has_a_coloured_line_with_errors_for_each_value_of_the_other_key(table):
    axes = figures.trend(table, "feedback.momentum", "h_diff").axes[0]
    assert (axes.get_xscale(), axes.get_xlabel()) == ("log", "feedback.momentum  [M_sun km/s]")
    for bars, boundary in zip(axes.containers, BOUNDARIES, strict=True):
        line, _, (errors,) = bars
        assert bars.get_label() == f"z_boundary={boundary}"
        np.testing.assert_allclose(line.get_xydata(), [(p, height(p, boundary)) for p in MOMENTA])
        np.testing.assert_allclose(np.ptp(errors.get_segments(), axis=1)[:, 1], 6)
    assert len({bars[0].get_color() for bars in axes.containers}) == 2


def test_words_get_a_place_each_and_a_wrong_key_gets_the_right_ones(table):
    figure, axes = pyplot.subplots()
    assert figures.trend(table, "grid.z_boundary", ax=axes) is figure
    assert tuple(tick.get_text() for tick in axes.get_xticklabels()) == BOUNDARIES
    assert not figure.legends
    with pytest.raises(InputError, match=r"they differ in grid\.z_boundary, feedback\.momentum"):
        figures.trend(table, "feedback.f_rad")
    with pytest.raises(InputError, match=r"no result 'height'.*drag_power"):
        figures.trend(table, "feedback.momentum", "height")


def test_among_the_papers_models_each_run_has_its_own_colour_and_label(table):
    figure, axes = pyplot.subplots()
    assert figures.figure_12(table, ax=axes) is figure
    ours = [line for line in axes.lines if (line.get_gid() or "").startswith("kimsim")]
    assert len({to_hex(line.get_color()) for line in ours}) == len(ours) == 6
    assert ours[0].get_gid() == "kimsim z_boundary=outflow, momentum=20000"


def test_a_users_words_stay_text_in_the_files(table):
    hostile = table.assign(**{"grid.z_boundary": ["=1+1 & $x"] * 3 + ["b"] * 3})
    assert ",'=1+1 & $x," in results_csv(hostile)
    assert r"& =1+1 \& \$x & 20000 &" in table_latex(hostile, 1)


def test_the_report_of_a_study_shows_its_trends_and_nothing_empty(study, tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "FIGURES", ())  # The other figures have tests of their own.
    monkeypatch.setattr(figures.studies, "MAIN_RESULTS", ("log_sfr",))
    assert main(["report", str(study), "--orbits", "1", "2", "--out", str(tmp_path)]) == 0
    assert not pyplot.get_fignums()
    trends = {path.name for path in tmp_path.glob("*.png")}
    assert trends == {"trend_feedback.momentum.png", "trend_grid.z_boundary.png"}
    results = pd.read_csv(tmp_path / "results.csv")
    assert results["n0"].tolist() == pytest.approx([1.5] * 6)
    assert results.notna().any().all()
    page = (tmp_path / "index.html").read_text()
    for text in ("Means from orbit 1 to 2", ">feedback.momentum</th>", ">drag_power</th>"):
        assert text in page
    assert "<br>paper" not in page

    write_report(paper_summary("QA10", {"feedback.momentum": 1}), tmp_path)
    assert not list(tmp_path.glob("trend*"))
    page = (tmp_path / "index.html").read_text()
    assert "<h1>QA10 (changed)</h1>" in page
    assert "not compared with QA10, from which it differs in feedback.momentum=1.0" in page
