"""Draw a magnetised run as an observer would see it: python observe.py RUN [TIME_IN_MYR]."""

import sys

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm

import kimsim
from kimsim.analysis import observe

run = kimsim.open_run(sys.argv[1])
gas = run.snapshot(run.snapshot_index(float(sys.argv[2])) if sys.argv[2:] else -1)
disk = gas.sel(z=slice(-128, 128))


def two_panels(*widths):
    return plt.subplots(
        1, 2, figsize=(3 * sum(widths), 3.4), layout="constrained", width_ratios=widths
    )


figure, (left, right) = two_panels(1, 1.7)
line = observe.hi_line(disk, along="y", velocities=np.arange(-30, 30.1, 0.5))
line["brightness"].sel(velocity=0).plot(ax=left, cmap="magma")
sight = line.isel(line["column"].argmax(...))
left.plot(sight["x"], sight["z"], "c+")
left.set(title="At 0 km/s", aspect="equal")
sight["brightness"].plot(ax=right)
absorption = right.twinx()
absorption.plot(sight["velocity"], np.exp(-sight["tau"]), "C1")
absorption.set_ylabel(r"exp($-\tau$)", color="C1")
right.set_title("At the cross, the greatest column")
right.yaxis.label.set_color("C0")
figure.savefig("hi_line.png")

figure, (left, right) = two_panels(1, 1)
dust = observe.dust_polarisation(disk, along="-x")
dust["I"].plot(ax=left, norm=LogNorm())
few = dust.thin(3)
psi = np.radians(few["angle"])
bars = {"pivot": "middle", "headaxislength": 0, "headlength": 0, "color": "white", "scale": 13}
left.quiver(few["y"], few["z"], np.cos(psi), np.sin(psi), **bars)
dust["fraction"].plot(ax=right, cmap="cividis", cbar_kwargs={"label": "Polarised fraction"})
left.set(title="Bars lie along the field", aspect="equal")
right.set(title="", aspect="equal")
figure.savefig("dust.png")

figure, panels = two_panels(1.35, 1.35)
edges = 2 * np.pi / gas.attrs["lx"] * np.arange(0.5, gas.sizes["x"] / 2)
for axes, letter, name in zip(panels, "vb", ("Velocity", "Magnetic field"), strict=True):
    for axis in "xyz":
        spectrum = observe.power_spectrum(disk, letter + axis, bins=edges)
        spectrum.plot(ax=axes, xscale="log", yscale="log", label=letter + axis)
    axes.set(title=name, ylabel=f"E(k) [{spectrum.units}]")
    axes.set_xticks([], minor=True)
    axes.set_xticks([0.05, 0.1, 0.2, 0.5], ["0.05", "0.1", "0.2", "0.5"])
    axes.legend()
figure.savefig("spectra.png")

figure, (left, right) = two_panels(1.35, 1.35)
table = observe.clouds(gas, density=10)
peak = gas["n"].max("z").assign_attrs(long_name="Highest n along z", units="cm^-3")
peak.plot(ax=left, norm=LogNorm(), cmap="bone")
left.scatter(table["x"], table["y"], 3 * table["radius"] ** 2, "none", edgecolors="C1")
left.set(title="Centres of the clouds", aspect="equal")
right.loglog(table["mass"], table["virial_parameter"], "C1o")
right.set(xlabel=r"Mass [$M_\odot$]", ylabel="Virial parameter")
figure.savefig("clouds.png")
