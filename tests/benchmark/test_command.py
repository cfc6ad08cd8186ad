"""The benchmark runs, and reads its peer rightly. No test here asserts a speed."""

import sys

import pytest
from support.launch import run_kimsim, run_python

from kimsim.benchmark.peer import Peer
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
    peer = Peer(stand_in(tmp_path))
    assert (peer.block, peer.nanoseconds()) == ((128, 128), 125)


def test_a_peer_with_a_cheaper_solver_is_refused(tmp_path):
    with pytest.raises(InputError, match="Riemann solver: hllc"):
        Peer(stand_in(tmp_path, "hlle"))


def test_a_missing_peer_is_refused_before_anything_runs(tmp_path):
    result = run_python("-m", "kimsim.benchmark", tmp_path / "nothing", cwd=tmp_path)
    assert result.returncode == 2
    assert "cannot run" in result.stderr
    assert list(tmp_path.iterdir()) == []


def test_one_short_round_fills_every_table(tmp_path):
    run_kimsim("QA10", "run.max_steps=1", "--out", tmp_path / "run", check=True)
    (checkpoint,) = (tmp_path / "run" / "checkpoints").iterdir()
    output = run_python(
        *("-m", "kimsim.benchmark", stand_in(tmp_path), "--rounds=1", "--seconds=0.001"),
        *("--dimensions=2", "--developed", checkpoint, "--launcher=mpirun --oversubscribe -n 2"),
        check=True,
    ).stdout
    assert "not measured" not in output
    assert all(word in output for word in ("baseline", "division", "Projection", "QA02"))
    (memory,) = (line for line in output.splitlines() if "Peak memory" in line)
    assert 40 < float(memory.split("|")[2].split()[0]) <= 250  # The state alone takes 40.


def test_one_short_round_in_a_small_3d_box_fills_every_table(tmp_path):
    box = ("grid.dx=4", "grid.lx=64", "grid.lz=64", "run.max_steps=1")
    run_kimsim("QA10-3DS", *box, "--out", tmp_path / "run", check=True)
    (checkpoint,) = (tmp_path / "run" / "checkpoints").iterdir()
    output = run_python(
        *("-m", "kimsim.benchmark", stand_in(tmp_path), "--rounds=1", "--seconds=0.001"),
        *("--dimensions=3", "--developed-3d", checkpoint, "--launcher=mpirun --oversubscribe -n 2"),
        check=True,
    ).stdout
    assert "not measured" not in output
    assert all(word in output for word in ("blocks of 128 x", "baseline", "QA02-3DF", "would keep"))
