"""What kimsim submit asks of sbatch. SLURM's programs are stand-ins here."""

import os
import shutil
from pathlib import Path

import pytest
from support.batch import JOBSCRIPTS, put_status, sbatch_calls, stand_in_for_slurm, write_program
from support.launch import run

from kimsim.cli import main
from kimsim.config import load_config
from kimsim.estimates import core_hours, memory_bytes, ranks_well_used
from kimsim.running.durations import parse_duration


@pytest.fixture(autouse=True)
def login_node(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", stand_in_for_slurm(tmp_path)["PATH"])
    for name in list(os.environ):
        if name.startswith(("KIMSIM_SITE", "SBATCH_", "SLURM_")):
            monkeypatch.delenv(name)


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


def scontrol_says(cluster_memory="DefMemPerNode = UNLIMITED", on="", **changes) -> None:
    """The default partition has 100 nodes of 12 CPUs, and `debug` is that with the changes."""
    usual = {"MaxNodes": "UNLIMITED", "MaxTime": "UNLIMITED", "MaxCPUsPerNode": "UNLIMITED"}
    usual |= {"TotalCPUs": 1200, "TotalNodes": 100, "TRES": "cpu=1200,mem=4800G,node=100"}
    lines = (
        " ".join(f"{name}={value}" for name, value in (usual | fields).items())
        for fields in ({"Default": "YES"}, {"PartitionName": "debug", **changes})
    )
    partitions = "\n".join(lines)
    answers = f"*{on}*config) echo '{cluster_memory}';; *{on}*partition) echo '{partitions}';;"
    write_program(Path("bin/scontrol"), f"case $* in {answers} esac")


@pytest.mark.parametrize(
    ("limits", "option", "expected"),
    [
        ({"TotalCPUs": 20, "TotalNodes": 2}, "--ntasks", "20"),
        ({"MaxNodes": 2}, "--ntasks", "24"),
        ({"MaxNodes": 2, "MaxCPUsPerNode": 5}, "--ntasks", "10"),
        ({"MaxTime": "00:30:00"}, "--time", "0:30:00"),
    ],
)
def test_a_job_asks_for_no_more_than_its_partition_allows(limits, option, expected):
    scontrol_says(**limits)
    assert submit("QA02-3DF", "-p", "debug")[0][option] == expected
    assert submit("QA02-3DF")[0][option] != expected


def test_the_limits_are_those_of_the_cluster_that_gets_the_job():
    scontrol_says(on="--clusters=big", MaxNodes=2)
    assert submit("QA02-3DF", "-pdebug", "-Mbig", "-c2")[0]["--ntasks"] == "12"


@pytest.mark.parametrize(
    ("words", "warning"),
    [
        ("--nodes=3", "3 nodes, and the partition allows 2"),
        ("-n13 -c2", "26 CPUs, and the partition allows 24"),
        ("--nodes=4 --ntasks-per-node=48 --dry-run", "can use only 64 of the 192 ranks"),
        ("--nodes=2 --ntasks-per-node=12", ""),
    ],
)
def test_a_size_that_cannot_start_or_cannot_be_used_gets_a_warning(words, warning, capsys):
    scontrol_says(MaxNodes=2)
    submit("QA10-3DF", "-pdebug", *words.split())
    errors = capsys.readouterr().err
    assert warning in errors
    assert errors.count("warning") == bool(warning)


@pytest.mark.parametrize(("ranks", "cpus"), [(1, 1), (1, 4), (64, 1)])
def test_a_job_asks_for_the_memory_that_its_ranks_need(ranks, cpus):
    (options,) = submit("QA02-3DF", f"-n{ranks}", f"-c{cpus}")
    asked = int(options["--mem-per-cpu"].removesuffix("M")) * 2**20 * ranks * cpus
    assert 1.5 < asked / memory_bytes(load_config("QA02-3DF"), ranks) < 5


@pytest.mark.parametrize(
    ("partition", "words", "asks"),
    [
        ({"DefMemPerCPU": 100}, "", True),
        ({"DefMemPerCPU": 4000}, "", False),
        ({"cluster_memory": "DefMemPerCPU = 4000"}, "", False),
        ({"cluster_memory": "DefMemPerCPU = 4000", "DefMemPerCPU": 100}, "", True),
        ({"TRES": "cpu=1200,mem=100M,node=100"}, "", False),  # No node's memory is configured.
        ({}, "--exclusive=user", True),
        ({}, "--mem 2G", False),
        ({}, "--mem-per-gpu 4G", False),
    ],
)
def test_memory_is_left_to_slurm_where_asking_would_do_harm(partition, words, asks):
    scontrol_says(**partition)
    assert ("--mem-per-cpu" in submit("QA10", "-pdebug", *words.split())[0]) == asks


@pytest.mark.parametrize(
    ("partition", "words", "memory"),
    [
        ({"OverSubscribe": "EXCLUSIVE"}, "", "0"),
        ({"DefMemPerCPU": 100}, "--exclusive", "0"),
        ({}, "--exclusive --mem=2G", "2G"),
    ],
)
def test_a_job_with_whole_nodes_asks_for_all_their_memory(partition, words, memory):
    scontrol_says(**partition)
    (options,) = submit("QA10", "-pdebug", *words.split())
    assert (options["--mem"], options.get("--mem-per-cpu")) == (memory, None)


def test_the_later_way_to_state_memory_wins():
    (options,) = submit("QA10", "--mem=2G", site="sbatch_options=(--mem-per-cpu=1G)")
    assert [name for name in options if name.startswith("--mem")] == ["--mem"]


def test_what_sbatchs_variables_state_is_not_overridden(monkeypatch):
    monkeypatch.setenv("SBATCH_TIMELIMIT", "9")
    monkeypatch.setenv("SBATCH_MEM_PER_NODE", "2G")
    assert not {"--time", "--mem-per-cpu"} & submit("QA10")[0].keys()


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("--cluster big", {"--clusters": "big"}),
        ("--gpus-per-node 1 --part debug", {"--gpus-per-node": "1", "--partition": "debug"}),
        ("--ntasks-per-n=3 --wait", {"--ntasks-per-node": "3", "--ntasks": None, "--wait": ""}),
        ("--mail-type END -J mine --new 3", {"--mail-type": "END", "-Jmine": "", "--new": "3"}),
        ("--a-sites-switch -n2", {"--a-sites-switch": "", "--ntasks": "2"}),
        ("-Hvt 9", {"--hold": "", "--verbose": "", "--time": "9"}),
    ],
)
def test_options_may_be_cut_short_or_bundled_as_for_sbatch(words, expected):
    (options,) = submit(*words.split(), "R02")
    assert {name: options.get(name) for name in expected} == expected


@pytest.mark.parametrize("source", ["R02", JOBSCRIPTS / "R.sbatch"], ids=["model", "script"])
def test_a_job_that_submits_passes_on_the_sites_variables_but_not_its_own(source, monkeypatch):
    own = ["SLURM_JOB_ID", "SLURM_CPU_BIND", "SLURM_MEM_PER_NODE", "SRUN_CPUS_PER_TASK"]
    of_site = ["SLURM_CONF", "SLURM_MPI_TYPE", "SBATCH_ACCOUNT"]
    for name in (*own, *of_site):
        monkeypatch.setenv(name, "1")
    write_program(Path("bin/sbatch"), "compgen -e > inherited")
    submit(source)
    assert set(Path("inherited").read_text().split()) & {*own, *of_site} == set(of_site)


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


@pytest.mark.parametrize(
    ("answer", "again"),
    [("Submitted batch job 7 on cluster big", []), ("7;big", ["-Mother"])],
    ids=["plain", "parsable"],
)
def test_a_waiting_job_is_looked_for_on_its_own_cluster(answer, again, capsys):
    write_program(Path("bin/sbatch"), f"echo '{answer}'; echo >> calls")
    write_program(Path("bin/squeue"), "[[ $* != *--clusters=big* ]] || echo 7_0")
    submit("R02", "-M", "big,other", "--quiet")
    submit("R02", *again)
    assert main(["submit", "R02", "grid.dx=4", *again]) == 2
    output = capsys.readouterr()
    assert "'scancel --clusters=big 7_0'" in output.err and not output.out
    assert Path("calls").read_text() == "\n"


def test_a_queue_that_cannot_be_read_leaves_a_waiting_jobs_config_alone(capsys):
    submit("R02")
    write_program(Path("bin/squeue"), "exit 1")
    assert main(["submit", "R02", "grid.dx=4"]) == 1
    assert "may be in the queue already" in capsys.readouterr().err
    assert load_config("runs/.submitted/R02.yaml").grid.dx == 1
    assert submit("R02", "--dry-run") == []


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


def test_a_dry_run_shows_the_script_and_the_call_and_needs_no_slurm(tmp_path, capsys):
    write_program(Path("bin/scontrol"), "touch asked")
    assert submit("QA10", "--seeds", 1, 2, "--dry-run") == []
    output = capsys.readouterr().out
    assert "runs/QA10-seed2" in output and "--array=0-1 " in output
    assert "#SBATCH --requeue" in output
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
        (["R", "--tim=1:00:00"], b"", "could be --time or --time-min"),
        (["R", "--ntasks=none"], b"", "whole number"),
        (["R", "--array=0-1"], b"", "sizes its arrays"),
        (["R", "--walltime=soon"], b"", "not a time limit"),
        ([JOBSCRIPTS / "R.sbatch", "grid.dxx=2"], b"", "did you mean"),
        (["R", "--launcher="], b"", "--launcher is empty"),
        ([JOBSCRIPTS / "R.sbatch", "--array=4"], b"", "indices 0 to 3"),
        ([JOBSCRIPTS / "R.sbatch", "QA10"], b"", "its own list"),
        (["R"], "margin=1:00".encode("utf-16"), "byte-order mark"),
        (["R"], b"launcher=", "launcher: is empty"),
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
