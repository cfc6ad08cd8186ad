# Series G: rho_sd varies at the Sun's Sigma.
extends: QA10
disk:
  rho_sd: 0.025           # M_sun/pc^3
grid:
  lz: 768                 # pc
