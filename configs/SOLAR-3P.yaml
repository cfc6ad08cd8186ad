# The solar neighbourhood with star clusters, hot gas and a wind, after Kim & Ostriker (2017).
disk:
  surface_density: 13     # M_sun/pc^2
  omega: 28               # km/s/kpc
  stellar_surface_density: 42  # M_sun/pc^2
  stellar_height: 245     # pc
  rho_dm: 0.0064          # M_sun/pc^3
  galactic_radius: 8000   # pc
  profile: hydrostatic
  sound_speed: 7          # km/s
  perturbation: 0
grid:
  lx: 1024                # pc
  ly: 1024                # pc
  lz: 4096                # pc
  dx: 4                   # pc
  z_boundary: outflow
gas:
  mass_per_hydrogen: 1.427
  particles_per_hydrogen: 1.102
physics:
  conduction: false
  magnetic_field: true
hydro:
  density_floor: 1.0e-5   # cm^-3
  temperature_ceiling: 1.0e+9  # K
magnetic:
  profile: constant_beta
  max_alfven_speed: null
thermal:
  curve: three_phase
star_formation:
  method: sinks
feedback:
  remnant: adaptive
  averaging_myr: 10
driving:
  power: 9536.7           # L_sun/kpc^2, which is 1e4 L_sun in this box
  spectrum: power_law
  longest_wavelength: 1024  # pc
  shortest_wavelength: 16   # pc
  duration: 50            # Myr
  fade: 50                # Myr
  heating: 1              # Gamma_0
  heating_rule: least
measure:
  first_surface_density: 11  # M_sun/pc^2
  last_surface_density: 9    # M_sun/pc^2
