extends: QA10
grid: {dx: 4}
feedback:
  supernovae: false  # Stars still shine. The plugin sets them off.
scalars:
  dye: {initial: 0, remnant: 1}  # It marks the gas that has been inside a remnant.
run: {orbits: 1}
plugins:
  delayed: {use: "delayed_supernovae.py:DelayedSupernovae", delay: 4}
