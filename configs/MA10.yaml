# A field with beta = 10 at every height, which thickens the disk (Kim & Ostriker 2015).
extends: MB10
disk:
  scale_height: 59.5      # pc
magnetic:
  profile: constant_beta
