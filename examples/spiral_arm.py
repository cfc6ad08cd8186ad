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

    def phase(self) -> np.ndarray:
        x = self.box.coordinates[0]
        return self.wavenumber * x

    def source(self, gas: kimsim.Gas, dt: float) -> None:
        # This is in (km/s)^2 / pc, and dt is in pc / (km/s), so their product is in km/s.
        acceleration = -self.depth * self.wavenumber * np.sin(self.phase())
        gas.update(vx=gas.fields()["vx"] + acceleration * dt)

    def history(self, gas: kimsim.Gas) -> dict:
        """The amplitude of the density's wave, over the mean density."""
        n = gas.density
        return {"arm_contrast": 2 * n * np.cos(self.phase()) / self.box.mean(n)}
