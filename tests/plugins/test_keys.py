"""Plugins in a config: their keys, and the mistakes that are refused before a run."""

import json
import sys
from pathlib import Path

import pytest
from support.launch import run_python

import kimsim
from kimsim.cli import main
from kimsim.config import changed_keys, dump_config, flatten, load_config, with_overrides
from kimsim.errors import InputError
from kimsim.plugins.importing import make_plugins

TAKES = """
def __init__(self, config, stopping_time, count: int = 2, scale=1, on=True, label="a"):
    self.got = stopping_time, count, scale, on, label
"""


def test_parameters_are_keys_like_any_other(model):
    config = load_config(model(TAKES, "stopping_time: 5x10^-1"))
    assert flatten(config)["plugins.mine.stopping_time"] == 0.5
    assert flatten(config)["plugins.mine.use"] == "mine.py:Mine"
    words = ["stopping_time=10", "count=1e2", "scale=2,5", "on=0", "label=7"]
    other = with_overrides(config, [f"plugins.mine.{word}" for word in words])
    assert changed_keys(config, other)["plugins.mine.stopping_time"] == (0.5, 10)
    assert changed_keys(config, other)["plugins.mine.scale"] == (None, 2.5)
    assert repr(kimsim.Simulation(other).plugins["mine"].got) == "(10, 100, 2.5, False, '7')"
    for key in ("plugins", "plugins.mine", "plugins.mine.use"):
        assert load_config("my.yaml", [f"{key}=null"]).plugins == ()


@pytest.mark.parametrize(
    "text", ["007", "1.10", "no", "none", "null", "1e-05", "1,024", "nan", "5%", "0x10", "1/2"]
)
def test_text_stays_as_typed_wherever_it_is_stated_or_stored(model, text):
    body = "def __init__(self, config, a: str, b='x', c: str | None = None): self.got = a, b, c"
    in_file = load_config(model(body, f'a: "{text}", b: "{text}", c: "{text}"'))
    Path("dump.yaml").write_text(dump_config(in_file))
    for config in (
        in_file,
        with_overrides(in_file, {"plugins.mine.a": text}),
        with_overrides(in_file, [f"plugins.mine.a='{text}'"]),
        load_config("dump.yaml"),
        load_config(json.loads(in_file.model_dump_json())),
    ):
        ((_, _, plugin),) = make_plugins(config)
        assert plugin.got == (text, text, text)


def test_a_resume_refuses_other_text_but_not_another_spelling_of_a_number(model):
    kimsim.run(model(TAKES, "stopping_time: 5e0, label: 1.10"), out="run", quiet=True)
    more = ["run.max_steps=5", "plugins.mine.stopping_time=5.00"]
    with pytest.raises(InputError, match=r"label was '1.10' and is now '1.1'"):
        kimsim.run("run", [*more, "plugins.mine.label=1.1"], resume=True)
    assert kimsim.run("run", more, resume=True, quiet=True).finished


def test_a_loaded_config_finds_its_plugin_from_anywhere(model, monkeypatch):
    config = load_config(model(TAKES, "stopping_time: 5"))
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    Path("dump.yaml").write_text(dump_config(config))
    assert load_config("dump.yaml") == load_config("../my.yaml") == config
    Path("../mine.py").unlink()
    assert load_config(json.loads(config.model_dump_json())) == config


def test_the_order_of_plugins_is_part_of_the_physics(model):
    use = {"use": "mine.py:Mine"}
    one, other = (load_config({"extends": model(), "plugins": p}) for p in ({"b": use}, None))
    other = with_overrides(other, {"plugins": {"b": use, "mine": use}})
    assert changed_keys(one, other) == {"plugins": ("mine then b", "b then mine")}


@pytest.mark.parametrize(
    ("body", "keys", "message"),
    [
        (TAKES, "stoping_time: 5", "my.yaml:7: unknown key .*; did you mean stopping_time"),
        ("pass", "rate: 5", "my.yaml:7: unknown key plugins.mine.rate; Mine takes no parameters"),
        (TAKES, "", "my.yaml:7: plugins.mine.stopping_time is missing"),
        (TAKES, "stopping_time: 5, count: 2.5", "plugins.mine.count must be a whole number"),
        (TAKES, "stopping_time: 5, scale: 3 pc", "plugins.mine.scale must be a number"),
        (TAKES, "stopping_time: nan", "plugins.mine.stopping_time must be finite"),
        (TAKES, "stopping_time: {a: 1}", "stopping_time takes one value"),
        ("def __init__(self): pass", "", r"write Mine.__init__\(self, config"),
        ("def sources(self, gas, dt): pass", "", "Mine.sources; did you mean source"),
        ("def save(self): return {}", "", "needs both save and load"),
        ("pass\ndef source(self, gas, dt) pass", "", "mine.py:5: .* SyntaxError"),
        ("import no_such_helper", "", r"(?s)mine.py:4: .*must be installed"),
        ("def __init__(self, config): self.box.time", "", "(?s)mine.py:4: .* set after __init__"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_written(model, body, keys, message):
    with pytest.raises(InputError, match=message):
        kimsim.run(model(body, keys))
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("plugins.mien.rate=1", "no plugin mien; the config has mine"),
        ("plugin.mine.rate=1", "did you mean plugins?"),
        ("plugins.mine=mine.py:Mine", "is a section"),
        ("plugins.mine.use=mine.py", "must be FILE.py:ClassName"),
        ("plugins.mine.use=mine:Mine", "write mine.py:Mine"),
        ("plugins.mine.use=gone.py:Mine", "there is no file"),
        ("plugins.mine.use=mine.py:Yours", "has no class Yours; it has Mine"),
        ("plugins.mine.use=mine.py:np", "must be 'class np(kimsim.Plugin)'"),
        ("plugins.mine.use=__main__:Mine", "a file of its own"),
        ("plugins.mine.rate=1", "unknown key plugins.mine.rate"),
    ],
)
@pytest.mark.parametrize("command", [["check"], ["suite", "--dry-run"]])
def test_check_and_suite_refuse_a_bad_override(model, capsys, command, override, message):
    assert main([*command, model(), override]) == 2
    assert message in capsys.readouterr().err


def test_a_module_is_found_unimported_and_a_change_in_its_helpers_stops_a_resume(
    model, monkeypatch, request
):
    Path("mypack").mkdir()
    Path("mypack/__init__.py").write_text("")
    Path("mypack/helper.py").write_text("def speed(): return 1.0")
    Path("mypack/wind.py").write_text(
        "import kimsim\nfrom .helper import speed\nclass Wind(kimsim.Plugin):\n"
        "    def history(self, gas): return {'speed': speed()}"
    )
    monkeypatch.syspath_prepend(".")
    request.addfinalizer(lambda: [sys.modules.pop(name) for name in ("mypack", "mypack.helper")])
    config = load_config(model(), ["plugins.mine.use=mypack.wind:Wind"])
    assert "mypack" not in sys.modules
    kimsim.run(config, out="run", quiet=True)

    Path("mypack/wind.py").unlink()
    kimsim.run("run", ["run.max_steps=5"], resume=True, quiet=True)
    assert set(kimsim.open_run("run").history["speed"]) == {1}
    Path("mypack/helper.py").write_text("def speed(): return 2.0")
    with pytest.raises(InputError, match=r"import mypack\.helper, whose code has changed"):
        kimsim.run("run", ["run.max_steps=6"], resume=True)


def test_checking_a_plugin_starts_no_mpi(model):
    body = "from kimsim.physics.gas import ENERGY\n" + TAKES
    code = (
        "import sys; from kimsim.cli import main\n"
        "assert main(['check', 'my.yaml']) == 0 and 'mpi4py.MPI' not in sys.modules"
    )
    model(body, "stopping_time: 5")
    assert "plugins.mine.stopping_time" in run_python("-c", code, check=True).stdout
