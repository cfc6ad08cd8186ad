"""Defaults that follow from other sections, because the plain ones would give a wrong result."""

import math

from kimsim import galaxy
from kimsim.config.box import default_height
from kimsim.config.schema import Config

#: The shear's strain in the life of a driving pattern, at which its wave fronts turn by 90 degrees.
_WOUND_UP = 2.0


def suited_defaults(config: Config) -> dict[str, object]:
    """By key, for those that the user has not stated."""
    values: dict[str, object] = {}
    if config.feedback.remnant == "adaptive" and config.physics.cooling:
        values["thermal.curve"] = "three_phase"
    if has_open_fountain(config):
        values["grid.lz"] = fountain_height(config)
    if life := shorter_pattern_life(config):
        values["driving.renew_every"] = life
        values["driving.kick_every"] = min(life, config.driving.kick_every)
    return values


def may_have_supernovae(config: Config) -> bool:
    return config.physics.star_formation or bool(config.plugins)


def has_open_fountain(config: Config) -> bool:
    """Whether supernovae may throw a disk's gas out of the box."""
    is_disk = config.physics.external_gravity or config.physics.self_gravity
    return is_disk and config.grid.z_boundary == "outflow" and may_have_supernovae(config)


def fountain_height(config: Config) -> float:
    """In pc, of an open box that keeps its gas: about 16 scale heights."""
    return 4 * default_height(galaxy.height_to_hold(config.disk), config.grid.dx)


def shorter_pattern_life(config: Config) -> float | None:
    """If the shear would wind each driving pattern up, the Myr in which its strain is only 1."""
    rate = config.physics.rotation * config.disk.shear * math.tau / config.orbital_period
    is_wound = rate * config.driving.renew_every > _WOUND_UP
    is_driven = config.grid.is_3d and config.driving.power
    return float(f"{1 / rate:.2g}") if is_driven and is_wound else None
