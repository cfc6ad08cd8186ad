"""What a user sees of a run: the help, the refusals, the progress and the closing table."""

import os
import pty
import re
import subprocess
from contextlib import suppress

import pytest
from support.burst import BURST, burst_here, differences, read_json
from support.launch import environment, kimsim_command, run_kimsim, run_python

import kimsim
from kimsim.cli import main
from kimsim.running import progress

ONLY_ONE_STEP = ("run.max_steps=1", "output.snapshot_every=null")


def test_help_lists_every_command(capsys):
    assert main(["--help"]) == 0
    text = capsys.readouterr().out
    for command in ("models", "check", "doctor", "suite", "status", "report", "movie", "predict"):
        assert f"\n  {command} " in text
    assert main([]) == 2
    assert main(["run", "--help"]) == 0
    assert "--walltime" in capsys.readouterr().out


def test_help_version_and_bad_input_need_no_mpi():
    code = (
        "import sys; from kimsim.cli import main\n"
        "calls = [['--help'], ['--version'], ['QA10', '-h'], ['QA10', 'grid.dx=-1']]\n"
        "assert [main(call) for call in calls] == [0, 0, 0, 2]\n"
        "assert 'mpi4py.MPI' not in sys.modules"
    )
    assert f"kimsim {kimsim.__version__}\n" in run_python("-c", code, check=True).stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["QA1O"], "did you mean QA1"),
        (["QA10", "disk.surface_densty=3"], "did you mean"),
        (["QA10", "grid.dx=8"], "grid.dx"),
        (["QA10", "--resum"], "--resum"),
        (["QA10", "--resume", "--overwrite"], "not allowed with"),
        (["QA10", "--walltime", "2h"], "HH:MM:SS"),
        (["QA10", "--out", ""], "--out"),
        (["--resume"], "MODEL"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(
    arguments, cause, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    assert main(arguments) == 2
    output = capsys.readouterr()
    (message,) = output.err.splitlines()
    assert cause in message
    assert output.out == ""
    assert not list(tmp_path.iterdir())


def test_bad_input_is_reported_once_however_many_ranks(tmp_path):
    result = run_kimsim("QA10", "grid.dy=4", ranks=2, cwd=tmp_path)
    assert result.returncode == 2
    assert result.stderr.count("kimsim:") == 1
    assert not list(tmp_path.iterdir())


def test_the_stored_config_repeats_the_run(unbroken, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["--quiet", str(unbroken / "config.yaml")]) == 0
    assert differences(tmp_path / "runs/burst", unbroken) == []
    assert capsys.readouterr() == ("", "")
    assert "log SFR" in (tmp_path / "runs/burst/run.log").read_text()


def test_the_table_sets_a_shipped_model_beside_the_paper_with_its_caveats(folder, capsys):
    assert main(["S10", "--out", str(folder), "grid.dx=4", "hydro.cfl=0.3", *ONLY_ONE_STEP]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "Paper's QA10" in text
    assert re.search(r"log SFR [^|]*\|[^|]*\| - \| -2\.74 \+/- 0\.11", text)
    assert "4 pc here, 1 pc in the paper" in text
    assert "orbits here, 3 in the paper" in text
    assert "f_diff and tau_SF are not comparable" in text
    assert "Also changed from QA10: hydro.cfl." in text


def test_the_table_of_another_model_leaves_the_paper_out(folder, capsys):
    assert burst_here(folder) == 0
    text = capsys.readouterr().out
    assert "paper" not in text.lower()
    assert f"{read_json(folder / 'summary.json')['mean']['log_pth']:.2f} +/-" in text


def test_a_batch_log_gets_plain_lines(folder, monkeypatch, capsys):
    monkeypatch.setattr(progress, "FIRST_LINE_SECONDS", 0)
    monkeypatch.setattr(progress, "LINE_SECONDS", 0)
    assert burst_here(folder) == 0
    text = capsys.readouterr().out
    assert re.search(
        r"% +step \d+ +orbit 0\.\d+/0\.0105 +SFR \S+ +dt 0\.\d+ Myr +\S+ left +\S+M cells/s\n", text
    )
    assert not re.search("[\r\x1b]", text)


@pytest.mark.parametrize("ranks", [None, 2])
def test_a_terminal_gets_a_bar(folder, ranks):
    screen, terminal = pty.openpty()
    command = kimsim_command(*BURST, "--out", folder, ranks=ranks)
    env = environment({"TERM": "xterm"})
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=terminal, env=env) as process:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # Reading fails once the last writer has gone.
            while more := os.read(screen, 4096):
                shown += more
    os.close(screen)
    assert process.returncode == 0
    assert re.search(r"\r[^\r\n]*━[^\r\n]*% +orbit [^\r\n]* left", shown.decode())


def test_mpirun_into_a_file_gets_no_bar_though_it_gives_ranks_a_terminal(folder):
    result = run_kimsim(*BURST, "--out", folder, ranks=2, env={"TERM": "xterm"}, check=True)
    assert "\x1b" not in result.stdout
