"""kimsim from a user's script: `kimsim.run`, and errors in the user's own code under mpirun."""

import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support.burst import BURST, checkpoints, differences
from support.launch import run_python

import kimsim
from kimsim.errors import InputError, NumericalError
from kimsim.io.status import read_status


def test_run_leaves_the_files_of_the_command(unbroken, folder, capsys):
    first = kimsim.run(kimsim.load_config(BURST[0]), out=folder, walltime=0, quiet=True)
    assert (first.finished, first.exit_status, first.summary) == (False, 75, None)
    assert capsys.readouterr() == ("", "")
    result = kimsim.run(first, resume=True)
    assert (result.finished, result.exit_status, Path(result)) == (True, 0, folder)
    assert result.summary["steps"] == int(checkpoints(unbroken)[-1].stem)
    assert "log SFR" in capsys.readouterr().out
    assert differences(folder, unbroken) == []


def test_run_branches_with_overrides_from_another_thread(unbroken, folder):
    with ThreadPoolExecutor() as pool:
        options = {"restart": checkpoints(unbroken)[0], "out": folder, "walltime": "1:00:00"}
        result = pool.submit(kimsim.run, BURST[0], {"feedback.f_rad": 2}, **options).result()
    assert result.summary["parent"]["changes"] == {"feedback.f_rad": [1, 2]}


def test_run_raises_what_the_command_would_print_and_frees_the_folder(finished, capsys):
    with pytest.raises(InputError, match="did you mean"):
        kimsim.run("QA10", ["grid.dxx=4"])
    with pytest.raises(InputError, match="not int"):
        kimsim.run(10)
    with pytest.raises(InputError, match="already holds a run"):
        kimsim.run(finished)
    with pytest.raises(NumericalError, match="collapsed") as caught:
        kimsim.run(finished, ["hydro.min_timestep=0.02"], overwrite=True)
    assert "crash.h5" in caught.value.__notes__[0]
    assert read_status(finished).state == "failed"
    assert capsys.readouterr().err == ""
    assert kimsim.run(BURST[0], ["run.max_steps=1"], out=finished, overwrite=True).finished


@pytest.mark.parametrize(
    ("number", "raised"), [(signal.SIGINT, KeyboardInterrupt), (signal.SIGTERM, SystemExit)]
)
def test_a_signal_checkpoints_and_then_ends_the_script(folder, monkeypatch, number, raised):
    handler, step = signal.getsignal(number), kimsim.Simulation.step

    def signalled_step(sim, observe):
        if sim.steps == 3:
            signal.raise_signal(number)
        step(sim, observe)

    monkeypatch.setattr(kimsim.Simulation, "step", signalled_step)
    with pytest.raises(raised):
        kimsim.run(BURST[0], out=folder)
    assert read_status(folder).checkpoint_step in (4, 5)
    assert signal.getsignal(number) is handler


def test_run_under_mpirun_has_the_same_bits_and_tells_of_a_mistake_once(unbroken, folder):
    script = "import kimsim, sys; [kimsim.run(sys.argv[1], out=sys.argv[2]) for _ in range(2)]"
    result = run_python("-c", script, *BURST, folder, ranks=2)
    assert result.returncode == 1
    assert result.stdout.count("log SFR") == 1
    assert result.stderr.count('"<string>", line 1, in <module>') == 1
    assert "already holds a run" in result.stderr
    assert differences(folder, unbroken) == []


PREAMBLE = """
import sys, kimsim
from kimsim.parallel import aborting
aborting.PATIENCE_SECONDS = 0.1
sim = kimsim.Simulation(kimsim.load_config(sys.argv[1]))
def faulty(*arguments):
    if sim.slab.rank == 1:
        raise ValueError("the user's mistake")
    return {"n": 1, "pressure": 3000}
"""


@pytest.mark.parametrize(
    "use",
    [
        "sim.sources.append(faulty)\ntry: sim.step()\nexcept ValueError: sys.exit(1)",
        "sim.set_state(faulty)",
    ],
    ids=["in-a-source-and-caught", "anywhere-else"],
)
def test_an_exception_on_one_rank_ends_a_script_with_its_traceback(use):
    result = run_python("-c", PREAMBLE + use, *BURST, ranks=2, timeout=60)
    assert result.returncode == 1
    assert result.stderr.count("in faulty\nValueError: the user's mistake") == 1
