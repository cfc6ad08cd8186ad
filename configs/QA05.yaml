# Series QA: rho_sd grows as Sigma^2, with s_0 = 0.28.
disk:
  surface_density: 5      # M_sun/pc^2
  rho_sd: 0.0125          # M_sun/pc^3
  omega: 14               # km/s/kpc
grid:
  lz: 1024                # pc
