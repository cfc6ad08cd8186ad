"""Supernovae at a set rate, in random places, whatever the gas is doing."""

import numpy as np

import kimsim


class RandomSupernovae(kimsim.Plugin):
    def __init__(self, config: kimsim.Config, sfr: float, height: float = 50) -> None:
        """`sfr` is in M_sun/kpc^2/yr, which is M_sun/pc^2/Myr. `height` is the rms of z in pc."""
        grid = config.grid
        self.lx, self.lz, self.height = grid.lx, grid.lz, height
        # A 2D slice stands for a slab as thick as a remnant.
        self.ly = grid.ly or 2 * config.feedback.radius
        self.per_myr = sfr * self.lx * self.ly / config.star_formation.mass_per_supernova

    def source(self, gas: kimsim.Gas, dt: float) -> None:
        random = self.box.generator()  # It is the same on every rank.
        for _ in range(random.poisson(self.per_myr * self.box.dt)):
            self.box.explode(
                x=random.uniform(-self.lx / 2, self.lx / 2),
                y=random.uniform(-self.ly / 2, self.ly / 2),
                z=np.clip(random.normal(0, self.height), -self.lz / 2, self.lz / 2),
            )
