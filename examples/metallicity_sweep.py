"""The solar neighbourhood at three metallicities, and a figure of the results.

    python metallicity_sweep.py [key=value ...]

It makes one run after another, and carries on where it was stopped. `kimsim suite` with
`--vary thermal.metallicity=0.3,1,3` would make them side by side.
"""

import sys

import kimsim
from kimsim.analysis import figures, results_table

BASE = {"extends": "QA10", "name": "QA10", "grid": {"dx": 4, "lx": 256}, "run": {"orbits": 2}}
KEY, FOLDER = "thermal.metallicity", "runs/metallicity"

for metallicity in (0.3, 1, 3):
    overrides = [*sys.argv[1:], f"{KEY}={metallicity}"]
    kimsim.run(BASE, overrides, out=f"{FOLDER}/Z{metallicity}", resume=True, quiet=True)
    print(f"Z = {metallicity} is done")

table = results_table(FOLDER)
print(table[[KEY, "log_sfr", "log_pth", "log_pturb", "h_diff"]])
figures.trends(table, KEY).savefig("metallicity.png")
print("The figure is metallicity.png")
