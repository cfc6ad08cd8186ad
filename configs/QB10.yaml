# Series QB: four times the rho_sd of Series QA, so s_0 = 0.07.
extends: QA10
disk:
  rho_sd: 0.2             # M_sun/pc^3
grid:
  lz: 384                 # pc
