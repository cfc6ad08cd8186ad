"""Where a superbubble's energy goes: python superbubble_budget.py runs/superbubble."""

import sys

import matplotlib.pyplot as plt

import kimsim

run = kimsim.open_run(sys.argv[1])
history = run.history.set_index("time")
area = run.config.grid.lx * run.config.grid.ly / 1e6  # kpc^2
energy = (history - history.iloc[0]).filter(regex="^energy") * area / 1e51
given = energy["energy_supernovae"]
ends = {
    "Kept as heat and motion": energy["energy"],
    "Radiated": energy["energy_radiated"],
    "Lost, net of floors": energy["energy_lost"] - energy["energy_added"],
}
for label, part in ends.items():
    print(f"{label}: {part.iloc[-1] / given.iloc[-1]:.1%}")

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
left.stackplot(history.index, *ends.values(), labels=ends)
left.plot(given, "k", label="Given by supernovae")
left.set(xlabel="Time [Myr]", ylabel="Energy [$10^{51}$ erg]")
left.legend(loc="upper left")
right.plot(history["hot_radius"])
right.set(xlabel="Time [Myr]", ylabel="Radius of the hot gas [pc]")
figure.savefig("superbubble_budget.png")
