"""The keys of the initial disk, its stars and its driving, which depend on each other."""

import pytest

from kimsim.config import dump_config, load_config, with_overrides
from kimsim.config.cautions import cautions
from kimsim.errors import InputError

STARS = ["disk.stellar_surface_density=40", "disk.stellar_height=200"]
DRIVEN = "driving.power=1000"


def test_rho_sd_follows_the_stars_through_overrides_and_saved_configs(tmp_path):
    config = load_config("QA10", ["disk.rho_sd=null", *STARS, "disk.rho_dm=0.01"])
    assert config.disk.rho_sd == pytest.approx(0.11)
    (path := tmp_path / "saved.yaml").write_text(dump_config(config))
    assert load_config(path) == load_config(config.model_dump(mode="json")) == config
    thinner = ["disk.stellar_height=100"]
    for changed in (with_overrides(config, thinner), load_config(path, thinner)):
        assert changed.disk.rho_sd == pytest.approx(0.21)


def test_default_box_holds_a_tall_start_and_a_low_one_is_warned_of():
    tall = ["disk.profile=exponential", "disk.scale_height=300"]
    assert 5.6 * 300 < load_config("QA10", [*tall, "grid.lz=null"]).grid.lz < 7.1 * 300
    assert "cuts off" in " ".join(cautions(load_config("QA10", tall)))


def test_by_default_a_driving_pattern_is_renewed_before_the_shear_winds_it_up():
    assert not list(cautions(load_config("QA10-3DS", [DRIVEN])))
    fast = [DRIVEN, "disk.omega=978"]  # One radian in a Myr.
    assert load_config("QA10-3DS", fast).driving.renew_every == 1
    (caution,) = cautions(load_config("QA10-3DS", [*fast, "driving.renew_every=10"]))
    assert "driving.renew_every=1 " in caution


def test_an_open_box_is_by_default_tall_enough_to_keep_its_fountain():
    config = load_config("QA10", ["grid.z_boundary=outflow", "grid.lz=null"])
    assert 16 * 134 < config.grid.lz < 20 * 134
    assert not list(cautions(config))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["disk.rho_sd=null"], "disk.rho_sd is missing"),
        (STARS, "set disk.rho_sd=null"),
        (STARS[:1], "needs both"),
        (["disk.rho_dm=0.01"], "rho_dm has no meaning without"),
        (["disk.hot_fraction=0.1"], "no meaning with disk.profile=gaussian"),
        (["disk.profile=hydrostatic", "disk.scale_height=50"], "set disk.scale_height=null"),
        ([DRIVEN, "driving.longest_wavelength=20"], "no wave to drive"),
        ([DRIVEN, "driving.peak_wavelength=0.128"], "below the shortest wave"),
        (["driving.renew_every=0.1"], "would skip patterns"),
    ],
)
def test_keys_that_could_not_act_are_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        load_config("QA10", overrides)
