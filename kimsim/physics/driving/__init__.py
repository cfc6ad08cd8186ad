"""Turbulent driving."""

from kimsim.config import Config
from kimsim.config.driving_keys import DrivingKeys
from kimsim.physics.geometry import Geometry


def most_waves(keys: DrivingKeys, box: Geometry) -> tuple[int, int, int]:
    """Those that the driving has along x, y and z. The shear adds up to half a wave along x."""
    shortest = keys.band(box.dx)[0] * (1 - 1e-9)
    return int(box.lx / shortest + 0.5), int(box.is_3d * box.ly / shortest), int(box.lz / shortest)


def driven_waves(config: Config) -> tuple[int, int, int]:
    """The same, for a config."""
    return most_waves(config.driving.within(config.grid.lx), Geometry(config))
