# The solar neighbourhood. Series QA: rho_sd grows as Sigma^2, with s_0 = 0.28.
disk:
  surface_density: 10     # M_sun/pc^2
  rho_sd: 0.05            # M_sun/pc^3
  omega: 28               # km/s/kpc
grid:
  lz: 512                 # pc
