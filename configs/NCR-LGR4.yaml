# A denser, inner disk with starlight and chemistry: model LGR4-b1 of TIGRESS-NCR
# (C.-G. Kim et al. 2024). Its start and driving are not that paper's: they follow the disk.
extends: NCR-R8
disk:
  surface_density: 50     # M_sun/pc^2
  omega: 60               # km/s/kpc
  stellar_surface_density: 50  # M_sun/pc^2
  stellar_height: 500     # pc
  rho_dm: 0.005           # M_sun/pc^3
  galactic_radius: 4000   # pc
  sound_speed: auto
grid:
  lx: 512                 # pc
  ly: 512                 # pc
  lz: 3072                # pc
  dx: 4                   # pc
driving:
  power: auto
  longest_wavelength: auto
  duration: auto
  fade: auto
  heating: auto
measure:
  mean_over: 2.75         # orbits: from 204 to 486 Myr
run:
  orbits: 4.75
