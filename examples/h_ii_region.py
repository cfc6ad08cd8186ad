"""A young cluster among dense clumps: its H II region, and their shadows."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm

import kimsim

STILL = ("self_gravity", "external_gravity", "rotation", "conduction", "star_formation")
MODEL = {
    "extends": "QA10",
    "grid": {"lx": 128, "ly": 128, "lz": 24, "dx": 1},
    "physics": dict.fromkeys(STILL, False),
    "thermal": {"curve": "photochemistry"},
    "cosmic_rays": {"ionisation_rate": 2e-16},
    "run": {"precision": "single"},
}
#: x, y and the radius, in pc.
CLUMPS = (14, 6, 3), (-12, 16, 4), (-20, -9, 3), (5, -24, 5)
PANELS = {
    "n": ("Density, cm$^{-3}$", "viridis", 1, 30),
    "temperature": ("Temperature, K", "magma", 30, 1e4),
    "photoionisation": ("Photoionisation, s$^{-1}$", "cividis", 1e-11, 1e-7),
    "fuv": ("Far ultraviolet, Draine's units", "cividis", 0.3, 1000),
}


def clumpy(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> dict:
    n = 3 + sum(500 * ((x - a) ** 2 + (y - b) ** 2 + z**2 < r**2) for a, b, r in CLUMPS)
    return {"n": n, "pressure": 1e4}


sim = kimsim.Simulation(kimsim.load_config(MODEL))
sim.set_state(clumpy)
sim.add_cluster(mass=2000)
sim.advance_to(0.25)
if gas := sim.gather():
    figure, grid = plt.subplots(
        2, 2, figsize=(7.5, 6), sharex=True, sharey=True, layout="compressed"
    )
    for axes, (name, (label, colors, *limits)) in zip(grid.flat, PANELS.items(), strict=True):
        values, scale = np.maximum(gas[name][12], limits[0]), LogNorm(*limits)
        image = axes.imshow(values, colors, scale, origin="lower", extent=(-64, 64, -64, 64))
        figure.colorbar(image, label=label)
        axes.plot(0, 0, "w*", markersize=9, markeredgecolor="k")
    figure.supxlabel("x, pc")
    figure.supylabel("y, pc")
    figure.savefig("h_ii_region.png", dpi=110)
