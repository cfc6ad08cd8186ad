# Series G in the slim 3D box: rho_sd varies at the Sun's Sigma.
extends: QA10-3DS
disk:
  rho_sd: 0.4             # M_sun/pc^3
grid:
  lz: 384                 # pc
