"""What kimsim submit asks of sbatch. SLURM's programs are stand-ins here."""

import shutil
from pathlib import Path

import pytest
from support.batch import JOBSCRIPTS, put_status, sbatch_calls, stand_in_for_slurm, write_program
from support.launch import run

from kimsim.cli import main
from kimsim.config import load_config
from kimsim.config.estimates import core_hours, ranks_well_used
from kimsim.running.durations import parse_duration


@pytest.fixture(autouse=True)
def login_node(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", stand_in_for_slurm(tmp_path)["PATH"])
    monkeypatch.delenv("KIMSIM_SITE", raising=False)


def submit(*words, site=None) -> list[dict[str, str]]:
    """The options of each new call of sbatch, and its "script"."""
    if site:
        Path("site.sh").write_text(site)
    before = len(sbatch_calls(Path()))
    assert main(["submit", *map(str, words), *(["--site=site.sh"] if site else [])]) == 0
    return [
        {"script": next(word for word in call if not word.startswith("-"))}
        | dict(word.partition("=")[::2] for word in call)
        for call in sbatch_calls(Path())[before:]
    ]


def own_script(*edits: tuple[str, str]) -> Path:
    """A user's copy of R.sbatch."""
    script = shutil.copytree(JOBSCRIPTS, "scripts") / Path("R.sbatch")
    for old, new in edits:
        script.write_text(script.read_text().replace(old, new))
    return script


def test_each_model_asks_for_the_ranks_and_time_that_it_can_use():
    large, small = submit("QA20", "QA02-3DF", "QA15")
    assert (large["--array"], small["--array"]) == ("0", "0-1")
    for options, model in ((large, "QA02-3DF"), (small, "QA20")):
        config, hours = load_config(model), parse_duration(options["--time"]) / 3600
        assert int(options["--ntasks"]) == ranks_well_used(config)
        needed = core_hours(config) / ranks_well_used(config)
        assert needed < hours <= max(0.25, 8 * needed)


def test_fewer_ranks_get_more_time_up_to_half_a_day():
    (options,) = submit("QA02-3DF", "--ntasks=1")
    assert (options["--ntasks"], options["--time"]) == ("1", "12:00:00")


def test_a_job_asks_for_no_more_than_its_partition_has():
    lines = "'big* 0/512/0/512 infinite' 'debug 4/8/0/12 30:00'"
    write_program(Path("bin/sinfo"), f"printf '%s\\n' {lines}")
    (options,) = submit("QA02-3DF", "-p", "debug")
    assert (options["--ntasks"], options["--time"]) == ("12", "0:30:00")
    assert int(submit("QA02-3DF")[0]["--ntasks"]) > 12


def test_options_reach_sbatch_in_every_spelling():
    words = ["-A", "stars", "-n4", "R02", "--time", "9", "--exclusive", "R05", "--new=a b", "-j1"]
    (options,) = submit(*words)
    expected = {"--account": "stars", "--ntasks": "4", "--time": "9", "--array": "0-1%1"}
    assert options.items() >= (expected | {"--exclusive": "", "--new": "a b"}).items()


@pytest.mark.parametrize("source", ["R", JOBSCRIPTS / "R.sbatch"], ids=["series", "script"])
@pytest.mark.parametrize(
    ("site", "words", "expected"),
    [
        ("", "--nodes=2 --ntasks-per-node=3", (None, "2", "3")),
        ("--ntasks=64", "-N2 --ntasks-per-node 3", (None, "2", "3")),
        ("--ntasks=64 --ntasks-per-node=3", "--nodes=2", (None, "2", "3")),
        ("--nodes=2 --ntasks-per-node=64", "--ntasks=4", ("4", None, None)),
        ("--ntasks=64", "--nodes=2", ("64", "2", None)),
    ],
)
def test_the_later_way_to_state_a_size_wins(source, site, words, expected):
    (options,) = submit(source, *words.split(), "--time=9", site=f"sbatch_options=({site})")
    assert tuple(map(options.get, ("--ntasks", "--nodes", "--ntasks-per-node"))) == expected


def test_a_script_keeps_its_own_ntasks_unless_nodes_and_their_tasks_are_given():
    script = own_script(("#SBATCH --requeue", "#SBATCH --ntasks=64 # as in the paper"))
    assert "--ntasks" not in submit(script)[0]
    assert submit(script, "--nodes=2", "--ntasks-per-node=3")[0]["--ntasks"] == "6"


def test_scripts_that_share_a_model_submit_it_once():
    calls = submit(*(JOBSCRIPTS / f"{name}.sbatch" for name in ("QA", "S", "G")), "--ntasks=2")
    assert [options["--array"] for options in calls] == ["0-6", "0-2,4-5", "0,2-3"]


def test_an_array_shorter_than_its_list_gets_a_warning_that_names_the_rest(capsys):
    script = own_script(("R50)", "R50 QA10)"))
    assert submit(script, "-n2")[0]["--array"] == "0-3"
    assert "leaves out 1 of the 5 models of R.sbatch: QA10" in capsys.readouterr().err
    assert submit(script, "-n2", "--array=0-4:2%2")[0]["--array"] == "0,2,4%2"
    assert "R05 R50" in capsys.readouterr().err


def test_a_second_call_submits_only_what_is_neither_done_held_nor_queued(capsys):
    submit("R")
    put_status(Path("runs/R02"), state="finished", time=660.0)
    put_status(Path("runs/R05")).stop_file.touch()
    write_program(Path("bin/squeue"), "echo 1_2")
    (options,) = submit("R")
    assert options["--array"] == "0"
    assert "runs=(\n    R50\n)" in Path(options["script"]).read_text()
    assert main(["submit", "R25", "grid.dx=4"]) == 2
    assert "another grid.dx; wait for it, cancel it with 'scancel 1_2'" in capsys.readouterr().err


def test_jobs_inherit_the_environment_unless_a_site_file_loads_it():
    assert submit("R02")[0]["--export"] == "ALL"
    assert submit("R02", "--export=NIL")[0]["--export"] == "NIL"
    assert "--export" not in submit("R02", site="load_modules() { :; }")[0]


def test_a_users_text_stays_text_in_the_script(tmp_path, monkeypatch):
    folder = tmp_path / "it's $(touch hacked) `touch hacked`\n#SBATCH {x}"
    write_program(folder / "python", 'printf "%s\\0" "$@"')
    (folder / "site.sh").write_text("margin=1:00")
    monkeypatch.setattr("sys.executable", str(folder / "python"))
    (options,) = submit("R02", "--out", folder, "--site", folder / "site.sh")
    result = run(["bash", options["script"]], env={"SLURM_ARRAY_TASK_ID": "0"}, check=True)
    assert {f"--folder={folder}/R02", "--margin=1:00"} <= set(result.stdout.split("\0"))
    assert not Path("hacked").exists()


def test_a_dry_run_shows_the_calls_and_needs_no_slurm(tmp_path, capsys):
    write_program(Path("bin/sinfo"), "touch asked")
    assert submit("QA10", "--seeds", 1, 2, "--dry-run") == []
    output = capsys.readouterr().out
    assert "runs/QA10-seed2" in output and "--array=0-1 " in output
    assert [path.name for path in tmp_path.iterdir()] == ["bin"]


def test_a_refusal_by_sbatch_is_a_failure(capsys):
    write_program(Path("bin/sbatch"), "exit 1")
    assert main(["submit", "R02"]) == 1
    assert "this failed: sbatch" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "site", "message"),
    [
        ([], b"", "name a series"),
        (["R", "--seed", "1"], b"", "did you mean --seeds"),
        (["R", "--time"], b"", "--time needs a value"),
        (["R", "--ntasks=none"], b"", "whole number"),
        (["R", "--array=0-1"], b"", "sizes its arrays"),
        (["R", "--launcher="], b"", "--launcher is empty"),
        ([JOBSCRIPTS / "R.sbatch", "--array=4"], b"", "indices 0 to 3"),
        ([JOBSCRIPTS / "R.sbatch", "QA10"], b"", "its own list"),
        (["R"], "margin=1:00".encode("utf-16"), "byte-order mark"),
        (["R"], b"margin=soon", "not a time limit"),
        (["R"], b"sbatch_options=(stars)", "not an option of sbatch"),
        (["R"], b"sbatch_options=(", "there is an error in"),
        (["R"], b"load_modules() { false; }", "load_modules failed"),
    ],
)
def test_bad_input_submits_nothing(words, site, message, tmp_path, capsys):
    Path("site.sh").write_bytes(site)
    assert main(["submit", "--site=site.sh", *map(str, words)]) == 2
    assert message in capsys.readouterr().err
    assert sbatch_calls(tmp_path) == []
    assert not Path("runs").exists()
