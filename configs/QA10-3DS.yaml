# The solar neighbourhood in the slim box of Kim, Ostriker & Kim (2013).
# The other 3D models take these keys from here.
extends: QA10
grid:
  ly: 32                  # pc
  dx: 2                   # pc
star_formation:
  threshold: 585.634278   # cm^-3 at 1 pc, which is that paper's 200 at 2 pc
run:
  orbits: 2
output:
  snapshot_every: 0.2     # orbits; slices come more often
