# A field with beta = 100 at every height, which thickens the disk (Kim & Ostriker 2015).
extends: MB10
disk:
  scale_height: 56.3      # pc
magnetic:
  beta: 100
  profile: constant_beta
