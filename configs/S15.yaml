# Series S: Sigma varies at the Sun's rho_sd.
extends: QA15
disk:
  rho_sd: 0.05            # M_sun/pc^3
grid:
  lz: 512                 # pc
