"""Which runs a suite makes, in what order, and what it refuses."""

from pathlib import Path

import pytest
from support.batch import put_status
from support.launch import ROOT

from kimsim.batch.display import make_console
from kimsim.batch.plan import plan
from kimsim.batch.suite import Suite
from kimsim.cli import main
from kimsim.config import dump_config, load_config
from kimsim.estimates import memory_bytes
from kimsim.io import lock


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def labels(*sources, seeds=()):
    return [task.label for task in plan(sources, [], "runs", seeds)]


def order(*sources):
    return [task.label for task in Suite(plan(sources, [], "runs"), 1, make_console()).queue]


def test_the_five_series_hold_22_distinct_models():
    assert len(labels("QA", "QB", "S", "G", "R")) == 22
    assert set(labels("QA", "QB", "S", "G", "R")) == set(labels("all"))


def test_a_model_is_run_once_under_all_its_names():
    files = [str(ROOT / "configs" / f"{name}.yaml") for name in ("QA10", "S10")]
    assert labels("S10", "g05", "QA10", *files) == ["QA10"]


def test_each_seed_gets_a_folder_and_its_own_random_numbers():
    tasks = plan(["QA10"], [], "runs", [7, 8, 7])
    assert {task.folder.path: task.config.run.seed for task in tasks} == {
        Path("runs/QA10-seed7"): 7,
        Path("runs/QA10-seed8"): 8,
    }


def test_the_tallest_box_with_the_longest_orbit_goes_first():
    # By Table 1, L_z / Omega is 2048/7, 512/28 and 256/56, and QA10x2 is twice as wide.
    assert order("QA20", "QA10", "QA02", "QA10x2") == ["QA02", "QA10x2", "QA10", "QA20"]


def test_work_already_done_does_not_count_towards_the_order():
    put_status(Path("runs/QA10x2"), time=440.0)
    assert order("QA10x2", "QA10") == ["QA10", "QA10x2"]


def test_a_finished_run_is_left_out_unless_it_is_extended_or_lost_its_summary():
    folder = put_status(Path("runs/QA10"), state="finished", time=660.0, orbit=3.0)
    assert order("QA10") == []
    assert not plan(["QA10"], ["run.orbits=4"], "runs")[0].is_finished()
    folder.summary.unlink()
    assert order("QA10") == ["QA10"]


def test_a_tilde_means_home_as_it_does_to_the_run(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert plan(["QA10"], [], "~/disks")[0].folder.path == tmp_path / "disks/QA10"


def test_a_dry_run_lists_the_runs_and_writes_nothing(tmp_path, capsys):
    assert main(["suite", "R", "--dry-run", "grid.dx=2"]) == 0
    assert capsys.readouterr().out.count("256 x 256") == 4
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["QA", "QC"], "no series or model 'QC'"),
        (["grid.dx=4"], "name a series"),
        (["QA", "grid.dxx=4"], "did you mean"),
        (["missing.yaml"], "missing.yaml"),
        (["R", "name=same"], "would share"),
        (["QA10", "run.seed=3", "--seeds", "1", "2"], "not both"),
        (["QA10", "--out", ""], "--out is empty"),
        (["QA10", "--out", f"{__file__}/runs"], "not a folder that you can write to"),
    ],
)
def test_bad_input_is_refused_before_any_run_starts(words, message, tmp_path, capsys):
    assert main(["suite", *words]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("words", [["--jobs", "0"], ["--jobs", "two"], ["--seeds", "1", "R"]])
def test_counts_must_be_whole_numbers(words, capsys):
    with pytest.raises(SystemExit) as stop:
        main(["suite", "QA", *words])
    assert stop.value.code == 2
    assert repr(words[-1]) in capsys.readouterr().err


def test_forgotten_overrides_are_named(capsys):
    folder = put_status(Path("runs/R05"))
    folder.config.write_text(dump_config(load_config("R05", {"grid.dx": 2})))
    assert main(["suite", "R"]) == 2
    assert "runs/R05 holds a different run (grid.dx is 2" in capsys.readouterr().err


def test_damaged_files_in_one_folder_do_not_hold_up_the_suite():
    folder = put_status(Path("runs/R05"))
    folder.config.write_text("disk: [")
    folder.status.write_text("{")
    assert order("R") == ["R02", "R05", "R25", "R50"]


def test_runs_that_fit_in_memory_only_one_at_a_time_need_one_job(monkeypatch, capsys):
    one_run = memory_bytes(load_config("R02"))
    monkeypatch.setattr("kimsim.cli.suite.node_memory", lambda: 1.5 * one_run)
    assert main(["suite", "R", "--dry-run", "--jobs", "1"]) == 0
    assert main(["suite", "R", "--dry-run", "--jobs", "2"]) == 2
    assert "lower --jobs" in capsys.readouterr().err


def test_a_suite_under_mpirun_is_refused_once(monkeypatch, capsys):
    monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "2")
    for rank in "01":
        monkeypatch.setenv("OMPI_COMM_WORLD_RANK", rank)
        assert main(["suite", "R", "--dry-run"]) == 2
    assert capsys.readouterr().err.count("call it without") == 1


def test_a_run_that_just_died_on_another_node_is_not_taken_for_a_live_one(monkeypatch):
    monkeypatch.setattr(lock, "SILENCE_SECONDS", 0.1)
    folder = put_status(Path("runs/QA10"))
    folder.lock.write_text("process 1 on another-node")
    assert lock.is_held(folder.lock)
    assert lock.live_holder(folder.lock) is None


def test_the_3d_series_are_listed_with_three_sides(capsys):
    assert main(["suite", "3DS", "3df", "grid.dx=4", "--jobs=1", "--dry-run"]) == 0
    output = capsys.readouterr().out
    assert (output.count("128 x 8 x"), output.count("128 x 128 x")) == (23, 5)


def test_output_settings_that_are_not_given_again_are_kept():
    stored = load_config("R05", {"output.keep_checkpoints": 100, "output.snapshot_every": 1})
    put_status(Path("runs/R05")).config.write_text(dump_config(stored))
    assert plan(["R05"], [], "runs")[0].config == stored
    (task,) = plan(["R05"], ["output.keep_checkpoints=3", "run.orbits=4"], "runs")
    assert (task.config.output.keep_checkpoints, task.config.output.snapshot_every) == (3, 1)
    assert task.output_overrides == ("output.keep_checkpoints=3",)


@pytest.mark.parametrize("command", ["suite", "submit"])
def test_a_doubtful_disk_is_warned_of_once_before_anything_starts(command, capsys):
    assert main([command, "R", "disk.omega=5", "--dry-run"]) == 0
    assert capsys.readouterr().err.count("in R02 and 3 more, Toomre's Q is") == 1
