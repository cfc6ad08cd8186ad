"""The benchmark starts, and reads its peer rightly. No test here asserts a speed."""

import sys

import pytest
from support.launch import ROOT, run_python

from benchmarking.__main__ import parse
from benchmarking.peer import WAVE_2D, WAVE_MHD, Peer
from kimsim.errors import InputError

STAND_IN = """#!{python}
import sys
if sys.argv[1] == "-c":
    print("Problem generator: linear_wave\\nCoordinate system: cartesian\\nMagnetic fields: OFF")
    print("Equation of state: adiabatic\\nRiemann solver: {solver}")
    print("Floating-point precision: double")
else:
    best = "<meshblock>\\nnx1 = 128\\n" in open(sys.argv[2]).read()
    print("zone-cycles/cpu_second =", 8e6 if best else 5e6)
"""


def stand_in(folder, solver="hllc"):
    program = folder / "bin" / "athena"
    program.parent.mkdir()
    program.write_text(STAND_IN.format(python=sys.executable, solver=solver))
    program.chmod(0o755)
    return folder


def test_the_peer_is_timed_at_its_fastest_block_size(tmp_path):
    peer = Peer(stand_in(tmp_path), WAVE_2D)
    assert (peer.block, peer.nanoseconds()) == ((128, 128), 125)


@pytest.mark.parametrize(
    ("solver", "wave", "lacking"),
    [("hlle", WAVE_2D, "hllc"), ("hllc", WAVE_MHD, "hlld"), ("hlld", WAVE_MHD, "fields: ON")],
)
def test_a_peer_with_a_cheaper_step_is_refused(tmp_path, solver, wave, lacking):
    with pytest.raises(InputError, match=lacking):
        Peer(stand_in(tmp_path, solver), wave)


@pytest.mark.parametrize(
    ("words", "suites"),
    [
        ("", ["2d", "3d", "mhd", "three-phase", "photochemistry"]),
        ("--dimensions 3", ["3d"]),
        ("--suite three-phase --suite mhd", ["mhd", "three-phase"]),
    ],
)
def test_suites_can_be_chosen(words, suites):
    assert list(parse(words.split()).suites) == suites


def test_a_peer_that_no_chosen_suite_would_use_is_refused(capsys):
    with pytest.raises(SystemExit):
        parse(["athena", "--suite", "mhd"])
    assert "goes after --athena-mhd" in capsys.readouterr().err


def test_a_missing_peer_is_refused_before_anything_runs(tmp_path):
    tools = {"PYTHONPATH": str(ROOT / "tools")}
    result = run_python("-m", "benchmarking", tmp_path / "nothing", cwd=tmp_path, env=tools)
    assert result.returncode == 2
    assert "cannot run" in result.stderr
    assert list(tmp_path.iterdir()) == []
