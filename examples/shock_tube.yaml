# The disk only sets the length of an orbit, 219 Myr. The plugin replaces its gas.
extends: QA10
grid: {lx: 16, lz: 512, dx: 1, z_boundary: outflow}
gas: {gamma: 1.4}
physics:
  self_gravity: false
  external_gravity: false
  rotation: false
  cooling: false
  conduction: false
  star_formation: false
run: {orbits: 0.05}
output: {snapshot_every: 0.01}
plugins:
  tube: {use: "shock_tube.py:ShockTube"}
