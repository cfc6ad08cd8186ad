# 32 x 28 cells, which three or five ranks share unevenly. Any cell may form a star, so remnants fall
# across every slab's edge and the box's. The run ends between two times of each output.
disk: {surface_density: 10, rho_sd: 0.05, omega: 28}
grid: {lx: 64, lz: 56, dx: 2}
physics: {external_gravity: false}  # Else each run would warn that the box is too low for its disk.
star_formation: {threshold: 0.01, efficiency: 1, mass_per_supernova: 10}
feedback: {radius: 6, momentum: 2.0e+4}
run: {orbits: 0.0105}
output:
  history_every: 0.001
  profile_every: 0.002
  histogram_every: 0.003
  snapshot_every: 0.004
  checkpoint_every: 0.002
