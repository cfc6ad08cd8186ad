# Series G in the slim 3D box: rho_sd varies at the Sun's Sigma.
extends: QA10-3DS
disk:
  rho_sd: 0.0125          # M_sun/pc^3
grid:
  lz: 1024                # pc
