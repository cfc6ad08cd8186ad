# Series G: rho_sd varies at the Sun's Sigma.
extends: QA10
disk:
  rho_sd: 0.1             # M_sun/pc^3
