"""A drag that brings vertical motion to rest, and a record of the energy that it takes."""

import numpy as np

import kimsim


class Drag(kimsim.Plugin):
    axis_labels = {
        "stopping_time": ("Stopping time", "Myr"),
        "drag_power": ("Power of the drag", "km²/s²/Myr"),
        "energy_lost": ("Energy lost", "km²/s²"),
    }

    def __init__(self, config: kimsim.Config, stopping_time: float) -> None:
        self.stopping_time = stopping_time  # Myr
        self.energy_lost = 0.0  # per unit mass, in (km/s)^2

    def source(self, gas: kimsim.Gas, dt: float) -> None:
        n, vz = gas.density, gas.fields()["vz"]
        slowed = vz * np.exp(-self.box.dt / self.stopping_time)
        gas.update(vz=slowed)
        self.energy_lost += self.box.sum(n * (vz**2 - slowed**2) / 2) / self.box.sum(n)

    def history(self, gas: kimsim.Gas) -> dict:
        n, vz = gas.density, gas.fields()["vz"]
        power = n * vz**2 / self.stopping_time / self.box.mean(n)  # (km/s)^2 / Myr
        return {"drag_power": power, "energy_lost": self.energy_lost}

    def save(self) -> dict:
        return {"energy_lost": self.energy_lost}

    def load(self, saved: dict) -> None:
        self.energy_lost = saved["energy_lost"]
