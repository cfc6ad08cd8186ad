# Series QA: rho_sd grows as Sigma^2, with s_0 = 0.28.
disk:
  surface_density: 20     # M_sun/pc^2
  rho_sd: 0.2             # M_sun/pc^3
  omega: 56               # km/s/kpc
grid:
  lz: 256                 # pc
