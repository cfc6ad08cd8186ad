"""Sod's shock tube along z: dense gas at high pressure below the midplane, thin gas above."""

import numpy as np

import kimsim


class ShockTube(kimsim.Plugin):
    def __init__(
        self, config: kimsim.Config, density_ratio: float = 8, pressure_ratio: float = 10
    ) -> None:
        self.density_ratio, self.pressure_ratio = density_ratio, pressure_ratio

    def initial_state(self, *coordinates: np.ndarray) -> dict:
        is_below = coordinates[-1] < 0  # z comes last, in 2D and in 3D.
        return {
            "n": np.where(is_below, 1, 1 / self.density_ratio),  # cm^-3
            "pressure": 1e4 * np.where(is_below, 1, 1 / self.pressure_ratio),  # K cm^-3
        }
