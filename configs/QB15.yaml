# Series QB: four times the rho_sd of Series QA, so s_0 = 0.07.
extends: QA15
disk:
  rho_sd: 0.45            # M_sun/pc^3
grid:
  lz: 256                 # pc
