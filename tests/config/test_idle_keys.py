"""A key that cannot act is named."""

import fnmatch

import pytest

from kimsim.config import load_config
from kimsim.config.idle_keys import _circumstances, idle_keys
from kimsim.config.schema import fields
from kimsim.config.shipped import shipped_files


@pytest.mark.parametrize(
    ("model", "setting", "cause"),
    [
        ("SOLAR-3P", "star_formation.mass_per_supernova=50", "method=sinks"),
        ("SOLAR-3P", "star_formation.efficiency=0.1", "method=sinks"),
        ("SOLAR-3P", "star_formation.threshold=100", "method=sinks"),
        ("SOLAR-3P", "feedback.solar_sfr=1", "method=sinks"),
        ("SOLAR-3P", "feedback.momentum=1e5", "remnant=adaptive"),
        ("SOLAR-3P", "feedback.averaging_time=1", "averaging_myr"),
        ("SOLAR-3P", "thermal.conductivity=1", "conduction=false"),
        ("SOLAR-3P", "driving.peak_wavelength=64", "spectrum=peaked"),
        ("QA10", "feedback.energy=2e51", "remnant=momentum"),
        ("QA10", "feedback.runaway_speed=10", "star clusters"),
        ("QA10", "magnetic.beta=1", "magnetic_field=false"),
        ("QA10", "driving.duration=10", "power=0"),
        ("QA10", "thermal.max_temperature_change=0.1", "simpson"),
        ("QA10 feedback.fixed_heating=1", "feedback.f_rad=2", "fixed_heating"),
        ("QA10 feedback.supernovae=false", "feedback.momentum=1", "without supernovae"),
        ("QA10 physics.cooling=false", "thermal.solar_heating=1e-25", "cooling=false"),
    ],
)
def test_a_key_that_cannot_act_is_named_with_the_cause(model, setting, cause):
    name, *others = model.split()
    (note,) = idle_keys(load_config(name, [*others, setting]))
    assert note.startswith(f"{setting.partition('=')[0]} has no effect")
    assert cause in note


@pytest.mark.parametrize(
    "words",
    [
        "SOLAR-3P feedback.energy=2e51 feedback.runaway_speed=10 feedback.solar_fuv=5",
        "SOLAR-3P physics.magnetic_field=false",  # Its magnetic keys are not the user's.
        "QA10 driving.heating=1 driving.duration=10 driving.fade=10",
        "QA10 physics.cooling=false feedback.f_rad=2",  # It moves the threshold.
        "QA10 feedback.supernovae=false feedback.radius=20",  # It is the slice's thickness.
    ],
)
def test_a_key_that_acts_is_not(words):
    name, *overrides = words.split()
    assert not list(idle_keys(load_config(name, overrides)))


def test_no_model_has_an_idle_key_even_under_another_name():
    assert not [
        note for name in shipped_files() for note in idle_keys(load_config(name, ["name=x"]))
    ]


def test_every_pattern_in_the_table_is_a_key():
    keys = [*fields(), "scalars.dye.ejecta", "scalars.dye.remnant"]
    patterns = " ".join(row[2] for row in _circumstances(load_config("QA10"))).split()
    assert [pattern for pattern in patterns if not fnmatch.filter(keys, pattern)] == []
