# A field with beta = 1 at every height, which thickens the disk (Kim & Ostriker 2015).
extends: MB10
disk:
  scale_height: 86.7      # pc
magnetic:
  beta: 1
  profile: constant_beta
