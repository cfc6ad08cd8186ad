# The fiducial magnetised disk of Kim & Ostriker (2015). Its field starts uniform,
# with beta = 10 at the midplane: those are the defaults of the magnetic keys.
extends: HL
physics:
  magnetic_field: true
measure:
  mean_over: 1            # orbits
run:
  orbits: 4
