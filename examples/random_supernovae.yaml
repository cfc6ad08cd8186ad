extends: QA10
grid: {dx: 4}
physics: {star_formation: false}
# With the same rate before the start, the heating is steady from the first step.
feedback: {prior_sfr: 2.0e-3}
run: {orbits: 1}
plugins:
  supernovae: {use: "random_supernovae.py:RandomSupernovae", sfr: 2.0e-3}
