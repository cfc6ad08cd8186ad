# Series QB: four times the rho_sd of Series QA, so s_0 = 0.07.
extends: QA02
disk:
  rho_sd: 0.0125          # M_sun/pc^3
grid:
  lz: 1024                # pc
