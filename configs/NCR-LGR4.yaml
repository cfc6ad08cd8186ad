# A denser, inner disk with starlight and chemistry: model LGR4-b1 of TIGRESS-NCR
# (C.-G. Kim et al. 2024).
extends: NCR-R8
disk:
  surface_density: 50     # M_sun/pc^2
  omega: 60               # km/s/kpc
  stellar_surface_density: 50  # M_sun/pc^2
  stellar_height: 500     # pc
  rho_dm: 0.005           # M_sun/pc^3
  galactic_radius: 4000   # pc
grid:
  lx: 512                 # pc
  ly: 512                 # pc
  lz: 3072                # pc
  dx: 4                   # pc
driving:
  power: 1.0e+5           # L_sun/kpc^2
  longest_wavelength: 512  # pc
  duration: 25            # Myr
  fade: 25                # Myr
  heating: 10             # Draine's units
measure:
  mean_over: 2.75         # orbits: from 204 to 486 Myr
run:
  orbits: 4.75
