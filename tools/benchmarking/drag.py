"""The smallest useful plugin, whose cost is that of `gas.fields` and `gas.update`."""

import math

import kimsim


class Drag(kimsim.Plugin):
    def source(self, gas: kimsim.Gas, dt: float) -> None:
        gas.update(vz=gas.fields()["vz"] * math.exp(-dt / 5))
