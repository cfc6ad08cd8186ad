"""A plugin that uses everything that a plugin can."""

import numpy as np

import kimsim


class Busy(kimsim.Plugin):
    def __init__(self, config, kick):
        self.grid, self.kick = config.grid, kick
        self.calls, self.memory = 0, np.zeros(config.grid.nz)

    def initial_state(self, x, *others):
        n = np.exp(0.3 * self.box.normal()) * (2 + np.cos(x / 9 + others[-1] / 7))
        return {"n": n / self.box.mean(n), "temperature": 6000}

    def source(self, gas, dt):
        box, fields = self.box, gas.fields()
        self.calls += 1
        self.memory = 0.9 * self.memory + box.profile(fields["vx"])
        drift = box.sum(fields["n"] * fields["vz"]) / box.sum(fields["n"])
        noise = self.kick * np.sqrt(box.dt) * box.normal()
        gas.update(vz=fields["vz"] - drift + noise + 1e-3 * (self.memory.std() + box.time))
        if self.calls % 5 == 0:
            box.explode(z=box.generator().uniform(-0.5, 0.5) * self.grid.lz)
        if self.calls % 7 == 0:  # Only the rank that has the densest cell asks for this one.
            densest = fields["n"] == box.max(fields["n"])
            x, *_, z = (np.broadcast_to(axis, densest.shape)[densest] for axis in box.coordinates)
            if densest.any():
                box.explode(x=x[0], z=z[0])

    def history(self, gas):
        return {"n_Squared": gas.density**2, "calls": self.calls, "noise": self.box.uniform()}

    def save(self):
        return {"calls": self.calls, "memory": self.memory}

    def load(self, saved):
        self.calls, self.memory = saved["calls"], saved["memory"]
