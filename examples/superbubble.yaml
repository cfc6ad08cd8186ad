# Nothing rotates. With this omega, an "orbit" is 100 Myr.
disk: {surface_density: 10, rho_sd: 0.05, omega: 61.44}
grid: {dx: 8, lx: 384, ly: 384, lz: 384}
physics:
  self_gravity: false
  external_gravity: false
  rotation: false
  conduction: false
  star_formation: false
feedback: {remnant: adaptive, binary_fraction: 0, fixed_heating: 1}
run: {orbits: 0.05}
output: {history_every: 0.0002, slice_every: 0.001, snapshot_every: 0.01}
plugins:
  bubble: {use: "superbubble.py:Superbubble", mass: 1.0e+4, n: 0.5}
