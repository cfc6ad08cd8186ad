"""A stored config of any format opens whole, and means what it did."""

import json
import shutil
from pathlib import Path

import pytest
import yaml
from support.launch import ROOT

from kimsim import theory
from kimsim.config import cooling_table, dump_config, flatten, load_config, with_overrides
from kimsim.config.plugin_code import PluginCode
from kimsim.config.plugin_labels import plugin_labels
from kimsim.config.refusals import refusals
from kimsim.config.schema import sections
from kimsim.io.checkpoint import read_config
from kimsim.io.inputs import save_config

SAMPLES = ROOT / "tests" / "samples"
HOT = "1e4 6e-23\n2e4 2e-22\n1e5 5e-22\n1e8 3e-23\n"


@pytest.mark.parametrize(
    ("sample", "stencil"),
    [
        ("config-1.yaml", "centres"),
        ("2/config.yaml", "covered"),
        ("3/config.yaml", "covered"),
        ("4/config.yaml", "covered"),
    ],
)
def test_a_config_of_each_format_loads_whole_with_its_stencil(sample, stencil):
    path = SAMPLES / sample
    values, stated = flatten(load_config(path)), yaml.safe_load(path.read_text())
    stated["feedback"]["stencil"] = stencil
    if values["thermal.cooling_table"]:
        stated["thermal"]["cooling_table"] = "hot.txt"  # Without its folder.
    assert values["name"] == stated["name"]
    for section in sections().keys() & stated.keys():
        assert {key: values[f"{section}.{key}"] for key in stated[section]} == stated[section]


def test_a_stored_table_is_not_read_again_unless_its_copy_was_edited(write, monkeypatch):
    config = load_config(shutil.copytree(SAMPLES / "4", Path("run")) / "config.yaml")
    numbers = (1e4, 2e4, 2e5, 1e7, 1e8), (5e-24, 2e-22, 1e-21, 3e-23, 3e-23)
    with monkeypatch.context() as later_release:
        later_release.setattr(cooling_table, "read_curve", None)
        for stored in ("run/config.yaml", json.loads(config.model_dump_json())):
            assert load_config(stored).thermal.cooling_table.content == numbers
    write(HOT, "run/inputs/thermal.cooling_table/hot.txt")
    assert load_config("run/config.yaml").thermal.cooling_table.rates[0] == 6e-23


def test_labels_are_stored_and_an_older_run_with_only_the_text_has_them_too(write, monkeypatch):
    write("class A:\n    axis_labels = {'e': ('Énergie', 'erg')}", "a.py")
    config = load_config("QA10", ["plugins.a.use=a.py:A"])
    save_config(config, Path("config.yaml"))
    stored = json.loads(config.model_dump_json())
    (record,) = stored["attachments"]
    older = stored | {"attachments": [{name: record[name] for name in ("key", "value", "text")}]}
    assert plugin_labels(load_config(older))["e"] == ("Énergie", "erg")
    monkeypatch.setattr(PluginCode, "parsed", None)
    for source in (stored, "config.yaml"):
        assert plugin_labels(load_config(source))["e"] == ("Énergie", "erg")


def test_a_2d_run_keeps_its_stencil_in_each_of_its_files(write):
    run = SAMPLES / "run"
    config = load_config(run / "config.yaml")
    assert config.feedback.stencil == "centres"
    assert read_config(run / "checkpoints/000000006.h5") == config
    assert load_config(json.loads((run / "summary.json").read_text())["config"]) == config
    assert load_config(write(dump_config(config))) == with_overrides(config, {}) == config
    assert load_config("QA10").feedback.stencil == "covered"


def test_a_stored_table_is_still_extrapolated_but_one_that_is_added_is_joined(write):
    table = str(write(HOT, "hot.txt"))
    stored = load_config("QA10", {"thermal.cooling_table": table}).model_dump()
    old = load_config(stored | {"format_version": 3})
    slope = 1.737  # Of the first two rows.
    cold = theory.cooling_function(1e3, theory.Cooling.from_config(old))
    assert cold / 6e-23 == pytest.approx(0.1**slope, rel=1e-3)
    assert "table_above=null" in next(refusals(old))
    assert with_overrides(old, ["thermal.table_above=null"]).table_join == 1e4

    added = {"extends": SAMPLES / "config-1.yaml", "thermal.cooling_table": table}
    assert load_config(added).table_join == load_config(SAMPLES / "4/config.yaml").table_join == 1e4


@pytest.mark.parametrize(("version", "curve"), [(3, "two_phase"), (4, "three_phase")])
def test_adaptive_remnants_now_get_the_curve_that_suits_them(version, curve):
    model = {"format_version": version, "extends": "QA10-3DF", "feedback.remnant": "adaptive"}
    config = load_config(model)
    assert config.thermal.curve == curve
    assert any(refusals(config)) == (curve == "two_phase")
