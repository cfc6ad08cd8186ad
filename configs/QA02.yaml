# Series QA: rho_sd grows as Sigma^2, with s_0 = 0.28.
disk:
  surface_density: 2.5    # M_sun/pc^2
  rho_sd: 0.0031          # M_sun/pc^3
  omega: 7                # km/s/kpc
grid:
  lz: 2048                # pc
