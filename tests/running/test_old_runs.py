"""A stored run goes on as it was, even one that would now be refused."""

import shutil

import pytest
import yaml
from support.launch import ROOT

import kimsim
from kimsim.batch.plan import plan_in_folder
from kimsim.cli import main
from kimsim.errors import InputError
from kimsim.running import arguments

SMALL = ("grid.dx=16", "grid.lx=128", "grid.ly=128", "grid.lz=128", "driving.power=0")


def test_a_2d_run_keeps_its_stencil_under_the_command_that_began_it(folder, tmp_path, capsys):
    shutil.copytree(ROOT / "tests/samples/run", folder)
    model = yaml.safe_load((folder / "config.yaml").read_text())
    del model["format_version"]  # As its owner wrote it.
    (own := tmp_path / "own.yaml").write_text(yaml.safe_dump(model))
    words = [str(own), "run.max_steps=7", "--resume", "--out", str(folder)]
    assert main([words[0], "feedback.stencil=covered", *words[1:]]) == 2
    assert "feedback.stencil was centres" in capsys.readouterr().err
    assert main(words) == 0
    assert kimsim.open_run(folder).config.feedback.stencil == "centres"


def test_a_curve_that_spoils_remnants_is_refused_but_its_run_can_be_resumed(
    folder, tmp_path, monkeypatch, capsys
):
    words = ["SOLAR-3P", *SMALL, "thermal.curve=two_phase", "run.max_steps=1"]
    assert main(["check", *words]) == main([*words, "--out", str(folder)]) == 2
    assert capsys.readouterr().err.count("Use thermal.curve=three_phase") == 2
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(arguments, "check_runnable_in", lambda *_: None)
        assert main([*words, "--resume", "--out", str(folder)]) == 0
    capsys.readouterr()

    assert main([str(folder), "run.max_steps=2", "--resume"]) == 0
    assert "this run goes on, but a new one is refused" in capsys.readouterr().err
    branch = [
        str(folder),
        "run.max_steps=3",
        "--restart",
        str(folder),
        "--out",
        str(tmp_path / "b"),
    ]
    assert main(branch) == 2
    assert main([branch[0], "thermal.curve=three_phase", *branch[1:]]) == 0


def test_a_simulation_and_a_plan_refuse_it_too(folder):
    words = [*SMALL, "thermal.curve=two_phase"]
    with pytest.raises(InputError, match="three_phase"):
        kimsim.Simulation(kimsim.load_config("SOLAR-3P", words))
    with pytest.raises(InputError, match="three_phase"):
        plan_in_folder("SOLAR-3P", words, folder)
