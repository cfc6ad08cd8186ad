# The solar neighbourhood with starlight and chemistry: model R8-b1 of TIGRESS-NCR
# (C.-G. Kim et al. 2023, 2024). thermal.metallicity=0.1 gives its metal-poor twin.
extends: SOLAR-3P
disk:
  surface_density: 12     # M_sun/pc^2
grid:
  lz: 6144                # pc
  dx: 8                   # pc
gas:
  mass_per_hydrogen: 1.4
  particles_per_hydrogen: 1.1
hydro:
  temperature_floor: 5    # K
magnetic:
  beta: 1
  max_alfven_speed: 1000  # km/s. It refills the holes that so strong a field can leave.
thermal:
  curve: photochemistry
feedback:
  averaging_myr: 40
  binary_fraction: 0
measure:
  first_surface_density: null
  last_surface_density: null
  mean_over: 2.45         # orbits: from 438 to 977 Myr
run:
  orbits: 4.45
