# Series QA: rho_sd grows as Sigma^2, with s_0 = 0.28.
disk:
  surface_density: 15     # M_sun/pc^2
  rho_sd: 0.1125          # M_sun/pc^3
  omega: 42               # km/s/kpc
grid:
  lz: 384                 # pc
