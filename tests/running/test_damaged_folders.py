"""After a folder is removed, replaced or cut short, nothing is harmed and the advice works."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from support.burst import BURST, burst_here, burst_with_fault, checkpoints, contents, differences

import kimsim
from kimsim.cli import main
from kimsim.errors import InputError
from kimsim.running import loop

PLUGIN = """import kimsim
class Drag(kimsim.Plugin):
    def source(self, gas, dt):
        vx = gas.fields()["vx"]
        gas.update(vx=vx * (1 - dt))
"""


@pytest.fixture
def at_step(monkeypatch):
    """Have something happen to a run of this process, before one of its steps."""

    def arrange(step, action):
        real_step = kimsim.Simulation.step

        def disturbed(sim, *arguments):
            if sim.steps + 1 == step:
                action()
            real_step(sim, *arguments)

        monkeypatch.setattr(kimsim.Simulation, "step", disturbed)

    return arrange


def only(output):
    """Overrides under which this output is the first to be written again, if any."""
    names = ("history", "snapshot", "checkpoint")
    return [f"output.{name}_every={1e-9 if name == output else 9}" for name in names]


@pytest.mark.parametrize("output", ["history", "snapshot", "checkpoint", "the last checkpoint"])
def test_a_job_whose_folder_is_replaced_touches_nothing(unbroken, folder, at_step, output, capsys):
    at_step(4, lambda: (shutil.rmtree(folder), shutil.copytree(unbroken, folder)))
    assert burst_here(folder, "run.seed=2", "run.max_steps=6", *only(output)) == 1
    assert contents(folder) == contents(unbroken)
    (message,) = capsys.readouterr().err.splitlines()
    assert "is no longer this job's" in message


def test_a_job_that_writes_seldom_does_not_go_on_in_vain(folder, at_step, monkeypatch, capsys):
    monkeypatch.setattr(loop, "LOOK_SECONDS", 0)
    at_step(6, (folder / "went on").touch)
    at_step(3, lambda: (folder / ".lock").write_text("process 1 on node7"))
    assert burst_here(folder, *only(None)) == 1
    assert "is no longer this job's" in capsys.readouterr().err
    assert not (folder / "went on").exists()


@pytest.mark.parametrize("failing_rank", [None, 1])
def test_no_rank_touches_a_replaced_folder(unbroken, folder, failing_rank):
    fault = f"replace_folder(4, {str(unbroken)!r}, {failing_rank})"
    result = burst_with_fault(fault, folder, *only("checkpoint"), ranks=2)
    assert result.returncode == 1
    assert result.stderr.count("is no longer this job's") == 1
    assert contents(folder) == contents(unbroken)


def test_a_moved_folder_is_not_made_again_and_resumes_where_it_is(
    unbroken, folder, at_step, monkeypatch, capsys
):
    moved = folder.with_name("moved")
    at_step(100, lambda: folder.rename(moved))
    assert burst_here(folder) == 1
    (message,) = capsys.readouterr().err.splitlines()
    assert "was removed or moved" in message
    assert not folder.exists()
    monkeypatch.undo()
    assert main([str(moved), "--resume"]) == 0
    assert differences(moved, unbroken) == []


def test_checkpoints_that_are_gone_are_not_called_intact(folder, at_step, capsys):
    at_step(4, lambda: shutil.rmtree(folder / "checkpoints"))
    assert burst_here(folder, *only("checkpoint")) == 1
    message = capsys.readouterr().err
    assert "checkpoints are gone" in message
    assert "intact" not in message


@pytest.fixture(scope="module")
def with_inputs(tmp_path_factory):
    """A run with a plugin and a cooling table at its second step, and the same at its fourth."""
    home = tmp_path_factory.mktemp("with_inputs")
    (home / "drag.py").write_text(PLUGIN)
    rows = {10: 1e-30, 100: 1e-27, 1e3: 8e-27, 1e4: 4e-24, 1e5: 1e-21, 1e8: 2e-23}
    (home / "cool.txt").write_text("".join(f"{t:g} {rate:g}\n" for t, rate in rows.items()))
    words = (f"plugins.drag.use={home}/drag.py:Drag", f"thermal.cooling_table={home}/cool.txt")
    for steps in (2, 4):
        kept = "output.keep_checkpoints=25"
        assert burst_here(home / str(steps), *words, kept, f"run.max_steps={steps}") == 0
    return home / "2", home / "4"


@pytest.mark.parametrize(
    ("name", "cut_before"),
    [
        *[
            ("config.yaml", text)
            for text in ("format", "ensity", "run:", "5\n  writer", "plugins:")
        ],
        *[("inputs/plugins.drag/drag.py", text) for text in ("import", "(1 - dt)", "gas.update")],
        *[("inputs/thermal.cooling_table/cool.txt", text) for text in ("8e-27", "1e+08")],
    ],
)
def test_the_advice_for_a_file_that_is_cut_short_works(
    with_inputs, folder, name, cut_before, capsys
):
    start, end = with_inputs
    path = shutil.copytree(start, folder) / name
    path.write_text(path.read_text().partition(cut_before)[0])
    before = contents(folder)
    assert main([str(folder), "run.max_steps=4", "--resume"]) == 2
    assert contents(folder) == before

    doomed, command = re.search(
        r"delete (\S+) and run: kimsim (.*--resume)", capsys.readouterr().err
    ).groups()
    Path(doomed).unlink()
    assert main(shlex.split(command)) == 0
    assert path.read_bytes() == (start / name).read_bytes()
    assert main([str(folder), "run.max_steps=4", "--resume"]) == 0
    assert differences(folder, end) == []


def test_a_config_that_is_cut_short_lends_no_defaults_to_anything(folder):
    often = ("output.keep_checkpoints=9", "output.checkpoint_every=1e-9")
    assert burst_here(folder, *often, "run.max_steps=4") == 0
    config = folder / "config.yaml"
    config.write_text(config.read_text().partition("output:")[0])
    with pytest.raises(InputError, match=r"config\.yaml is cut short"):
        kimsim.open_run(folder)
    assert main([*BURST, "run.max_steps=5", "--resume", "--out", str(folder)]) == 0
    assert len(checkpoints(folder)) == 5
