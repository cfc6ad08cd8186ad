"""One star cluster, whose supernovae blow a superbubble in uniform gas."""

import numpy as np

import kimsim

#: The age in Myr at which a cluster has its first supernova.
FIRST_SUPERNOVA = 3.5


class Superbubble(kimsim.Plugin):
    axis_labels = {"hot_radius": ("Radius of the hot gas", "pc")}

    def __init__(self, config: kimsim.Config, mass: float, n: float) -> None:
        self.mass, self.n = mass, n  # M_sun and cm^-3
        self.cell_volume = config.grid.dx**3
        # Gas in thermal balance radiates nothing net, so the budget is the bubble's alone.
        kelvin, cooling = np.geomspace(1e4, 20, 5000), kimsim.theory.Cooling.from_config(config)
        balanced, _ = kimsim.theory.equilibrium_curve(
            kelvin, config.feedback.fixed_heating, cooling
        )
        self.temperature = np.interp(n, balanced, kelvin)

    def initial_state(self, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> dict:
        self.box.add_cluster(x=0, y=0, z=0, mass=self.mass, age=FIRST_SUPERNOVA)
        return {"n": self.n, "temperature": self.temperature}

    def history(self, gas: kimsim.Gas) -> dict:
        volume = self.cell_volume * self.box.sum(gas.fields()["temperature"] > 1e5)
        return {"hot_radius": (3 * volume / (4 * np.pi)) ** (1 / 3)}
