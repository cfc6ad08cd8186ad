"""Turbulent driving."""

from kimsim.config import Config


def driven_waves(config: Config) -> tuple[int, int, int]:
    """The most waves that the driving has along x, y and z. The shear adds up to half along x."""
    grid = config.grid
    shortest = config.driving.band(grid.dx)[0] * (1 - 1e-9)
    return int(grid.lx / shortest + 0.5), int((grid.ly or 0) / shortest), int(grid.lz / shortest)
