# Series QA: rho_sd grows as Sigma^2, with s_0 = 0.28.
disk:
  surface_density: 7.5    # M_sun/pc^2
  rho_sd: 0.0281          # M_sun/pc^3
  omega: 21               # km/s/kpc
grid:
  lz: 768                 # pc
