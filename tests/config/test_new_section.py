"""A new section of keys needs its class, and one line in Config."""

import pytest

import config_reference
from kimsim.config import dump_config, load_config, schema, validation
from kimsim.config.branching import Branch, refused_keys
from kimsim.config.idle_keys import idle_keys
from kimsim.config.keys import Number, Section, Switch, key
from kimsim.errors import InputError


class GrainKeys(Section):
    """Grains that grow."""

    switch = "grains.on"
    on: Switch = key(False, "Whether they do.")
    growth_time: Number = key(10.0, "At n_H = 1.", "Myr", gt=0)
    fraction: Number = key(0.01, "At the start.", ge=0, le=1, initial=True)


class WithGrain(schema.Config):
    grains: GrainKeys


@pytest.fixture(autouse=True)
def with_grains(monkeypatch):
    def forget():
        schema.sections.cache_clear()
        schema.fields.cache_clear()

    for module in (schema, validation):
        monkeypatch.setattr(module, "Config", WithGrain)
    forget()
    yield
    forget()


def test_it_is_read_saved_and_documented(write):
    config = load_config("QA10", ["grains.on=yes", "grains.growth_time=3x10^1"])
    assert load_config(write(dump_config(config))).grains.growth_time == 30
    with pytest.raises(InputError, match=r"grains\.growth_time must be above 0"):
        load_config("QA10", ["grains.growth_time=0"])
    assert "- `growth_time: 10` Myr. At n_H = 1." in config_reference.updated(config_reference.MARK)


def test_its_keys_are_idle_while_it_is_off():
    (note,) = idle_keys(load_config("QA10", ["grains.growth_time=5"]))
    assert note == "grains.growth_time has no effect with grains.on=false."


@pytest.mark.parametrize(("was_on", "refused"), [(True, ["grains.fraction"]), (False, [])])
def test_a_branch_honours_its_keys_except_for_an_initial_state_that_it_has(was_on, refused):
    parent = load_config("QA10", {"grains.on": was_on})
    config = load_config("QA10", ["grains.on=true", "grains.growth_time=5", "grains.fraction=0.1"])
    assert list(refused_keys(Branch(parent, config, time=100.0))) == refused
