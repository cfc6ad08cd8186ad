"""Draw a disk with photochemistry in its own light: python starlight.py RUN [TIME_IN_MYR].

Blue is the far ultraviolet that falls on dust, red is H-alpha, and the points are the clusters.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import kimsim
from kimsim.analysis import observe

#: Of solar dust in the far ultraviolet, for each pc at n_H = 1 cm^-3.
OPACITY = 1e-21 * 3.086e18
BLUE, RED = np.array([0.2, 0.65, 1.2]), np.array([1.4, 0.35, 0.15])


def lit_dust(gas: xr.Dataset, along: str) -> np.ndarray:
    """What the observer would see if each grain scattered the light that falls on it."""
    axis, order = along[-1], -1 if along[0] == "-" else 1
    gas = gas.isel({axis: slice(None, None, order)})
    tau = OPACITY * gas.attrs["dust"] * gas.attrs["dx"] * gas["n"]
    seen = gas["fuv"] * -np.expm1(-tau) * np.exp(tau - tau.cumsum(axis))
    return seen.sum(axis).to_numpy()


def exposed(light: np.ndarray) -> np.ndarray:
    """From 0 to 1, on a scale that is logarithmic above the median."""
    faint, bright = np.percentile(light, (50, 99.9)) + 1e-3 * light.mean()
    return np.arcsinh(light / faint)[..., None] / np.arcsinh(bright / faint)


run = kimsim.open_run(sys.argv[1])
index = run.snapshot_index(float(sys.argv[2])) if sys.argv[2:] else -1
half = run.config.grid.lx / 2
gas = run.snapshot(index).sel(z=slice(-half, half)).load()
stars = run.particles(index).query("mass > 0 and age < 40")

figure, panels = plt.subplots(1, 2, figsize=(10, 5), facecolor="black")
figure.subplots_adjust(0, 0, 1, 1, wspace=0.01)
for axes, along, up, title in zip(panels, ("-z", "y"), "yz", ("Face-on", "Edge-on"), strict=True):
    line = observe.h_alpha(gas, along)["intensity"].to_numpy()
    light = BLUE * exposed(lit_dust(gas, along)) + RED * exposed(line)
    ends = [gas[name][end].item() for name in ("x", up) for end in (0, -1)]
    axes.imshow(light.clip(0, 1), origin="lower", extent=ends, interpolation="bicubic")
    size = np.sqrt(stars["mass"] / (1 + (stars["age"] / 4) ** 2))
    axes.scatter(stars["x"], stars[up], size, "white", linewidths=0)
    axes.text(0.03, 0.94, title, color="white", size=13, transform=axes.transAxes)
    axes.set(xlim=ends[:2], ylim=ends[2:])
    axes.set_axis_off()
figure.savefig("starlight.png")
