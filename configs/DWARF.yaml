# A metal-poor dwarf irregular, 2 kpc from its centre, with starlight and chemistry. It is no
# paper's model. `auto` makes the box, the driving and the start follow the disk.
extends: [NCR-R8, auto]
disk:
  surface_density: 8      # M_sun/pc^2
  omega: 25               # km/s/kpc, which is 50 km/s there
  shear: 0.5              # the rotation curve still rises
  stellar_surface_density: 5  # M_sun/pc^2
  stellar_height: 400     # pc
  rho_dm: 0.015           # M_sun/pc^3
  galactic_radius: 2000   # pc
magnetic:
  beta: 10                # NCR-R8's field would hold this disk up without any stars
thermal:
  metallicity: 0.1
scalars:
  metals:
    ejecta: 0.2           # marks the metals that supernovae add
