"""Draw a run's ionised gas, face-on: python ionised_gas.py RUN [TIME_IN_MYR]."""

import sys

import matplotlib.pyplot as plt
from matplotlib.colors import LogNorm

import kimsim
from kimsim.analysis import observe

run = kimsim.open_run(sys.argv[1])
gas = run.snapshot(run.snapshot_index(float(sys.argv[2])) if sys.argv[2:] else -1)

count = 3 if "bz" in gas else 2
figure, panels = plt.subplots(1, count, figsize=(4 * count, 3.2), layout="constrained")
line = observe.h_alpha(gas, along="-z")["intensity"]
line.plot(ax=panels[0], norm=LogNorm(0.03, 3000, clip=True), cmap="magma")
observe.dispersion_measure(gas, along="-z").plot(ax=panels[1])
if "bz" in gas:
    observe.rotation_measure(gas, along="-z").plot(ax=panels[2], center=0, robust=True)
for axes in panels:
    axes.set(title="", aspect="equal")
figure.savefig("ionised_gas.png")
