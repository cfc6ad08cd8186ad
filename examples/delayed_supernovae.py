"""Each star shines from its birth, and explodes where it was born, some Myr later."""

import numpy as np

import kimsim


class DelayedSupernovae(kimsim.Plugin):
    axis_labels = {"delay": ("Delay", "Myr"), "dyed": ("Share of the mass that is dyed", "")}

    def __init__(self, config: kimsim.Config, delay: float) -> None:
        self.delay = delay
        self.waiting = np.empty((0, 4))  # Each star's time of death, x, y and z.

    def stars(self, stars: np.recarray) -> None:
        new = [(self.box.time + self.delay, star.x, star.y, star.z) for star in stars]
        self.waiting = np.vstack([self.waiting, new])

    def source(self, gas: kimsim.Gas, dt: float) -> None:
        is_due = self.waiting[:, 0] <= self.box.time + self.box.dt
        for _, x, y, z in self.waiting[is_due]:
            self.box.explode(x, y, z, counted=False)  # The SFR counted the star at its birth.
        self.waiting = self.waiting[~is_due]

    def history(self, gas: kimsim.Gas) -> dict:
        return {"dyed": gas.density * gas.fields()["dye"] / self.box.mean(gas.density)}

    def save(self) -> dict:
        return {"waiting": self.waiting}

    def load(self, saved: dict) -> None:
        self.waiting = saved["waiting"]
