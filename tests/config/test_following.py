"""`auto`: the box, the driving and the start follow the disk."""

import math

import pytest
import yaml
from support.launch import ROOT

from kimsim import galaxy
from kimsim.config import changed_keys, dump_config, load_config
from kimsim.config.cautions import cautions
from kimsim.errors import InputError

LIGHT = {"surface_density": 4, "stellar_surface_density": 5, "omega": 15}


def following(model, **sections):
    return load_config({"extends": [model, "auto"], "name": model, **sections})


def test_the_solar_disk_gets_the_papers_own_box_driving_and_start():
    changes = changed_keys(load_config("SOLAR-3P"), following("SOLAR-3P"))
    assert changes == {"driving.power": (9536.7, 9500)}  # It has two digits.


def test_a_light_layer_in_a_harmonic_well_has_the_height_of_12_km_s():
    disk = load_config({"disk": {"surface_density": 1e-3, "rho_sd": 0.01}}).disk
    height = 12 / math.sqrt(4 * math.pi * 4.301e-3 * 0.01)
    weight = 1e-3 * 144 / (2 * height) * 4902
    assert galaxy.stirred_layer(disk) == pytest.approx((height, 12, weight), rel=1e-3)


def test_a_layer_without_stars_weighs_half_pi_g_sigma_squared():
    disk = load_config({"disk": {"surface_density": 100, "rho_sd": 1e-9}}).disk
    weight = math.pi * 4.301e-3 * 100**2 / 2 * 4902
    assert galaxy.stirred_layer(disk)[2] == pytest.approx(weight, rel=1e-3)


@pytest.mark.parametrize("model", ["SOLAR-3P", "NCR-R8"])
def test_a_light_disk_gets_a_larger_box_and_gentler_driving_or_else_a_caution(model):
    solar, light = load_config(model), following(model, disk=LIGHT)
    assert light.grid.lz > solar.grid.lz
    assert light.driving.longest_wavelength == light.grid.ly == light.grid.lx > solar.grid.lx
    assert light.driving.power < solar.driving.power / 10
    assert light.driving.end > solar.driving.end
    assert bool(light.measure.first_surface_density) == bool(solar.measure.first_surface_density)
    assert list(cautions(light)) == []
    assert "[MODEL, auto]" in " ".join(cautions(load_config({"extends": model, "disk": LIGHT})))


def test_the_manuals_dwarf_is_the_shipped_one():
    page = (ROOT / "docs" / "galaxy.md").read_text(encoding="utf-8")
    shown = yaml.safe_load(page.split("```")[1].removeprefix("yaml"))
    assert load_config(shown, ["name=DWARF"]) == load_config("DWARF")


def test_stated_keys_stay_and_a_stored_config_has_only_numbers():
    config = load_config("DWARF", ["grid.lx=256", "driving.power=77", "driving.fade=AUTO"])
    assert (config.grid.ly, config.driving.longest_wavelength, config.driving.power) == (
        256,
        256,
        77,
    )
    stored = load_config(yaml.safe_load(dump_config(config)), ["disk.surface_density=30"])
    assert (stored.grid, stored.driving) == (config.grid, config.driving)


@pytest.mark.parametrize(
    ("source", "override", "words"),
    [
        ("DWARF", "disk.surface_density=-1", "disk.surface_density must be"),
        ("DWARF", "disk.stellar_height=null", "needs both"),
        ("DWARF", "grid.dx=0", "grid.dx must be"),
        ("DWARF", "grid.lx=wide", "grid.lx must be"),
        ("DWARF", "grid.dx=auto", "grid.dx must be"),
        ({"extends": ["auto", "SOLAR-3P"]}, "run.seed=1", "after a model"),
    ],
)
def test_a_mistake_is_named_and_not_what_follows_from_it(source, override, words):
    with pytest.raises(InputError, match=words):
        load_config(source, [override])
