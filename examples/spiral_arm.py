"""The gravity of a tightly wound spiral arm, at corotation.

There the arm stands still in the box, and its potential is -depth cos(2 pi x / L_x): the box holds
one arm, along y through its middle.
"""

import numpy as np

import kimsim


class SpiralArm(kimsim.Plugin):
    def __init__(self, config: kimsim.Config, depth: float) -> None:
        self.depth = depth  # (km/s)^2
        self.wavenumber = 2 * np.pi / config.grid.lx  # 1/pc

    def acceleration(self, x: np.ndarray, *others: np.ndarray) -> tuple:
        """In (km/s)^2/pc, on the gas and the star clusters. `others` are y and z, or z in 2D."""
        return -self.depth * self.wavenumber * np.sin(self.wavenumber * x), 0, 0

    def history(self, gas: kimsim.Gas) -> dict:
        """The amplitude of the density's wave, over the mean density."""
        n, x = gas.density, self.box.coordinates[0]
        return {"arm_contrast": 2 * n * np.cos(self.wavenumber * x) / self.box.mean(n)}
